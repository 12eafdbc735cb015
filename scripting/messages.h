#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace mbp::scripting {

/// What the bridge and a script's process tell each other. Both are the same program, so the layout is the compiler's.
struct Message {
  enum class Kind : std::uint16_t {
    // To the script:
    source,  ///< `text`; the first message
    data,    ///< `bytes` from the line
    serve,   ///< `bytes` are a request for its registers; one at a time
    answer,  ///< `bytes` are the reply to its request `id`, and `text` says why that is an exception
    // From the script:
    started,
    reply,    ///< `bytes`, for `serve`
    write,    ///< `bytes` for the line
    request,  ///< `bytes` for the path `text`
    log,      ///< `text`
    fault,    ///< `text`; the last message
  };

  struct Head {
    Kind kind{};
    std::uint16_t id = 0;
    std::uint32_t line = 0, text_size = 0, bytes_size = 0;
  };

  Kind kind{};
  std::uint16_t id = 0;
  std::uint32_t line = 0;  ///< of the script
  std::string text, bytes;

  std::string encode() const;
};

/// Finds the messages in a stream.
class MessageReader {
 public:
  void add(std::string_view bytes) { held_.append(bytes); }
  std::optional<Message> next();
  /// Whether the next message claims a size that none has.
  bool is_lost() const;

 private:
  std::optional<Message::Head> head() const;

  std::string held_;
};

}  // namespace mbp::scripting
