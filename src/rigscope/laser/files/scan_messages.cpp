#include "rigscope/laser/files/scan_messages.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope::laser {
namespace {

/// The first row's frame, which a table of numbers leaves out.
std::string echoed_frame(const std::string& text) {
  const std::size_t start = lower_case(text).find("field.header.frame_id");
  if (start == std::string::npos) return "";
  const std::size_t header = text.rfind('\n', start) + 1;
  const std::size_t row = text.find_first_not_of('\n', text.find('\n', start));
  const std::size_t cut = text.find_last_of(",;\t", start);
  if (row == std::string::npos || cut == std::string::npos) return "";
  const auto column = std::count(&text[header], &text[start], text[cut]);
  const auto cells =
      split(std::string_view(text).substr(row, text.find('\n', row) - row), text[cut]);
  std::string frame(column < std::ssize(cells) ? trim(cells[column]) : "");
  std::erase(frame, '"');
  return frame;
}

}  // namespace

Scan median_scan(std::vector<ScanMessage> sweeps, const ScanSettings& settings) {
  // Some drivers change their angles from sweep to sweep; only like sweeps can be combined.
  const ScanMessage first = sweeps.front();
  std::erase_if(sweeps, [&](const ScanMessage& sweep) {
    return sweep.ranges.size() != first.ranges.size() || sweep.angle_min != first.angle_min;
  });
  std::vector<double> ranges;
  for (std::size_t beam = 0; beam < first.ranges.size(); ++beam) {
    auto returns = values_of(sweeps, [&](const ScanMessage& sweep) { return sweep.ranges[beam]; });
    std::erase_if(returns, [](double range) { return !(range > 0 && range < infinity); });
    ranges.push_back(2 * returns.size() >= sweeps.size() ? median(returns) : infinity);
  }
  Scan scan = scan_from_ranges(first.angle_min, first.angle_increment, ranges, settings.beams);
  scan.frame = first.frame_id;
  return scan;
}

std::vector<Vector3> sensor_points(const PointCloud& cloud, double metres_per_unit) {
  const auto [x, y, z, qw, qx, qy, qz] = cloud.viewpoint;
  const Quaternion turn(qw, qx, qy, qz);
  const Vector3 origin(x, y, z);
  if (!origin.allFinite() || !std::isfinite(turn.norm()))
    throw InputError("its VIEWPOINT is not finite");
  const Matrix3 back =
      turn.norm() > 0 ? turn.normalized().conjugate().toRotationMatrix() : Matrix3::Identity();
  return values_of(cloud.points, [&](const std::array<double, 3>& given) -> Vector3 {
    const Vector3 point(given.data());  // All zero is no return, wherever the sensor is.
    return point.isZero(0) ? point : Vector3(metres_per_unit * (back * (point - origin)));
  });
}

std::vector<ScanMessage> read_echoed_scans(const std::string& path) {
  const std::string text = read_text_file(path);
  if (lower_case(text).find("field.ranges0") == std::string::npos) return {};
  const reading::NumberTable table = reading::read_number_table(path);
  const std::string frame = echoed_frame(text);
  std::vector<const std::vector<double>*> beams;
  for (std::size_t i = 0; i < table.names.size(); ++i) {
    const std::string name = lower_case(table.names[i]);
    constexpr std::string_view prefix = "field.ranges";
    const double beam =
        name.starts_with(prefix) ? parse_number(name.substr(prefix.size())).value_or(-1) : -1;
    if (beam < 0 || beam > max_scan_beams) continue;
    beams.resize(std::max(beams.size(), static_cast<std::size_t>(beam) + 1));
    beams[static_cast<std::size_t>(beam)] = &table.columns[i];
  }
  if (beams.size() > 2 * table.names.size())
    throw InputError(path + ": most of its ranges' columns are missing");
  std::vector<ScanMessage> sweeps(table.rows());
  for (std::size_t row = 0; row < sweeps.size(); ++row) {
    const auto field = [&](const std::string& name) {
      const std::vector<double>* column = table.find("field." + name);
      if (column == nullptr) throw InputError("{}: it has no column field.{}", path, name);
      return (*column)[row];
    };
    const double stamp = field("header.stamp");
    ScanMessage& sweep = sweeps[row];
    sweep = {.stamp_ns = std::abs(stamp) < 9e18 ? std::llround(stamp) : 0,
             .angle_min = field("angle_min"),
             .angle_increment = field("angle_increment"),
             .range_min = field("range_min"),
             .range_max = field("range_max"),
             .frame_id = frame};
    for (const std::vector<double>* column : beams) {
      const double range = column == nullptr ? missing_value : (*column)[row];
      sweep.ranges.push_back(range >= sweep.range_min && range <= sweep.range_max ? range
                                                                                  : missing_value);
    }
  }
  return sweeps;
}

}  // namespace rigscope::laser
