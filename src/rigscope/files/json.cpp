#include "rigscope/files/json.hpp"

#include <algorithm>

#include "rigscope/files/text_file.hpp"

namespace rigscope {
namespace {

constexpr int max_json_depth = 64;  // Far past any result, and harmless to the stack.

bool fits_one_line(const Json& json) {
  if (json.is_array())
    return std::ranges::all_of(
        json, [](const Json& item) { return item.is_primitive() && !item.is_string(); });
  return !json.is_object() || json.empty() ||
         (json.size() <= 3 && std::ranges::all_of(json, &Json::is_primitive));
}

void append_indented(const Json& json, const std::string& indent, std::string& text) {
  if (fits_one_line(json)) {
    text += json_line(json);
    return;
  }
  const std::string deeper = indent + "  ";
  text += json.is_object() ? '{' : '[';
  for (auto item = json.begin(); item != json.end(); ++item) {
    text += (item == json.begin() ? "\n" : ",\n") + deeper;
    if (json.is_object()) text += json_line(item.key()) + ": ";
    append_indented(*item, deeper, text);
  }
  text += '\n' + indent + (json.is_object() ? '}' : ']');
}

}  // namespace

Json result_header(std::string_view format, int version, const std::vector<std::string>& warnings) {
  return {{"format", format}, {"version", version}, {"warnings", warnings}};
}

std::string json_text(const Json& json) {
  std::string text;
  append_indented(json, "", text);
  return text + '\n';
}

std::string json_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Json parse_json(std::string_view text, const std::string& source) {
  const auto limit_depth = [](int depth, Json::parse_event_t, const Json&) {
    if (depth > max_json_depth) {
      throw InputError("JSON nested more than {} deep", max_json_depth);
    }
    return true;
  };
  return convert_json(
      source, [&] { return Json::parse(text, limit_depth, true, /*ignore_comments=*/true); });
}

Json read_result(const std::string& path, std::string_view format, int newest_version) {
  Json json = parse_json(read_text_file(path), path);
  check_format(json, path, format, newest_version);
  return json;
}

void check_format(const Json& json, const std::string& source, std::string_view format,
                  int newest_version) {
  if (!json.is_object() || !json.contains("format")) {
    throw InputError(R"({}: not a {} file: it has no "format")", source, format);
  }
  if (json["format"] != format) {
    throw InputError(R"({}: its format is {}, but "{}" is needed here)", source,
                     json_line(json["format"]), format);
  }
  if (!json.contains("version") || !json["version"].is_number() || json["version"] < 1) {
    throw InputError(R"({}: "version" must be a number from 1 up)", source);
  }
  if (json["version"] > newest_version) {
    throw InputError(
        "{}: version {} of {} comes from a newer rigscope; this one reads up to version {}. "
        "Upgrade rigscope to open it",
        source, json_line(json["version"]), format, newest_version);
  }
}

double number_field(const Json& json, const std::string& key) {
  if (!json.contains(key)) throw InputError("'{}' is missing", key);
  if (!json[key].is_number()) throw InputError("'{}' must be a number", key);
  return json[key].get<double>();
}

double number_or(const Json& json, double if_null) {
  return json.is_null() ? if_null : json.get<double>();
}

void to_json(Json& json, const Estimate& estimate) {
  json = {{"value", estimate.value}, {"low", estimate.low}, {"high", estimate.high}};
}

void from_json(const Json& json, Estimate& estimate) {
  estimate = {json.at("value").get<double>(), number_or(json.at("low"), -infinity),
              number_or(json.at("high"), infinity)};
}

}  // namespace rigscope
