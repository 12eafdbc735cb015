#pragma once

#include <initializer_list>

namespace mbp {

/// A library that is loaded only when it is needed, so that a daemon that never needs it stays small. It stays loaded.
class SharedLibrary {
 public:
  /// The first of `files` that loads. Throws if none does.
  explicit SharedLibrary(std::initializer_list<const char*> files);

  /// Throws if it has no such function.
  template <class Function>
  void find(const char* name, Function*& function) const {
    function = reinterpret_cast<Function*>(address_of(name));
  }

 private:
  void* address_of(const char* name) const;

  const char* file_ = nullptr;
  void* handle_ = nullptr;
};

}  // namespace mbp
