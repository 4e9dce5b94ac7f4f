#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/core/error.hpp"
#include "rigscope/core/estimate.hpp"

namespace rigscope {

/// Keeps its keys in the order written. NaN and infinity are written as null.
using Json = nlohmann::ordered_json;

/// The start of every result: `format`, `version` and `warnings`.
[[nodiscard]] Json result_header(std::string_view format, int version,
                                 const std::vector<std::string>& warnings);

/// Indented text in which a list of numbers, or an estimate, stays on one line.
[[nodiscard]] std::string json_text(const Json& json);
/// A single line, without its line break.
[[nodiscard]] std::string json_line(const Json& json);

/// Throws InputError, naming `source` and the place, for text that is not JSON.
[[nodiscard]] Json parse_json(std::string_view text, const std::string& source);
/// Reads a result file, refusing another format or a version above `newest_version`.
[[nodiscard]] Json read_result(const std::string& path, std::string_view format,
                               int newest_version);
void check_format(const Json& json, const std::string& source, std::string_view format,
                  int newest_version);

/// Runs `convert`, and turns a missing field or a wrong type into an InputError about `source`.
template <class Convert>
auto convert_json(const std::string& source, const Convert& convert) {
  try {
    return naming(source, convert);
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw InputError(source + ": " + std::string(what.substr(what.find(']') + 2)));
  }
}

/// Throws InputError, naming the key, unless it is there and holds a number.
[[nodiscard]] double number_field(const Json& json, const std::string& key);

/// A number, with null standing for `if_null`.
[[nodiscard]] double number_or(const Json& json, double if_null);

void to_json(Json& json, const Estimate& estimate);
/// A null bound is an unlimited one.
void from_json(const Json& json, Estimate& estimate);

}  // namespace rigscope
