#include "rigscope/camera/files/target_file.hpp"

#include <cmath>

#include "rigscope/camera/files/settings_file.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope {
namespace {

using namespace camera;

Board board_in(const YAML::Node& root) {
  const auto number = [&](const char* key) {
    if (const auto value = numbers_at(root, {key}, 1)) return value->front();
    throw InputError("'{}' is missing", key);
  };
  const auto count = [&](const char* key) {
    const double value = number(key);
    if (value >= 1 && value <= max_board_side && value == std::floor(value))
      return static_cast<int>(value);
    throw InputError("'{}' must be a whole number from 1 to {}", key, max_board_side);
  };
  const std::string type = text_at(root, {"target_type"});
  if (type == "aprilgrid")
    return {2 * count("tagCols"), 2 * count("tagRows"), number("tagSize"), {},
            BoardKind::aprilgrid, number("tagSpacing")};
  if (type == "checkerboard") {
    if (number("rowSpacingMeters") != number("colSpacingMeters"))
      throw InputError("its row and column spacings differ, but squares must be square");
    return {count("targetCols"), count("targetRows"), number("rowSpacingMeters")};
  }
  if (type == "circlegrid") {
    const bool is_staggered = lower_case(text_at(root, {"asymmetricGrid"})) == "true";
    return {count("targetCols"),
            count("targetRows"),
            number("spacingMeters"),
            {},
            is_staggered ? BoardKind::staggered_circles : BoardKind::circles};
  }
  const std::string dictionary = text_at(root, {"dictionary"});
  if (dictionary.empty())
    throw InputError(
        "not a target: it has no target_type of aprilgrid, checkerboard or circlegrid, and no "
        "ChArUco dictionary");
  return {count("columns") - 1, count("rows") - 1, number("square_size_override_cm") / 100,
          CharucoMarkers{dictionary, number("aruco_scale")}};
}

}  // namespace

Board read_target(const std::string& path) {
  const std::string text = read_text_file(path);
  return naming(path, [&] {
    Board board = board_in(parse_settings(text).value_or(YAML::Node()));
    check_board(board);
    return board;
  });
}

}  // namespace rigscope
