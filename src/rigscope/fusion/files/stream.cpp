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

struct Line {
  std::string kind;
  std::vector<double> numbers;  ///< NaN for an empty cell.

  [[nodiscard]] bool has_usual_length() const {
    const std::size_t count = numbers.size();
    return count == 7 || count == 8 || (kind == "fix" && (count == 4 || count == 11));
  }
  [[nodiscard]] Vector3 vector(std::size_t first) const { return Vector3(&numbers[first]); }
};

/// Leaves the kind empty for a blank line or a comment.
void parse_line(std::string_view text, reading::Cells& cells, Line& line) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text = trim(text.substr(0, text.find('#')));
  line.kind.clear();
  line.numbers.clear();
  if (text.find_first_not_of(",; \t") == std::string_view::npos) return;
  // The first word is followed by the delimiter. Beside any but the comma, decimals may use commas.
  const std::size_t after = text.find_first_not_of(' ', text.find_first_of(",; \t"));
  const bool marked = after != std::string_view::npos && (text[after] == ',' || text[after] == ';');
  const char delimiter = marked ? text[after] : ' ';
  const char decimal = delimiter != ',' && text.find('.') == std::string_view::npos ? ',' : '.';
  reading::split_cells(text, delimiter, cells);
  line.kind = lower_case(cells.front());
  if (line.kind != "imu" && line.kind != "fix") throw InputError("it must start with imu or fix");
  for (std::size_t i = 1; i < cells.size(); ++i) {
    const std::optional<double> number = reading::parse_cell(cells[i], decimal);
    if (!number) throw InputError("'{}' is not a number", printable(cells[i].substr(0, 40)));
    line.numbers.push_back(*number);
  }
  // Delimiters at the end of the line.
  while (!line.has_usual_length() && !line.numbers.empty() && std::isnan(line.numbers.back())) {
    line.numbers.pop_back();
  }
}

Fix to_fix(const Line& line) {
  const std::size_t count = line.numbers.size();
  if (!line.has_usual_length()) {
    throw InputError("a fix is t,x,y,z, then optionally qw,qx,qy,qz, then optionally sx,sy,sz");
  }
  Fix fix{line.numbers[0], line.vector(1)};
  if (count >= 8 && line.vector(5).allFinite()) {
    fix.orientation =
        Quaternion(line.numbers[4], line.numbers[5], line.numbers[6], line.numbers[7]);
  }
  if (count % 4 == 3 && line.vector(count - 3).allFinite()) fix.deviation = line.vector(count - 3);
  return fix;
}

ImuSample to_sample(const Line& line, const std::optional<ImuCalibration>& calibration) {
  const std::size_t count = line.numbers.size();
  if (!line.has_usual_length()) {
    throw InputError("an IMU sample is t,gx,gy,gz,ax,ay,az, then optionally the temperature");
  }
  const ImuSample raw{line.numbers[0], line.vector(1), line.vector(4)};
  return calibration ? calibration->apply(raw, count == 8 ? line.numbers[7] : missing_value) : raw;
}

}  // namespace

StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration) {
  std::array<char, longest_line> text{};
  reading::Cells cells;
  Line line;
  std::size_t skipped = 0;
  std::string row(trajectory_header);
  for (std::size_t number = 1;; ++number) {
    if (!row.empty() && !(out << row).flush()) throw InputError("the poses could not be written");
    row.clear();
    if (!in.getline(text.data(), text.size()) && in.eof()) return {filter.counts(), skipped};
    try {
      if (in.fail()) throw InputError("it is longer than {} bytes", longest_line);
      parse_line(text.data(), cells, line);
      if (line.kind == "fix") filter.add_fix(to_fix(line));
      if (line.kind != "imu") continue;
      const ImuSample sample = to_sample(line, calibration);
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
