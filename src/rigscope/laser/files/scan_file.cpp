#include "rigscope/laser/files/scan_file.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;

/// A scan with hardly a range below this was written in another unit than metres.
constexpr double farthest_near_range = 50;
constexpr double end_angle_slack = 1.5;  ///< Beams: drivers differ on whether the last one counts.
constexpr double even_step_slack = 0.3;  ///< Of a step: angles may be rounded in a table.

std::vector<std::string> words_of(const std::string& line) {
  std::istringstream stream(line);
  return {std::istream_iterator<std::string>(stream), {}};
}

bool is_pcd(const std::string& text) {
  constexpr std::size_t longest_header = 2000;  // Bytes: ten short lines and some comments.
  const std::string start = "\n" + text.substr(0, longest_header);
  return start.find("\nFIELDS") != std::string::npos && start.find("\nDATA") != std::string::npos;
}

std::vector<Vector3> pcd_points(const std::string& text) {
  std::map<std::string, std::vector<std::string>> header;
  std::map<std::string, std::size_t> columns;  // A field may take several.
  std::vector<Vector3> points;
  std::istringstream lines(lower_case(text));
  std::size_t number = 0;
  std::string line;
  for (; !header.contains("data") && std::getline(lines, line); ++number) {
    if (const auto words = words_of(line); !words.empty()) header[words[0]] = words;
  }
  if (header["data"].size() != 2 || header["data"][1] != "ascii") {
    throw InputError("only ASCII PCD is read; convert it with pcl_convert_pcd_ascii_binary");
  }
  header["count"].resize(header["fields"].size());
  for (std::size_t i = 1, column = 0; i < header["fields"].size(); ++i) {
    columns[header["fields"][i]] = column;
    column += std::lround(std::clamp(parse_number(header["count"][i]).value_or(1), 0.0, 1e6));
  }
  for (const char* axis : {"x", "y"}) {
    if (!columns.contains(axis)) throw InputError("FIELDS has no {}", axis);
  }
  while (++number, points.size() <= max_scan_beams && std::getline(lines, line)) {
    const std::vector<std::string> words = words_of(line);
    if (words.empty() || words[0].starts_with('#')) continue;
    const auto value = [&](const char* axis) {
      if (columns[axis] >= words.size()) throw InputError("line {} is cut short", number);
      const std::string& word = words[columns[axis]];
      if (word.ends_with("nan") || word.ends_with("inf")) return missing_value;
      if (const std::optional<double> parsed = parse_number(word)) return *parsed;
      throw InputError("line {}: '{}' is not a number", number, word.substr(0, 30));
    };
    points.push_back({value("x"), value("y"), columns.contains("z") ? value("z") : 0});
  }
  header["points"].resize(2);
  if (points.size() <= max_scan_beams &&
      parse_number(header["points"][1]).value_or(0) > static_cast<double>(points.size())) {
    throw InputError("it is cut short: {} of {} points", points.size(), header["points"][1]);
  }
  return points;
}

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
  if ((table.find("x") == nullptr) != (table.find("y") == nullptr)) {
    throw InputError("it needs both an x and a y column of plain numbers");
  }
  if (table.columns.size() == 1) return scan_of_list(column_in_si(table, 0, unit), settings);
  if (table.rows() == 1) {
    return scan_of_list(values_of(table.columns, [&](auto& c) { return unit * c[0]; }), settings);
  }
  if (const auto range = find_column(table, {"range", "ranges", "distance", "r"});
      range && table.find("x") == nullptr) {
    const auto angle = find_column(table, {"angle", "theta", "bearing", "azimuth"});
    const std::vector<double> ranges = column_in_si(table, *range, unit);
    return angle ? scan_of_polar(column_in_si(table, *angle, 1), ranges, settings)
                 : scan_of_list(ranges, settings);
  }
  const bool is_named = table.find("x") != nullptr;
  if (!is_named && (table.columns.size() > 3 || looks_polar(table))) {
    throw InputError("its columns are unclear: name them x,y or angle,range in a header line");
  }
  std::vector<Vector3> points(table.rows(), Vector3::Zero());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto column =
        is_named ? find_column(table, {std::string_view("xyz").substr(axis, 1)}) : axis;
    if (!column || *column >= table.columns.size()) continue;
    const std::vector<double> values = column_in_si(table, *column, unit);
    for (std::size_t i = 0; i < values.size(); ++i) points[i].data()[axis] = values[i];
  }
  return scan_from_points(points, settings.beams);
}

void check_unit(const Scan& scan) {
  std::vector<double> ranges = values_of(scan.beams, &Beam::range);
  std::erase(ranges, infinity);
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
  const std::string text = read_text_file(path);
  const std::optional<NumberTable> table =
      is_pcd(text) ? std::nullopt : std::optional(read_number_table(path));
  return naming(path, [&] {
    std::vector<Vector3> points = table ? std::vector<Vector3>() : pcd_points(text);
    for (Vector3& point : points) point *= settings.metres_per_unit.value_or(1);
    Scan scan = table ? scan_of_table(*table, settings) : scan_from_points(points, settings.beams);
    check_unit(scan);
    return scan;
  });
}

}  // namespace rigscope
