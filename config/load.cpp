#include "config/load.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/text.h"
#include "config/checks/checks.h"
#include "config/keys/keys.h"
#include "json/reader.h"

namespace mbp::config {
namespace {

class ReadingForm : public Form {
 public:
  ReadingForm(json::Document& document, const FileReader& reader, json::Value place, json::Object* object = nullptr)
      : document_{document}, reader_{reader}, place_{place}, object_{object} {}

  Form& key(const Key& key) override {
    // The document has already spoken of a missing version.
    const bool required = key.use == Key::Use::required && key.name != "version";
    place_ = required ? object_->required(key.name) : (*object_)[key.name];
    return *this;
  }

  void only_if(bool applies, std::string_view reason, const std::function<void()>& keys) override {
    const auto outer = std::exchange(refusal_, applies ? refusal_ : reason);
    keys();
    refusal_ = outer;
  }

  bool flag(bool& value) override { return accept(value, place_.boolean()); }

  bool integer(std::int64_t& value, const Range& range) override {
    const auto found = place_.integer(range.lowest, range.highest);
    if (found && !range.choices.empty() && std::ranges::count(range.choices, *found) == 0) {
      place_.error(fmt::format("{} is not possible here; use one of: {}", *found, fmt::join(range.choices, ", ")));
      return false;
    }
    return accept(value, found);
  }

  bool choice(std::size_t& which, std::span<const std::string_view> words) override {
    return accept(which, place_.one_of(words));
  }

  bool text(const std::string& /*current*/, const Parse& parse, Text /*kind*/) override {
    const auto written = place_.text();
    if (!written || is_refused()) return false;
    const auto result = parse(*written);
    if (!result) place_.error(result.error());
    return result.has_value();
  }

  bool object(const Describe& keys) override {
    return read_object([&](ReadingForm& form, json::Object& /*object*/) { keys(form); });
  }

  bool collection(const Collection& items) override {
    if (!place_ || is_refused()) return false;
    const std::size_t errors = document_.error_count();
    items.clear();
    const auto read_item = [&](json::Value value, std::size_t key) {
      ReadingForm form{document_, reader_, value};
      items.item(form, key);
    };
    if (items.key_range) {
      std::set<std::int64_t> seen;
      for (const auto& [key, value] : place_.members(items.most)) {
        const auto number = key.integer(items.key_range->lowest, items.key_range->highest);
        if (number && !seen.insert(*number).second) key.error(fmt::format("{} stands here twice; keep one", *number));
        if (number) read_item(value, *number);
      }
    } else {
      std::size_t index = 0;
      for (const json::Value value : place_.items(items.most)) read_item(value, index++);
    }
    return document_.error_count() == errors;
  }

  bool either(bool /*is_object*/, const Describe& plain, const Describe& keys) override {
    if (place_.is(json::Kind::object)) return object(keys);
    const std::size_t errors = document_.error_count();
    plain(*this);
    return given() && document_.error_count() == errors;
  }

  bool typed(std::size_t /*current*/, std::span<const std::string_view> types,
             const std::function<void(Form&, std::size_t)>& keys) override {
    return read_object([&](ReadingForm& form, json::Object& object) {
      if (const auto type = object.required("type").one_of(types)) {
        keys(form, *type);
      } else {
        object.skip_rest();
      }
    });
  }

  bool present(bool /*has_value*/) override { return given() && !is_refused(); }

  bool is_reading() const override { return true; }
  std::string holding_file() const override { return document_.file(); }
  Expected<std::string> content_of(const FilePath& path) const override { return reader_(path); }
  bool given() const override { return static_cast<bool>(place_); }
  void error(const std::string& message) override { place_.error(message); }
  void error_at(std::string_view key, const std::string& message) override { (*object_)[key].error(message); }
  void warn_at(std::string_view key, const std::string& message) override { (*object_)[key].warn(message); }
  void refuse(std::string_view key, std::string_view reason) override { object_->refuse(key, reason); }

 private:
  bool is_refused() const {
    if (!refusal_.empty()) place_.error(fmt::format("{}; remove it", refusal_));
    return !refusal_.empty();
  }

  template <class Value>
  bool accept(Value& value, std::optional<Value> found) const {
    if (!found || (*found != value && is_refused())) return false;
    value = *found;
    return true;
  }

  bool read_object(const std::function<void(ReadingForm&, json::Object&)>& read) {
    if (!place_ || is_refused()) return false;
    const std::size_t errors = document_.error_count();
    if (json::Object object = place_.object()) {
      ReadingForm form{document_, reader_, place_, &object};
      read(form, object);
    }
    return document_.error_count() == errors;
  }

  json::Document& document_;
  const FileReader& reader_;
  json::Value place_;
  json::Object* object_;      ///< null for an item of a list
  std::string_view refusal_;  ///< why the keys that are being described do not apply
};

}  // namespace

Expected<std::string> read_named_file(const FilePath& path) {
  // A pipe or a tty would keep the reader waiting, and with it every later save and the daemon's stop.
  if (std::error_code absent; std::filesystem::is_other(path.resolved, absent)) {
    return fail("cannot read {}: it is not a regular file", printable(path.resolved));
  }
  return read_file(path.resolved);
}

Loaded load_text(std::string_view text, const std::string& file, Checks checks, const FileReader& reader) {
  json::Document document{text, file};
  if (!document.has_version(format_version)) return {std::nullopt, document.diagnostics()};

  Draft draft;
  ReadingForm{document, reader, document.root()}.object([&](Form& form) { describe(form, draft); });
  // Checks of the whole would only stumble over the gaps that errors leave.
  if (document.has_errors()) return {std::nullopt, document.diagnostics()};

  Loaded loaded{std::move(draft).finish()};
  Findings findings{document};
  if (checks == Checks::all) check(*loaded.config, findings);
  if (document.has_errors()) loaded.config.reset();
  loaded.diagnostics = document.diagnostics();
  return loaded;
}

Loaded load_file(const std::string& file, Checks checks) {
  const auto text = read_file(file);
  if (!text) return {std::nullopt, {{.message = text.error()}}};
  return load_text(*text, file, checks);
}

}  // namespace mbp::config
