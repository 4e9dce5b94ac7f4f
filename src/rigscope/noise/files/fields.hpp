#pragma once

#include <optional>
#include <type_traits>

#include "rigscope/core/sequences.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope::noise {

// A struct's fields are listed once, in `fields(io, value)`, for writing and for reading.
// `io.needs` names one that a file must have; `io.has` one that otherwise keeps its default.

template <class Value>
concept Listed = requires(Value list) {
  list.emplace_back();
};
template <class Value>
concept Optional = requires(Value maybe) {
  maybe.has_value();
};
template <class Value>
concept Plain = std::is_constructible_v<Json, Value>;

struct FieldWriter {
  static constexpr bool reads = false;
  Json json = Json::object();

  template <class Value>
  static Json of(const Value& value) {
    if constexpr (Listed<Value>) {
      return values_of(value, of<typename Value::value_type>);
    } else if constexpr (Plain<Value>) {
      return value;
    } else {
      FieldWriter writer;
      Value copy =
          value;  // One list of fields serves the reader too, so it cannot take a constant.
      fields(writer, copy);
      return writer.json;
    }
  }
  template <class Value>
  void has(const char* key, const Value& value) {
    if constexpr (!Optional<Value>) {
      json[key] = of(value);
    } else if (value) {
      json[key] = of(*value);
    }
  }
  /// A list that is left out when it is empty.
  void lists(const char* key, const auto& values) {
    if (!values.empty()) has(key, values);
  }
  void needs(const char* key, const auto& value) { has(key, value); }
  /// An enumerator, by its name.
  void word(const char* key, auto value, auto /*last*/, auto name) { json[key] = name(value); }
};

struct FieldReader {
  static constexpr bool reads = true;
  const Json& json;

  template <class Value>
  void needs(const char* key, Value& value) {
    if (Listed<Value> && !json.at(key).is_array()) throw InputError(R"("{}" must be a list)", key);
    read(json.at(key), key, value);
  }
  void has(const char* key, auto& value) {
    if (json.contains(key) && !json[key].is_null()) needs(key, value);
  }
  void lists(const char* key, auto& values) { has(key, values); }
  template <class Enum>
  void word(const char* key, Enum& value, Enum last, auto name) {
    const std::string text = json.value(key, std::string(name(value)));
    for (value = Enum(); name(value) != text; value = Enum(static_cast<int>(value) + 1)) {
      if (value == last) throw InputError(R"("{}" is not a value that this release knows)", text);
    }
  }

  template <class Value>
  static void read(const Json& from, const char* key, Value& value) {
    if constexpr (Listed<Value>) {
      for (const Json& item : from) {
        const auto add = [&] { read(item, key, value.emplace_back()); };
        item.contains("name") ? convert_json(json_line(item["name"]), add) : add();
      }
    } else if constexpr (Optional<Value>) {
      read(from, key, value.emplace());
    } else if constexpr (std::is_same_v<Value, Estimate>) {  // A plain number is an exact value.
      value = from.is_number() ? Estimate::from_deviation(from, 0) : from.get<Estimate>();
    } else if constexpr (Plain<Value>) {
      if (std::is_same_v<Value, std::size_t> && !(from >= 0 && from < 1e15))
        throw InputError(R"("{}" must be a count)", key);
      value = from.get<Value>();
    } else {
      FieldReader reader{from};
      fields(reader, value);
    }
  }
};

}  // namespace rigscope::noise
