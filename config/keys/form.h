#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/expected.h"
#include "base/files.h"

namespace mbp::config {

struct Key {
  enum class Use {
    optional,
    written,  ///< optional, but a row of the normal form has it even at its default
    required,
  };

  std::string_view name;
  std::string_view title;
  std::string_view description;
  Use use = Use::optional;
  std::string_view example;
};

/// Each key of the configuration is described once, by calls on a `Form`. One form reads a file into the values that
/// it is shown, one writes them out, and one makes the schema, so the three cannot disagree.
///
///     form.key({"port", "Port", "The device's TCP port."}).number(device.port, 1, 65535);
///
/// `key` chooses a place in the current object, and the next call says what stands there. That call returns true only
/// if it has just read a good value from a file, which is the moment to check it against others.
class Form {
 public:
  using Describe = std::function<void(Form&)>;
  using Parse = std::function<Expected<void>(std::string_view)>;

  enum class Text { only, or_number };
  enum class Layout {
    plain,
    rows,  ///< each item on one line, without its defaults
  };

  struct Range {
    std::int64_t lowest = 0;
    std::int64_t highest = 0;
    std::span<const std::uint32_t> choices;  ///< if any, the only values allowed
  };

  /// A list, or an object whose keys are numbers.
  struct Collection {
    std::size_t most = 0;
    Layout layout = Layout::plain;
    std::optional<Range> key_range;  ///< absent: a list
    std::vector<std::size_t> keys;   ///< of the present items; a list's count from 0
    std::function<void()> clear;
    std::function<void(Form&, std::size_t)> item;  ///< adds the item if it is new
    Describe blank;                                ///< an item with its defaults
  };

  virtual ~Form() = default;

  virtual Form& key(const Key& key) = 0;
  /// Keys that mean something only in some cases. In the others, any value but the default is refused with `reason`.
  virtual void only_if(bool applies, std::string_view reason, const std::function<void()>& keys) = 0;

  virtual bool flag(bool& value) = 0;
  virtual bool integer(std::int64_t& value, const Range& range) = 0;
  /// The word "false" stands for JSON's false.
  virtual bool choice(std::size_t& which, std::span<const std::string_view> words) = 0;
  virtual bool text(const std::string& current, const Parse& parse, Text kind) = 0;
  virtual bool object(const Describe& keys) = 0;
  virtual bool collection(const Collection& items) = 0;
  /// A plain value or an object.
  virtual bool either(bool is_object, const Describe& plain, const Describe& keys) = 0;
  /// An object whose "type" decides its other keys.
  virtual bool typed(std::size_t current, std::span<const std::string_view> types,
                     const std::function<void(Form&, std::size_t)>& keys) = 0;
  /// Whether an optional value is there, or should be.
  virtual bool present(bool has_value) = 0;

  // These do something only while a file is read.
  virtual bool is_reading() const { return false; }
  /// The file that relative paths start from.
  virtual std::string holding_file() const { return {}; }
  /// The content of a file that a key names.
  virtual Expected<std::string> content_of(const FilePath& /*path*/) const { return {}; }
  /// Whether the file has a value at the current place, good or not.
  virtual bool given() const { return false; }
  virtual void error(const std::string& /*message*/) {}
  /// About another key of the current object; about the object, if that key is absent.
  virtual void error_at(std::string_view /*key*/, const std::string& /*message*/) {}
  virtual void warn_at(std::string_view /*key*/, const std::string& /*message*/) {}
  /// A key that other objects of this kind have, and this one has not.
  virtual void refuse(std::string_view /*key*/, std::string_view /*reason*/) {}

  /// An integer of any width, or a duration counted in its own unit.
  template <class Number>
  bool number(Number& value, const Range& range) {
    std::int64_t wide = 0;
    if constexpr (std::is_integral_v<Number>) {
      wide = static_cast<std::int64_t>(value);
    } else {
      wide = value.count();
    }
    if (!integer(wide, range)) return false;
    value = static_cast<Number>(wide);
    return true;
  }

  template <class Number>
  bool number(std::optional<Number>& value, const Range& range) {
    return optional(value, [&](Number& present_value) { return number(present_value, range); });
  }

  /// `words` are in the order of the enumerators.
  template <class Enum>
  bool word(Enum& value, std::initializer_list<std::string_view> words) {
    auto which = static_cast<std::size_t>(value);
    if (!choice(which, words)) return false;
    value = static_cast<Enum>(which);
    return true;
  }

  /// A value that is written as `current`, and read by a function that returns `Expected<Value>`.
  template <class Value, class Parser>
  bool parsed(Value& value, const std::string& current, Parser parse, Text kind = Text::only) {
    const auto assign = [&](std::string_view written) {
      return parse(written).map([&](Value result) { value = std::move(result); });
    };
    return text(current, assign, kind);
  }

  /// A value with `parse` and `to_string`.
  template <class Value>
  bool parsed(Value& value) {
    return parsed(value, value.to_string(), Value::parse);
  }

  template <class Value, class DescribeValue>
  bool optional(std::optional<Value>& value, DescribeValue describe) {
    return present(value.has_value()) && describe(value ? *value : value.emplace());
  }

  template <class Item, class DescribeItem>
  bool list(std::vector<Item>& items, std::size_t most, DescribeItem describe, Layout layout = Layout::plain) {
    Collection whole = collection_of<Item>(items, most, describe);
    whole.layout = layout;
    for (std::size_t i = 0; i < items.size(); ++i) whole.keys.push_back(i);
    whole.item = [&](Form& form, std::size_t i) { describe(form, i < items.size() ? items[i] : items.emplace_back()); };
    return collection(whole);
  }

  /// A list of objects.
  template <class Item, class DescribeKeys>
  bool objects(std::vector<Item>& items, std::size_t most, DescribeKeys keys, Layout layout = Layout::plain) {
    const auto describe = [&](Form& place, Item& item) { place.object([&](Form& form) { keys(form, item); }); };
    return list(items, most, describe, layout);
  }

  template <class Item, class DescribeItem>
  bool map(std::map<std::uint8_t, Item>& items, const Range& key_range, std::size_t most, DescribeItem describe) {
    Collection whole = collection_of<Item>(items, most, describe);
    whole.key_range = key_range;
    for (const auto& entry : items) whole.keys.push_back(entry.first);
    whole.item = [&](Form& form, std::size_t number) { describe(form, items[number]); };
    return collection(whole);
  }

 private:
  template <class Item, class Container, class DescribeItem>
  static Collection collection_of(Container& items, std::size_t most, DescribeItem& describe) {
    const auto blank = [&describe](Form& form) {
      Item item{};
      describe(form, item);
    };
    return {.most = most, .clear = [&items] { items.clear(); }, .blank = blank};
  }
};

}  // namespace mbp::config
