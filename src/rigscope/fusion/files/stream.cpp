#include "rigscope/fusion/files/stream.hpp"

#include <fmt/format.h>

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

/// Sets `kind` to the first word, or to nothing for a blank line or a comment; then the numbers,
/// with NaN for an empty cell. Throws InputError if they are not those of a sample or a fix.
void parse_line(std::string_view text, reading::Cells& cells, std::string& kind,
                std::vector<double>& numbers) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text = trim(text.substr(0, text.find('#')));
  kind.clear();
  numbers.clear();
  if (text.find_first_not_of(",; \t") == std::string_view::npos) return;
  kind = lower_case(text.substr(text.starts_with('"') ? 1 : 0, 3));  // Even of a line that is torn.
  // The first word is followed by the delimiter. Beside any but the comma, decimals may use commas.
  const std::size_t after = text.find_first_not_of(' ', text.find_first_of(",; \t"));
  const bool marked = after != std::string_view::npos && (text[after] == ',' || text[after] == ';');
  const char delimiter = marked ? text[after] : ' ';
  const char decimal = delimiter != ',' && text.find('.') == std::string_view::npos ? ',' : '.';
  reading::split_cells(text, delimiter, cells);
  if (cells.front().size() != 3 || (kind != "imu" && kind != "fix"))
    throw InputError("it must start with imu or fix");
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
}

/// Lines that end in a line feed, a carriage return or both. It never waits for more than the line.
class LineReader {
 public:
  explicit LineReader(std::istream& in) : in_(*in.rdbuf()) {}

  /// Keeps one byte more than `longest_line` at most. Returns false at the end of the input.
  bool next(std::string& line) {
    line.clear();
    int byte = in_.sbumpc();
    if (byte == '\n' && after_return_) byte = in_.sbumpc();
    for (; byte != '\n' && byte != '\r'; byte = in_.sbumpc()) {
      if (byte == std::streambuf::traits_type::eof()) return !line.empty();
      if (line.size() <= longest_line) line += static_cast<char>(byte);
    }
    after_return_ = byte == '\r';
    return true;
  }

 private:
  std::streambuf& in_;
  bool after_return_ = false;
};

Fix to_fix(const std::vector<double>& v) {
  Fix fix{v[0], Vector3(&v[1])};
  if (v.size() >= 8 && Vector3(&v[5]).allFinite())
    fix.orientation = Quaternion(v[4], v[5], v[6], v[7]);
  if (const Vector3 sd(&v.back() - 2); v.size() % 4 == 3 && sd.allFinite()) fix.deviation = sd;
  return fix;
}

}  // namespace

StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration,
                          const std::function<void(const std::string&)>& warn) {
  constexpr std::size_t most_complaints = 10;  // In a row; more are another kind of input.
  LineReader lines(in);
  std::string text;
  reading::Cells cells;
  std::string kind;
  std::vector<double> v;
  std::size_t skipped = 0;
  std::size_t complaints = 0;
  bool any_read = false;
  std::string first_complaint;
  std::string row(trajectory_header);
  for (std::size_t number = 1;; ++number) {
    if (!row.empty() && !(out << row).flush()) throw InputError("the poses could not be written");
    row.clear();
    if (!lines.next(text)) break;
    bool torn = false;
    ImuSample sample{missing_value};
    try {
      parse_line(text, cells, kind, v);
      if (kind.empty()) continue;
      if (text.size() > longest_line) throw InputError("it is longer than {} bytes", longest_line);
      any_read = true;
      complaints = 0;
      if (kind == "fix") {
        filter.add_fix(to_fix(v));
      } else {
        sample = {v[0], Vector3(&v[1]), Vector3(&v[4])};
        if (calibration) sample = calibration->apply(sample, v.size() == 8 ? v[7] : missing_value);
      }
    } catch (const InputError& error) {
      torn = true;
      const std::string complaint =
          fmt::format("standard input, line {}: {}", number, error.what());
      if (first_complaint.empty()) first_complaint = complaint;
      if (++complaints <= most_complaints)
        warn(complaint + (kind == "imu" ? "; its row is not valid" : "; passed over"));
    }
    if (kind == "imu") {
      const TrackPoint point = filter.add_sample(sample);
      if (point.reason == Reason::bad_sample) ++skipped;
      append_trajectory_row(row, point);
    }
    while (const std::optional<Notice> notice = filter.take_notice()) {
      if (!torn || notice->kind != Notice::Kind::bad_sample) warn(notice->message());
    }
  }
  if (!any_read && !first_complaint.empty()) throw InputError(first_complaint);
  return {filter.counts(), skipped};
}

StreamCounts stream_poses(std::istream& in, std::ostream& out, LiveFilter& filter,
                          const std::optional<ImuCalibration>& calibration) {
  return stream_poses(in, out, filter, calibration, [](const std::string&) {});
}

}  // namespace rigscope
