#include "scripting/messages.h"

#include <cstring>

#include "scripting/source.h"

namespace mbp::scripting {

std::string Message::encode() const {
  const Head head{kind, id, line, static_cast<std::uint32_t>(text.size()), static_cast<std::uint32_t>(bytes.size())};
  return std::string{reinterpret_cast<const char*>(&head), sizeof head}.append(text).append(bytes);
}

std::optional<Message::Head> MessageReader::head() const {
  Message::Head first;
  if (held_.size() < sizeof first) return std::nullopt;
  std::memcpy(&first, held_.data(), sizeof first);
  return first;
}

bool MessageReader::is_lost() const {
  const auto first = head();
  return first && (first->text_size > Source::max_size || first->bytes_size > Source::max_size);
}

std::optional<Message> MessageReader::next() {
  const auto first = head();
  if (!first || is_lost()) return std::nullopt;
  const std::size_t text_end = sizeof(Message::Head) + first->text_size;
  if (held_.size() < text_end + first->bytes_size) return std::nullopt;
  Message message{first->kind, first->id, first->line, held_.substr(sizeof(Message::Head), first->text_size),
                  held_.substr(text_end, first->bytes_size)};
  held_.erase(0, text_end + first->bytes_size);
  return message;
}

}  // namespace mbp::scripting
