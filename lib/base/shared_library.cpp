#include "base/shared_library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <stdexcept>
#include <string>

namespace mbp {

SharedLibrary::SharedLibrary(std::initializer_list<const char*> files) {
  std::string causes;
  for (const char* file : files) {
    file_ = file;
    handle_ = ::dlopen(file, RTLD_NOW);
    if (handle_ != nullptr) return;
    causes += fmt::format("{}{}", causes.empty() ? "" : "; ", ::dlerror());
  }
  throw std::runtime_error{"cannot load a library: " + causes};
}

void* SharedLibrary::address_of(const char* name) const {
  void* address = ::dlsym(handle_, name);
  if (address == nullptr) throw std::runtime_error{fmt::format("{} lacks {}", file_, name)};
  return address;
}

}  // namespace mbp
