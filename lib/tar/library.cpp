#include "tar/library.h"

#include "base/shared_library.h"

namespace mbp::tar {
namespace {

static_assert(ARCHIVE_VERSION_NUMBER / 1'000'000 == 3, "another major version has another file name");

Library load_library() {
  const SharedLibrary file{"libarchive.so.13"};
  Library functions;
#define MBP_FIND(name) file.find(#name, functions.name);
  MBP_ARCHIVE_FUNCTIONS(MBP_FIND)
#undef MBP_FIND
  return functions;
}

}  // namespace

const Library& library() {
  static const Library loaded = load_library();
  return loaded;
}

}  // namespace mbp::tar
