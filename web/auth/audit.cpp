#include "web/auth/audit.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <functional>
#include <nlohmann/json.hpp>

#include "base/log.h"
#include "base/text.h"

namespace mbp::web {
namespace {

constexpr std::string_view audit_file = "audit.log";
constexpr std::string_view older_audit_file = "audit.log.1";

/// Goes on while `visit` returns true. What is not an entry, such as half a line, is passed over.
void visit_newest_first(std::string_view text, const std::function<bool(const Json&)>& visit) {
  const auto lines = split(text, '\n');
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    if (line->empty()) continue;
    const Json entry = Json::parse(*line, nullptr, false);
    if (entry.is_object() && entry.contains("version") && !visit(entry)) return;
  }
}

std::optional<std::uint64_t> number_in(const Json& entry, const char* key) {
  const auto found = entry.find(key);
  if (found == entry.end() || !found->is_number_unsigned()) return std::nullopt;
  return found->get<std::uint64_t>();
}

/// Every field is there and has its type, whatever the file holds.
Json view_audit_entry(const Json& stored, std::uint64_t number) {
  Json entry = Json::object();
  for (const char* key : {"time", "user", "source", "action", "detail"}) {
    const auto found = stored.find(key);
    entry[key] = found != stored.end() && found->is_string() ? *found : Json("");
  }
  entry["ok"] = stored.value("ok", Json{}) == true;
  entry["count"] = number_in(stored, "count").value_or(1);
  entry["cursor"] = std::to_string(number);
  return entry;
}

class AuditFilter {
 public:
  explicit AuditFilter(const Audit::Query& query)
      : since_{query.since ? iso_time(*query.since) : ""}, until_{query.until ? iso_time(*query.until) : ""} {
    for (const std::string_view word : split(query.search, ' ')) {
      if (!word.empty()) words_.push_back(to_lower(word));
    }
  }

  bool matches(const Json& entry) const {
    // Times in UTC sort as their texts do.
    const auto& time = entry.at("time").get_ref<const std::string&>();
    if (time < since_ || (!until_.empty() && time > until_)) return false;
    if (words_.empty()) return true;
    std::string text = entry.at("ok") == true ? "done" : "failed";
    for (const char* key : {"user", "source", "action", "detail"}) {
      text += ' ';
      text += to_lower(entry.at(key).get_ref<const std::string&>());
    }
    return std::ranges::all_of(words_, [&](const std::string& word) { return text.find(word) != std::string::npos; });
  }

 private:
  std::string since_, until_;
  std::vector<std::string> words_;
};

}  // namespace

Expected<void> Audit::append(const std::string& line) {
  const std::string path = folder_.path_of(audit_file);
  const auto failure = [&] { return fail("cannot write {}: {}", printable(path), last_error()); };
  const auto open = [&] { return Descriptor{::open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600)}; };
  Descriptor file = open();
  if (!file) return failure();
  const off_t size = ::lseek(file.get(), 0, SEEK_END);
  char last = '\n';
  if (size > 0 && static_cast<std::size_t>(size) + line.size() >= max_file_bytes) {
    if (::rename(path.c_str(), folder_.path_of(older_audit_file).c_str()) != 0 || !(file = open())) return failure();
  } else if (size > 0 && ::pread(file.get(), &last, 1, size - 1) < 0) {
    return failure();
  }
  // A power cut or a full disk may have left half a line.
  const std::string text = (last == '\n' ? "" : "\n") + line + "\n";
  errno = ENOSPC;  // what a short write means
  if (::write(file.get(), text.data(), text.size()) != std::ssize(text)) return failure();
  ::fdatasync(file.get());
  return {};
}

Audit::~Audit() {
  record_guesses();
}

void Audit::record(const Entry& entry) {
  const std::lock_guard lock{mutex_};
  record_guesses();
  store(entry, clock_.wall(), 1);
}

void Audit::record_failed_login(std::string user, IpAddress source) {
  const std::lock_guard lock{mutex_};
  const std::string guesser = fmt::format("{} from {}", user, source.to_string());
  const bool is_named = guesses_.by_guesser.size() < max_named_guessers || guesses_.by_guesser.contains(guesser);
  ++guesses_.by_guesser[is_named ? guesser : "others"];
  ++guesses_.count;
  guesses_.latest = {std::move(user), source, "login", "", false};
  guesses_.time = clock_.wall();

  const TimePoint paid_until = std::max(failed_logins_paid_until_, clock_.now()) + failed_login_interval;
  if (paid_until > clock_.now() + failed_login_burst * failed_login_interval) return;
  failed_logins_paid_until_ = paid_until;
  record_guesses();
}

void Audit::record_guesses() {
  if (guesses_.count == 0) return;
  Guesses guesses = std::exchange(guesses_, {});
  if (guesses.count > 1) {
    std::string shares;
    for (const auto& [guesser, count] : guesses.by_guesser) {
      shares += fmt::format("{}{}: {}", shares.empty() ? "" : ", ", guesser, count);
    }
    guesses.latest.detail = fmt::format("{} failed logins ({})", guesses.count, shares);
  }
  store(guesses.latest, guesses.time, guesses.count);
}

void Audit::store(const Entry& entry, WallTime time, std::size_t count) {
  const std::string detail = entry.detail.substr(0, max_detail_bytes);
  log::info("audit: {} from {}: {}{}{}{}", entry.user, entry.source.to_string(), entry.action,
            entry.ok ? "" : " failed", detail.empty() ? "" : ": ", detail);
  Json line{
      {"version", state_version}, {"time", iso_time(time)}, {"user", entry.user}, {"source", entry.source.to_string()},
      {"action", entry.action},   {"detail", detail},       {"ok", entry.ok},     {"number", ++last_number()}};
  if (count > 1) line["count"] = count;
  if (unsaved_.size() >= max_unsaved) unsaved_.pop_front();
  unsaved_.push_back(json_text(line));
  Expected<void> saved;
  while (!unsaved_.empty() && (saved = append(unsaved_.front()))) unsaved_.pop_front();
  folder_.report(audit_file, saved);
}

std::string Audit::all_lines() const {
  std::string text;
  for (const std::string_view name : {older_audit_file, audit_file}) {
    text += folder_.read(name).value_or(std::nullopt).value_or("") + "\n";
  }
  for (const std::string& line : unsaved_) text += line + "\n";
  return text;
}

/// Entries are numbered so that a cursor keeps its place while the log grows and rotates. Those that an earlier release
/// wrote have no number, and are counted from their neighbours.
std::uint64_t& Audit::last_number() {
  if (last_number_) return *last_number_;
  std::uint64_t number = 0;
  visit_newest_first(all_lines(), [&](const Json& entry) {
    const auto own = number_in(entry, "number");
    number += own.value_or(1);
    return !own;
  });
  return last_number_.emplace(number);
}

Json Audit::find(const Query& query, std::size_t* matching) {
  std::unique_lock lock{mutex_};
  record_guesses();
  const std::string text = all_lines();
  std::uint64_t number = last_number() + 1;
  lock.unlock();

  const AuditFilter filter{query};
  Json entries = Json::array();
  std::size_t found = 0;
  visit_newest_first(text, [&](const Json& stored) {
    number = number_in(stored, "number").value_or(std::max<std::uint64_t>(number, 1) - 1);
    Json entry = view_audit_entry(stored, number);
    if (!filter.matches(entry)) return true;
    ++found;
    if (entries.size() < query.limit && (!query.cursor || number < *query.cursor)) entries.push_back(std::move(entry));
    return matching != nullptr || entries.size() < query.limit;
  });
  if (matching != nullptr) *matching = found;
  return entries;
}

}  // namespace mbp::web
