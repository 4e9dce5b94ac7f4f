#include "rigscope/recording/text/serial_lines.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

bool is_word_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

std::optional<Stamp> take_monitor_time(std::string_view& text) {
  constexpr std::size_t longest_stamp = 40;
  const std::string_view front = text.substr(0, longest_stamp);
  const bool in_brackets = text.starts_with('[');
  const std::size_t end = front.find(in_brackets ? "]" : "->");
  const std::size_t stop =
      end != std::string_view::npos ? end : front.find_first_of(",;\t >", front.find(':'));
  if (stop == std::string_view::npos || front.find(':') > stop) return std::nullopt;
  const std::optional<Stamp> time =
      parse_date_time(trim(front.substr(in_brackets ? 1 : 0, stop - (in_brackets ? 1 : 0))));
  if (time) text.remove_prefix(stop + (text.substr(stop).starts_with("->") ? 2 : 1));
  return time;
}

/// NMEA's: the exclusive or of all between "$" and "*", as two hexadecimal digits.
std::optional<bool> take_checksum(std::string_view& text) {
  const std::size_t star = text.rfind('*');
  if (!text.starts_with('$') || star == std::string_view::npos) return std::nullopt;
  const std::string_view given = text.substr(star + 1);
  text = text.substr(0, star);
  unsigned sum = 0;
  for (const unsigned char c : text.substr(1)) sum ^= c;
  return given == fmt::format("{:02X}", sum);
}

/// The length of the number at `at`, or 0. Digits within a word, as in "MPU6050", are none.
std::size_t number_at(std::string_view text, std::size_t at, char decimal, double& value) {
  constexpr std::string_view typeset_minus = "−";
  if (text.substr(at).starts_with(typeset_minus)) {
    const std::string_view rest = text.substr(at + typeset_minus.size());
    const std::size_t length =
        rest.empty() || rest.starts_with(typeset_minus) ? 0 : number_at(rest, 0, decimal, value);
    value = -value;
    return length > 0 ? length + typeset_minus.size() : 0;
  }
  const char before = at > 0 ? text[at - 1] : ' ';
  const bool has_sign = text[at] == '-' || text[at] == '+';
  if (before == '^' || before == decimal ||
      (has_sign ? std::isdigit(static_cast<unsigned char>(before)) != 0
                : is_word_character(before)))
    return 0;
  if (before == '-' && at > 1 && text[at - 2] == '^') return 0;
  const char* const begin = text.data() + at;
  const char* const end = text.data() + text.size();
  const bool overflowed = text.substr(at).starts_with("ovf");  // Arduino's word for a huge number.
  const auto result =
      fast_float::from_chars_advanced(begin + (text[at] == '+' ? 1 : 0), end, value,
                                      fast_float::parse_options(fast_float::general, decimal));
  if (result.ec != std::errc() && !overflowed) return 0;
  const char* const stop = overflowed ? begin + 3 : result.ptr;
  if (!overflowed && std::isfinite(value)) return stop - begin;
  value = missing_value;
  return stop != end && is_word_character(*stop) ? 0 : stop - begin;  // "info" is no infinity.
}

/// VectorNav's sentences, as stems of vectors and names of scalars, each with its unit.
std::vector<TableColumn> vectornav_columns(std::string_view sentence) {
  const std::string angles = "yaw deg,pitch deg,roll deg";
  const std::string all = "mag_ gauss,accel_ m/s^2,gyro_ rad/s";
  const std::map<std::string_view, std::string> layouts{
      {"YPR", angles},
      {"QTN", "quat_ ,quat_w "},
      {"MAG", "mag_ gauss"},
      {"ACC", "accel_ m/s^2"},
      {"GYR", "gyro_ rad/s"},
      {"MAR", all},
      {"YMR", angles + ',' + all},
      {"QMR", "quat_ ,quat_w ," + all},
      {"YBA", angles + ",free_accel_ m/s^2,gyro_ rad/s"},
      {"YIA", angles + ",free_accel_ m/s^2,gyro_ rad/s"},
      {"IMU", all + ",temperature degC,pressure kPa"}};
  const auto layout =
      sentence.starts_with("$VN") ? layouts.find(sentence.substr(3, 3)) : layouts.end();
  std::vector<TableColumn> columns;
  for (const std::string& field :
       layout == layouts.end() ? std::vector<std::string>() : split(layout->second, ',')) {
    const std::vector<std::string> words = split(field, ' ');
    for (const std::string& axis : split(words[0].ends_with('_') ? "x,y,z" : "", ',')) {
      columns.emplace_back().name = words[0] + axis;
      columns.back().unit = words[1];
    }
  }
  return columns;
}

std::string without_punctuation(std::string_view text) {
  constexpr std::string_view punctuation = " \t,;|:={}\"'<>";
  text.remove_prefix(std::min(text.find_first_not_of(punctuation), text.size()));
  text = text.substr(0, text.find_last_not_of(punctuation) + 1);
  // The bracket that opens or closes a list of numbers belongs to no name.
  if (text.ends_with('(') || text.ends_with('['))
    return without_punctuation(text.substr(0, text.size() - 1));
  if (text.starts_with(')') || text.starts_with(']')) return without_punctuation(text.substr(1));
  return to_utf8(text.substr(0, 100));
}

/// Takes the unit of the number before off the front of a text. "g" in "g: 0.1" is a name instead.
std::string take_unit(std::string_view& text, bool is_last) {
  text = text.substr(std::min(text.find_first_not_of(' '), text.size()));
  const std::size_t end = std::min(text.find_first_of(" \t,;|:="), text.size());
  const std::string word = to_utf8(text.substr(0, end));
  const std::string_view after = text.substr(end);
  const bool is_name = !is_last && (trim(after).empty() ? word.size() <= 1 && word != "g"
                                                        : trim(after).find_first_of(":=") == 0);
  if (word.empty() || is_name || !looks_like_unit(word)) return "";
  text = after;
  return tidy_unit(word);
}

/// One name before several numbers names a vector, or numbers them.
void name_run(std::span<TableColumn> run) {
  const std::string stem = run[0].name;
  if (run.size() == 1 || stem.empty()) return;
  constexpr std::array accel_and_gyro{"ax", "ay", "az", "gx", "gy", "gz"};  // I2Cdevlib's "a/g:".
  for (std::size_t i = 0; i < run.size(); ++i) {
    run[i].name = stem == "a/g" && run.size() == 6 ? accel_and_gyro[i]
                  : run.size() == 3                ? stem + '_' + "xyz"[i]
                                                   : stem + std::to_string(i + 1);
  }
}

/// In "Rotation X: 1, Y: 2, Z: 3 rad/s" the name and the unit hold for all three.
void share_within_vectors(std::vector<TableColumn>& columns) {
  for (std::size_t i = 0; i + 2 < columns.size(); ++i) {
    const std::span<TableColumn> xyz(&columns[i], 3);
    const std::string stem = xyz[0].name.substr(0, xyz[0].name.size() - 1);
    const auto has_axis = [&](std::size_t k) {
      return lower_case(xyz[k].name).ends_with("xyz"[k]);
    };
    if (!has_axis(0) || !has_axis(1) || !has_axis(2)) continue;
    const std::string unit = xyz[0].unit.empty() ? xyz[2].unit : xyz[0].unit;
    // A tag before the first name, as in "imu: ax", is no part of it.
    const std::string like_y = xyz[1].name.substr(0, xyz[1].name.size() - 1) + xyz[0].name.back();
    if (like_y.size() > 1 && xyz[0].name.ends_with(' ' + like_y)) xyz[0].name = like_y;
    for (TableColumn& column : xyz) {
      if (column.name.size() == 1) column.name.insert(0, stem);
      if (column.unit.empty()) column.unit = unit;
    }
  }
}

}  // namespace

std::string_view Headings::apply(std::string_view line) {
  constexpr std::size_t deepest = 8;
  constexpr std::size_t longest_heading = 60;
  constexpr std::size_t most_axes = 4;
  if (open_.empty() && !trim(line).ends_with(':')) return line;
  std::string_view rest = line;
  take_monitor_time(rest);
  const std::size_t indent = std::min(rest.find_first_not_of(" \t"), rest.size());
  const std::string_view words = trim(rest);
  const std::size_t label = words.find_first_of(":=");
  const bool is_heading =
      words.size() > 2 && words.size() < longest_heading && label == words.size() - 1;
  // Without an indent, a heading holds only for bare axes, or for one line of bare numbers.
  const auto holds = [&](const Heading& heading) {
    if (label == std::string_view::npos)
      return heading.lines_below == 0 && !words.empty() && !words.starts_with("- ");
    return indent > heading.indent || (label == 1 && heading.lines_below < most_axes);
  };
  while (!open_.empty() && !holds(open_.back())) open_.pop_back();
  for (Heading& heading : open_) ++heading.lines_below;
  if (is_heading && open_.size() < deepest)
    open_.push_back({std::string(words.substr(0, label)), indent});
  if (is_heading || open_.empty()) return line;
  text_ = line.substr(0, line.size() - rest.size() + indent);
  for (const Heading& heading : open_) text_.append(heading.name).push_back('.');
  if (label == std::string_view::npos) text_.replace(text_.size() - 1, 1, ": ");
  return text_.append(words);
}

void parse_serial_line(std::string_view text, char decimal, SerialLine& line) {
  text = trim(text);
  line.time = take_monitor_time(text);
  line.rest = text = trim(text);
  line.checksum_is_right = take_checksum(text);
  line.numbers.clear();
  line.texts.clear();
  line.shape.clear();
  std::size_t start = 0;
  const auto end_text = [&](std::size_t end) {
    line.texts.push_back(text.substr(start, end - start));
    std::ranges::copy_if(line.texts.back(), std::back_inserter(line.shape),
                         [](unsigned char c) { return c > ' '; });
    line.shape += '\n';
  };
  for (std::size_t at = 0; at < text.size();) {
    double value = 0;
    const std::size_t length = number_at(text, at, decimal, value);
    if (length > 0) {
      if (line.numbers.size() == max_columns)
        throw InputError("a row is past the limit of 65,536 columns");
      end_text(at);
      line.numbers.push_back(value);
      start = at + length;
    }
    at += std::max<std::size_t>(length, 1);
  }
  end_text(text.size());
}

std::vector<TableColumn> name_numbers(const SerialLine& line) {
  const std::size_t count = line.numbers.size();
  std::vector<TableColumn> columns = vectornav_columns(line.texts[0]);
  const std::size_t known = columns.size() <= count ? columns.size() : 0;
  columns.resize(known);
  columns.resize(count);
  for (std::size_t i = known; i <= count; ++i) {
    std::string_view text = line.texts[i];
    if (std::string unit = i > known ? take_unit(text, i == count) : ""; !unit.empty())
      columns[i - 1].unit = std::move(unit);
    if (i == count) break;
    auto [name, unit] = split_unit(without_punctuation(text));
    columns[i].name = std::move(name);
    columns[i].unit = std::move(unit);
  }
  for (std::size_t start = known, end = known; start < count; start = end) {
    for (end = start + 1; end < count && columns[end].name.empty();) ++end;
    name_run(std::span(columns).subspan(start, end - start));
  }
  share_within_vectors(columns);
  for (TableColumn& column : columns) column.unit_source = Provenance::file;
  return columns;
}

}  // namespace rigscope::reading
