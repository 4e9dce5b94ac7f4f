#include "rigscope/camera/files/settings_file.hpp"

#include <toml++/toml.h>
#include <opencv2/core.hpp>

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t most_listed = 100;  ///< The longest list that is read is a 4 × 4 matrix.
constexpr int deepest_xml = 50;           ///< OpenCV's parser recurses without a limit.

YAML::Node tree_of(const cv::FileNode& node) {
  if (node.isString()) return YAML::Node(node.string());
  if (node.isInt() || node.isReal()) return YAML::Node(fmt::format("{}", node.real()));
  YAML::Node tree;
  for (const cv::FileNode& child : node) {
    node.isMap() ? tree.force_insert(child.name(), tree_of(child)) : tree.push_back(tree_of(child));
  }
  return tree;
}

YAML::Node tree_of(const toml::node& node) {
  if (const auto flag = node.value_exact<bool>()) return YAML::Node(*flag);
  if (const auto number = node.value<double>()) return YAML::Node(fmt::format("{}", *number));
  if (const auto text = node.value<std::string>()) return YAML::Node(*text);
  YAML::Node tree;
  if (const toml::table* table = node.as_table()) {
    for (const auto& [key, child] : *table) tree.force_insert(std::string(key), tree_of(child));
  } else if (const toml::array* array = node.as_array()) {
    for (const toml::node& child : *array) tree.push_back(tree_of(child));
  }
  return tree;
}

YAML::Node parse_xml(const std::string& text) {
  int depth = 0;
  for (std::size_t at = text.find('<'); at != std::string::npos; at = text.find('<', at + 1)) {
    if (text[at + 1] != '!' && text[at + 1] != '?') depth += text[at + 1] == '/' ? -1 : 1;
    if (depth > deepest_xml) throw InputError("its XML is nested over {} deep", deepest_xml);
  }
  if (depth != 0) throw InputError("its XML is cut short, or is not OpenCV's");
  const std::string whole =
      (text.starts_with("<?xml") ? "" : "<?xml version=\"1.0\"?>\n") + text + "\n";
  return tree_of(cv::FileStorage(whole, cv::FileStorage::READ | cv::FileStorage::MEMORY).root());
}

std::string plain_key(std::string_view key) {
  std::string plain = lower_case(key);
  std::erase(plain, '_');
  return plain;
}

}  // namespace

std::optional<YAML::Node> parse_settings(std::string text) try {
  if (trim(text).starts_with('<')) return parse_xml(std::string(trim(text)));
  // OpenCV's "%YAML:1.0" is not a valid directive; a comment keeps the lines' numbers.
  if (const std::size_t at = text.find("%YAML"); at != std::string::npos) text[at] = '#';
  for (const std::string& line : split(text, '\n')) {
    const std::size_t sign = line.find_first_of("#:={");
    if (sign == std::string::npos || line[sign] == '#') continue;
    return line[sign] == '=' ? tree_of(toml::parse(text)) : YAML::Load(text);
  }
  return std::nullopt;
} catch (const YAML::Exception& error) {
  throw InputError("line {}: {}", error.mark.line + 1, error.msg);
} catch (const toml::parse_error& error) {
  throw InputError("line {}: {}", error.source().begin.line, error.description());
} catch (const cv::Exception& error) {
  throw InputError("it is not OpenCV's XML: {}", error.func);
}

std::pair<std::string, YAML::Node> entry_at(const YAML::Node& map, Keys keys) {
  if (!map.IsMap()) return {};
  for (const std::string_view key : keys) {
    for (const auto& entry : map) {
      if (plain_key(entry.first.Scalar()) == plain_key(key) && !entry.second.IsNull())
        return {entry.first.Scalar(), entry.second};
    }
  }
  return {};
}

std::string text_at(const YAML::Node& map, Keys keys) {
  return entry_at(map, keys).second.Scalar();
}

std::optional<std::vector<double>> numbers_at(const YAML::Node& map, Keys keys, std::size_t count) {
  const auto entry = entry_at(map, keys);
  const YAML::Node& node = entry.second;
  if (node.IsNull() || node.Scalar() == "null") return std::nullopt;
  const std::string place =
      (node.Mark().is_null() ? "" : fmt::format("line {}: ", node.Mark().line + 1)) + "'" +
      entry.first + "'";
  std::vector<double> numbers;
  const auto add = [&](const YAML::Node& item) {
    const std::optional<double> number = parse_number(item.Scalar());
    if (!number || numbers.size() > most_listed) throw InputError(place + " must hold numbers");
    numbers.push_back(*number);
  };
  const YAML::Node list = node.IsMap() ? entry_at(node, {"data"}).second : node;
  if (!list.IsSequence()) add(list);
  for (const YAML::Node& item : list.IsSequence() ? list : YAML::Node()) {
    if (!item.IsSequence()) add(item);
    for (const YAML::Node& cell : item) add(cell);
  }
  if (count == 0 || numbers.size() == count) return numbers;
  throw InputError("{} has {} numbers, not {}", place, numbers.size(), count);
}

}  // namespace rigscope::camera
