#include "tar/tar.h"

#include <sys/stat.h>

#include <ctime>
#include <new>

#include "tar/library.h"

namespace mbp::tar {
namespace {

constexpr std::size_t block_size = 64 << 10;

Handle own(::archive* made) {
  if (made == nullptr) throw std::bad_alloc{};
  return {made, library().archive_free};
}

Error error_of(const Handle& handle) {
  const char* text = library().archive_error_string(handle.get());
  return Error{text != nullptr ? text : "libarchive gives no reason"};
}

}  // namespace

Writer::Writer(TakeBytes output) : output_{std::move(output)}, handle_{own(library().archive_write_new())} {
  const auto pass_on = [](::archive* /*handle*/, void* self, const void* bytes, std::size_t size) -> la_ssize_t {
    Writer& writer = *static_cast<Writer*>(self);
    try {
      writer.output_({static_cast<const char*>(bytes), size});
      return static_cast<la_ssize_t>(size);
    } catch (...) {  // it must not pass through C
      writer.output_failure_ = std::current_exception();
      return -1;
    }
  };
  // GNU's format takes long names as they are, whatever the locale.
  require(library().archive_write_set_format_gnutar(handle_.get()) == ARCHIVE_OK &&
          library().archive_write_add_filter_gzip(handle_.get()) == ARCHIVE_OK &&
          library().archive_write_set_bytes_per_block(handle_.get(), 0) == ARCHIVE_OK &&
          library().archive_write_open(handle_.get(), this, nullptr, pass_on, nullptr) == ARCHIVE_OK);
}

void Writer::begin(const std::string& name, std::uint64_t size) {
  const Library& functions = library();
  const std::unique_ptr<::archive_entry, void (*)(::archive_entry*)> entry{functions.archive_entry_new(),
                                                                           functions.archive_entry_free};
  if (!entry) throw std::bad_alloc{};
  functions.archive_entry_set_pathname(entry.get(), name.c_str());
  functions.archive_entry_set_mode(entry.get(), S_IFREG | 0600);
  functions.archive_entry_set_size(entry.get(), static_cast<la_int64_t>(size));
  functions.archive_entry_set_mtime(entry.get(), std::time(nullptr), 0);
  require(functions.archive_write_header(handle_.get(), entry.get()) == ARCHIVE_OK);
}

void Writer::write(std::string_view bytes) {
  require(bytes.empty() ||
          library().archive_write_data(handle_.get(), bytes.data(), bytes.size()) == std::ssize(bytes));
}

void Writer::add(const std::string& name, std::string_view content) {
  begin(name, content.size());
  write(content);
}

void Writer::finish() {
  require(library().archive_write_close(handle_.get()) == ARCHIVE_OK);
}

void Writer::require(bool succeeded) const {
  if (output_failure_) std::rethrow_exception(output_failure_);
  if (!succeeded) throw error_of(handle_);
}

Reader::Reader(int descriptor) : handle_{own(library().archive_read_new())}, block_(block_size, '\0') {
  const bool opened = library().archive_read_support_filter_gzip(handle_.get()) == ARCHIVE_OK &&
                      library().archive_read_support_format_tar(handle_.get()) == ARCHIVE_OK &&
                      library().archive_read_open_fd(handle_.get(), descriptor, block_size) == ARCHIVE_OK;
  if (!opened) throw error_of(handle_);
}

std::optional<Reader::Member> Reader::next() {
  for (::archive_entry* entry = nullptr;;) {
    const int result = library().archive_read_next_header(handle_.get(), &entry);
    if (result == ARCHIVE_EOF) return std::nullopt;
    if (result != ARCHIVE_OK) throw error_of(handle_);
    const auto type = library().archive_entry_filetype(entry);
    const char* name = library().archive_entry_pathname(entry);
    if (type != AE_IFDIR) return Member{name != nullptr ? name : "", type == AE_IFREG};
  }
}

void Reader::read(const TakeBytes& take) {
  while (const la_ssize_t count = library().archive_read_data(handle_.get(), block_.data(), block_.size())) {
    if (count < 0) throw error_of(handle_);
    take({block_.data(), static_cast<std::size_t>(count)});
  }
}

}  // namespace mbp::tar
