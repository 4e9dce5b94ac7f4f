#include "rigscope/camera/files/tool_file.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope {
namespace {

using namespace reading;

constexpr const char* tool_format = "rigscope.tool";

double metres_per(const std::string& unit) { return conversion_factor(unit, "m").value_or(1); }

Tool tool_from_json(const Json& json) {
  Tool tool;
  for (const Json& marker : json.at("markers")) {
    tool.names.push_back(marker.value("name", fmt::format("M{}", tool.names.size() + 1)));
    tool.markers.emplace_back(matrix_from_json(marker, "position", 3));
  }
  if (json.contains("tip")) tool.tip = matrix_from_json(json, "tip", 3);
  if (json.contains("tip_covariance"))
    tool.tip_covariance = matrix_from_json(json, "tip_covariance", 3, 3);
  return tool;
}

Tool tool_from_table(const NumberTable& table) {
  Tool tool{.markers = std::vector<Vector3>(table.rows(), Vector3::Zero())};
  for (int axis = 0; axis < 3; ++axis) {
    const bool is_bare = table.names.empty() && table.columns.size() == 3;
    const std::vector<double>* column =
        is_bare ? &table.columns[axis] : table.find(std::string(1, "xyz"[axis]));
    if (column == nullptr) throw InputError("a tool's table needs the columns x, y and z");
    const double factor = is_bare ? 1 : metres_per(table.units[column - table.columns.data()]);
    for (std::size_t row = 0; row < table.rows(); ++row)
      tool.markers[row][axis] = factor * (*column)[row];
  }
  std::erase_if(tool.markers, [](const Vector3& marker) { return marker.array().isNaN().all(); });
  for (const Vector3& marker : tool.markers) {
    tool.names.push_back(fmt::format("M{}", tool.names.size() + 1));
    if (!marker.allFinite()) throw InputError("row {}: a coordinate is missing", tool.names.size());
  }
  return tool;
}

}  // namespace

Json tool_to_json(const Tool& tool, const std::vector<std::string>& warnings) {
  Json json = result_header(tool_format, 1, warnings);
  json["markers"] = Json::array();
  for (std::size_t m = 0; m < tool.markers.size(); ++m) {
    json["markers"].push_back(
        {{"name", tool.names[m]}, {"position", matrix_to_json(tool.markers[m])}});
  }
  json["tip"] = matrix_to_json(tool.tip);
  if (!tool.tip_covariance.isZero(0)) json["tip_covariance"] = matrix_to_json(tool.tip_covariance);
  return json;
}

Tool read_tool(const std::string& path) {
  const bool is_json =
      lower_case(path).ends_with(".json") || trim(read_text_file(path)).starts_with('{');
  const Json json = is_json ? read_result(path, tool_format, 1) : Json();
  const NumberTable table = is_json ? NumberTable() : read_number_table(path);
  return convert_json(path, [&] {
    Tool tool = is_json ? tool_from_json(json) : tool_from_table(table);
    check_tool(tool);
    return tool;
  });
}

std::vector<Pose> read_poses(const std::string& path, std::vector<std::string>& warnings) {
  const Recording recording =
      read_recording(path, {.wanted_role = Role::position, .needs_rate = false});
  warnings.insert(warnings.end(), recording.warnings.begin(), recording.warnings.end());
  const std::vector<VectorChannels> positions = find_vectors(recording, Role::position);
  const std::vector<VectorChannels> orientations = find_vectors(recording, Role::orientation);
  if (positions.empty() || orientations.empty()) {
    throw InputError(path +
                     ": it holds no poses: x, y, z and qw, qx, qy, qz are needed, as "
                     "'rigscope track markers --tool' writes them");
  }
  const VectorChannels& turn = orientations.front();
  const auto same_body = std::ranges::find(positions, turn.group, &VectorChannels::group);
  const VectorChannels& place = same_body == positions.end() ? positions.front() : *same_body;
  if (orientations.size() > 1)
    warnings.push_back(fmt::format("{}: using its first body, '{}'", path, turn.group));
  const double factor = metres_per(place.xyz[0]->unit);
  constexpr double least_norm = 0.5;  // A quaternion of zeros marks a gap.
  std::vector<Pose> poses;
  for (std::size_t i = 0; i < std::min(turn.w->values.size(), place.xyz[0]->values.size()); ++i) {
    const Quaternion q(turn.w->values[i], turn.xyz[0]->values[i], turn.xyz[1]->values[i],
                       turn.xyz[2]->values[i]);
    const Vector3 position(place.xyz[0]->values[i], place.xyz[1]->values[i],
                           place.xyz[2]->values[i]);
    if (q.norm() > least_norm && position.allFinite())
      poses.push_back({q.normalized().toRotationMatrix(), factor * position});
  }
  return poses;
}

Json pivot_to_json(const PivotCalibration& pivot, Tool tool) {
  tool.tip += pivot.tip;
  tool.tip_covariance = pivot.tip_covariance;
  Json json = tool_to_json(tool, pivot.warnings);
  json["pivot"] = {{"position", matrix_to_json(pivot.pivot)},
                   {"covariance", matrix_to_json(pivot.pivot_covariance)},
                   {"rms", pivot.rms_m},
                   {"poses", pivot.poses},
                   {"rejected", pivot.rejected}};
  return json;
}

}  // namespace rigscope
