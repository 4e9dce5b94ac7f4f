#include "rigscope/laser/files/scan_file.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/laser/files/scan_messages.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;

/// A scan with hardly a range below this was written in another unit than metres.
constexpr double farthest_near_range = 50;
constexpr double end_angle_slack = 1.5;  ///< Beams: drivers differ on whether the last one counts.
constexpr double even_step_slack = 0.3;  ///< Of a step: angles may be rounded in a table.

/// A table's column in SI, by its own unit or else by `fallback`.
std::vector<double> column_in_si(const NumberTable& table, std::size_t column, double fallback) {
  const std::optional<Unit> unit = find_unit(table.units[column]);
  std::vector<double> values = table.columns[column];
  for (double& value : values) value *= unit ? unit->to_si : fallback;
  return values;
}

std::optional<std::size_t> find_column(const NumberTable& table,
                                       std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    if (const std::vector<double>* column = table.find(name)) {
      return static_cast<std::size_t>(column - table.columns.data());
    }
  }
  return std::nullopt;
}

Scan scan_of_list(const std::vector<double>& ranges, const ScanSettings& settings) {
  if (!settings.angle_min || !(settings.angle_max || settings.angle_increment)) {
    throw InputError(
        "a list of ranges does not give its angles: pass --angle-min with --angle-max or "
        "--angle-increment, as in --angle-min -90deg --angle-max 90deg");
  }
  // An error code is one negative value; a tenth of the beams with different ones are coordinates.
  if (quantile(ranges, 0.1) < 0 && quantile(ranges, 0.1) != quantile(ranges, 0)) {
    throw InputError("its one column has many negative numbers, so they are not ranges");
  }
  const double steps = static_cast<double>(ranges.size()) - 1;
  const double increment = settings.angle_increment
                               ? *settings.angle_increment
                               : (*settings.angle_max - *settings.angle_min) / steps;
  const double last = *settings.angle_min + steps * increment;
  if (settings.angle_max &&
      std::abs(last - *settings.angle_max) > end_angle_slack * std::abs(increment)) {
    throw InputError("its {} beams end at {:.2f}°, not at --angle-max", ranges.size(),
                     last / degree);
  }
  return scan_from_ranges(*settings.angle_min, increment, ranges, settings.beams);
}

Scan scan_of_polar(std::vector<double> angles, const std::vector<double>& ranges,
                   const ScanSettings& settings) {
  // No scanner's angles span more than a turn, so a wider span without a unit is in degrees.
  if (const Moments span = moments(angles); span.max - span.min > 2.1 * pi) {
    for (double& angle : angles) angle *= degree;
  }
  std::vector<Vector3> points;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    points.emplace_back(std::max(ranges[i], 0.0) *
                        Vector3(std::cos(angles[i]), std::sin(angles[i]), 0));
  }
  return scan_from_points(points, settings.beams);
}

/// An evenly rising first column holds angles or beam numbers, not x.
bool looks_polar(const NumberTable& table) {
  const std::vector<double>& first = table.columns[0];
  const double step = (first.back() - first.front()) / static_cast<double>(first.size() - 1);
  return std::ranges::all_of(differences(first), [&](double rise) {
    return std::abs(rise - step) < even_step_slack * std::abs(step);
  });
}

Scan scan_of_table(const NumberTable& table, const ScanSettings& settings) {
  const double unit = settings.metres_per_unit.value_or(1);
  if (table.rows() == 0) throw InputError("it has no numbers");
  if (!find_column(table, {"x", "//x"}) != !find_column(table, {"y"})) {
    throw InputError("it needs both an x and a y column of plain numbers");
  }
  if (table.columns.size() == 1) return scan_of_list(column_in_si(table, 0, unit), settings);
  if (table.rows() == 1) {
    return scan_of_list(values_of(table.columns, [&](auto& c) { return unit * c[0]; }), settings);
  }
  // CloudCompare and ParaView have their own names for x.
  const auto first_x = find_column(table, {"x", "//x", "points:0", "points_m_xyz:0"});
  if (const auto range = find_column(table, {"range", "ranges", "distance", "r"});
      range && !first_x) {
    const auto angle = find_column(table, {"angle", "theta", "bearing", "azimuth"});
    const std::vector<double> ranges = column_in_si(table, *range, unit);
    return angle ? scan_of_polar(column_in_si(table, *angle, 1), ranges, settings)
                 : scan_of_list(ranges, settings);
  }
  // Clouds start with x, y and z, whatever follows; a table as short as a 2D scan may hold
  // anything.
  constexpr std::size_t longest_2d_table = 2500;
  const bool is_named = table.find("x") != nullptr;
  const bool is_cloud = table.names.empty() && table.rows() > longest_2d_table;
  if (!first_x && ((table.columns.size() > 3 && !is_cloud) || looks_polar(table))) {
    throw InputError("its columns are unclear: name them x,y or angle,range in a header line");
  }
  std::vector<Vector3> points(table.rows(), Vector3::Zero());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto column = is_named ? find_column(table, {std::string_view("xyz").substr(axis, 1)})
                                 : first_x.value_or(0) + axis;
    if (!column || *column >= table.columns.size()) continue;
    const std::vector<double> values = column_in_si(table, *column, unit);
    for (std::size_t i = 0; i < values.size(); ++i) points[i].data()[axis] = values[i];
  }
  return scan_from_cloud(points, settings.beams);
}

void check_unit(const Scan& scan) {
  const auto ranges = values_of(scan.points(), [](const Vector3& point) { return point.norm(); });
  // Some scanners write their largest range for a no-return, so look at the near end.
  if (const double near = quantile(ranges, 0.05); near > farthest_near_range) {
    throw InputError(
        "nearly all ranges are over {:.0f} m. If they are in millimetres, pass --range-unit mm",
        near);
  }
}

}  // namespace

ScanSettings settings_for(const ScanSettingsByLaser& all, const std::string& laser) {
  const auto of = [&](const std::string& name) {
    return all.contains(name) ? all.at(name) : ScanSettings{};
  };
  const auto field = [&](auto member) { return of(of(laser).*member ? laser : "").*member; };
  return {field(&ScanSettings::angle_min), field(&ScanSettings::angle_max),
          field(&ScanSettings::angle_increment), field(&ScanSettings::metres_per_unit),
          field(&ScanSettings::beams)};
}

Scan read_scan_file(const std::string& path, const ScanSettings& settings) {
  const std::optional<PointCloud> cloud = read_point_cloud(path);
  const std::vector<ScanMessage> sweeps =
      cloud ? std::vector<ScanMessage>() : laser::read_echoed_scans(path);
  const NumberTable table = cloud || !sweeps.empty() ? NumberTable() : read_number_table(path);
  return naming(path, [&] {
    if (!sweeps.empty()) return laser::median_scan(sweeps, settings);
    const double unit = settings.metres_per_unit.value_or(1);
    Scan scan = cloud ? scan_from_cloud(laser::sensor_points(*cloud, unit), settings.beams)
                      : scan_of_table(table, settings);
    check_unit(scan);
    return scan;
  });
}

}  // namespace rigscope
