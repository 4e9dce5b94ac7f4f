#include "rigscope/fusion/files/stream.hpp"

#include <array>
#include <cmath>
#include <istream>
#include <ostream>

#include "rigscope/core/error.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/recording/text/cells.hpp"

namespace rigscope {
namespace {

constexpr std::size_t longest_line = 4096;

/// Fills in the numbers, with NaN for an empty cell, and returns the first word: empty for a blank
/// line or a comment.
std::string parse_line(std::string_view text, reading::Cells& cells, std::vector<double>& numbers) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text = trim(text.substr(0, text.find('#')));
  numbers.clear();
  if (text.find_first_not_of(",; \t") == std::string_view::npos) return "";
  // The first word is followed by the delimiter. Beside any but the comma, decimals may use commas.
  const std::size_t after = text.find_first_not_of(' ', text.find_first_of(",; \t"));
  const bool marked = after != std::string_view::npos && (text[after] == ',' || text[after] == ';');
  const char delimiter = marked ? text[after] : ' ';
  const char decimal = delimiter != ',' && text.find('.') == std::string_view::npos ? ',' : '.';
  reading::split_cells(text, delimiter, cells);
  std::string kind = lower_case(cells.front());
  if (kind != "imu" && kind != "fix") throw InputError("it must start with imu or fix");
  for (std::size_t i = 1; i < cells.size(); ++i) {
    const std::optional<double> number = reading::parse_cell(cells[i], decimal);
    if (!number) throw InputError("'{}' is not a number", printable(cells[i].substr(0, 40)));
    numbers.push_back(*number);
  }
  for (std::size_t n = numbers.size(); n != 7 && n != 8 && (kind != "fix" || (n != 4 && n != 11));
       --n) {
    if (n == 0 || !std::isnan(numbers.back())) {
      throw InputError(
          kind == "fix" ? "a fix is t,x,y,z, then optionally qw,qx,qy,qz, then optionally sx,sy,sz"
                        : "an IMU sample is t,gx,gy,gz,ax,ay,az, then optionally the temperature");
    }
    numbers.pop_back();  // A delimiter at the end of the line.
  }
  return kind;
}

Fix to_fix(const std::vector<double>& v) {
  Fix fix{v[0], Vector3(&v[1])};
  if (v.size() >= 8 && Vector3(&v[5]).allFinite())
    fix.orientation = Quaternion(v[4], v[5], v[6], v[7]);
  if (const Vector3 sd(&v.back() - 2); v.size() % 4 == 3 && sd.allFinite()) fix.deviation = sd;
  return fix;
}

}  // namespace

StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration) {
  std::array<char, longest_line> text{};
  reading::Cells cells;
  std::vector<double> v;
  std::size_t skipped = 0;
  std::string row(trajectory_header);
  for (std::size_t number = 1;; ++number) {
    if (!row.empty() && !(out << row).flush()) throw InputError("the poses could not be written");
    row.clear();
    if (!in.getline(text.data(), text.size()) && in.eof()) return {filter.counts(), skipped};
    try {
      if (in.fail()) throw InputError("it is longer than {} bytes", longest_line);
      const std::string kind = parse_line(text.data(), cells, v);
      if (kind == "fix") filter.add_fix(to_fix(v));
      if (kind != "imu") continue;
      ImuSample sample{v[0], Vector3(&v[1]), Vector3(&v[4])};
      if (calibration) sample = calibration->apply(sample, v.size() == 8 ? v[7] : missing_value);
      if (filter.accepts(sample)) {
        append_trajectory_row(row, filter.add_sample(sample));
      } else {
        ++skipped;
      }
    } catch (const InputError& error) {
      throw InputError("standard input, line {}: {}", number, error.what());
    }
  }
}

}  // namespace rigscope
