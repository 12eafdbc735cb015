#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

struct archive;

/// .tar.gz archives, as streams. Nothing here makes a file, so no name in an archive can decide where something goes.
namespace mbp::tar {

/// What libarchive says is wrong with an archive.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

using Handle = std::unique_ptr<::archive, int (*)(::archive*)>;
using TakeBytes = std::function<void(std::string_view)>;

class Writer {
 public:
  /// `output` gets the archive piece by piece. What it throws comes out of the call that was writing.
  explicit Writer(TakeBytes output);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  /// Starts a file that only its owner may read. Calls of `write` must then bring `size` bytes.
  void begin(const std::string& name, std::uint64_t size);
  void write(std::string_view bytes);
  void add(const std::string& name, std::string_view content);
  /// The archive is whole only after this.
  void finish();

 private:
  void require(bool succeeded) const;

  // Freeing the handle may still write, so it goes first.
  TakeBytes output_;
  std::exception_ptr output_failure_;
  Handle handle_;
};

class Reader {
 public:
  struct Member {
    std::string name;
    bool is_file = false;  ///< rather than a link, a device or the like
  };

  /// Reads on from the position of `descriptor`, which must outlive it.
  explicit Reader(int descriptor);

  /// Folders are skipped. Empty at the end.
  std::optional<Member> next();
  /// The content of the member that `next` gave, piece by piece.
  void read(const TakeBytes& take);

 private:
  Handle handle_;
  std::string block_;
};

}  // namespace mbp::tar
