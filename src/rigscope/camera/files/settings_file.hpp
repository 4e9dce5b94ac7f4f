#pragma once
// Other programs' settings, whatever their syntax, as one kind of tree.

#include <yaml-cpp/yaml.h>

#include <optional>
#include <string>
#include <vector>

namespace rigscope::camera {

/// Parses YAML, JSON, TOML or OpenCV's XML. Nothing if the text is none of those. Throws
/// InputError.
[[nodiscard]] std::optional<YAML::Node> parse_settings(std::string text);

using Keys = std::initializer_list<std::string_view>;

/// The entry under the first of the keys that is present. Letter case and underscores do not
/// matter. Its value is null if there is none.
[[nodiscard]] std::pair<std::string, YAML::Node> entry_at(const YAML::Node& map, Keys keys);
/// Its text; empty unless it is a single value.
[[nodiscard]] std::string text_at(const YAML::Node& map, Keys keys);
/// Its numbers, from a list, a list of rows, or an OpenCV or ROS matrix. Throws InputError unless
/// there are `count`, if that is given.
[[nodiscard]] std::optional<std::vector<double>> numbers_at(const YAML::Node& map, Keys keys,
                                                            std::size_t count = 0);

}  // namespace rigscope::camera
