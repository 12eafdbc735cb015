#include "tar/library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <stdexcept>

namespace mbp::tar {
namespace {

static_assert(ARCHIVE_VERSION_NUMBER / 1'000'000 == 3, "another major version has another file name");
constexpr const char* library_file = "libarchive.so.13";

template <class Function>
void find_function(void* handle, const char* name, Function& function) {
  function = reinterpret_cast<Function>(::dlsym(handle, name));
  if (function == nullptr) throw std::runtime_error{fmt::format("{} lacks {}", library_file, name)};
}

Library load_library() {
  void* handle = ::dlopen(library_file, RTLD_NOW);
  if (handle == nullptr) throw std::runtime_error{fmt::format("cannot load libarchive: {}", ::dlerror())};
  Library functions;
#define MBP_FIND(name) find_function(handle, #name, functions.name);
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
