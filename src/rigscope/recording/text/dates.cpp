#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "rigscope/recording/text/cells.hpp"

namespace rigscope::reading {
namespace {

// These take the parts of a date off the front of a text.

std::string_view take_digits(std::string_view& text, std::size_t most) {
  std::size_t count = 0;
  while (count < std::min(most, text.size()) && text[count] >= '0' && text[count] <= '9') ++count;
  return std::exchange(text, text.substr(count)).substr(0, count);
}

double value_of_digits(std::string_view figures) {
  double value = 0;
  for (const char digit : figures) value = 10 * value + (digit - '0');
  return value;
}

/// A number of `fewest` to `most` digits, or -1.
int take_number(std::string_view& text, std::size_t fewest, std::size_t most) {
  const std::string_view figures = take_digits(text, most);
  return figures.size() >= fewest ? static_cast<int>(value_of_digits(figures)) : -1;
}

bool take_word(std::string_view& text, std::string_view word) {
  if (!text.starts_with(word)) return false;
  text.remove_prefix(word.size());
  return true;
}

bool take_one_of(std::string_view& text, std::string_view characters) {
  return std::ranges::any_of(characters, [&](char c) { return take_word(text, {&c, 1}); });
}

/// Seconds from 1970 to the day, for year-month-day.
std::optional<std::int64_t> take_iso_date(std::string_view& text) {
  const int year = take_number(text, 4, 4);
  const int month = take_one_of(text, "-/.") ? take_number(text, 1, 2) : -1;
  const int day = take_one_of(text, "-/.") ? take_number(text, 1, 2) : -1;
  if (year < 0 || month < 0 || day < 0) return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::int64_t{86400} * std::chrono::sys_days(date).time_since_epoch().count();
}

/// What follows a date in any other form, such as "01/03/2024" or "1 Mar 2024"; or all the text.
std::string_view after_other_date(std::string_view cell) {
  const std::size_t blank = cell.substr(0, cell.find(':')).rfind(' ');
  if (blank == std::string_view::npos) return cell;
  const std::string_view date = cell.substr(0, blank);
  const auto digits = std::ranges::count_if(date, [](char c) { return c >= '0' && c <= '9'; });
  const bool is_date = digits >= 3 && digits <= 8 && date.size() >= 6 &&
                       std::ranges::count(date, ',') <= 1 &&
                       date.find_first_of(";\t") == std::string_view::npos;
  return is_date ? cell.substr(blank + 1) : cell;
}

/// "13:05:42.25", "1:05 PM", or a spreadsheet's "05:42.3".
std::optional<Stamp> take_time_of_day(std::string_view& text) {
  int first = take_number(text, 1, 3);
  const std::size_t fewest = std::ranges::count(text, ':') >= 2 ? 1 : 2;  // "1:2" is no time.
  const int second = take_word(text, ":") ? take_number(text, fewest, 2) : -1;
  const bool three_parts = take_word(text, ":");
  const int third = three_parts ? take_number(text, 1, 2) : 0;
  if (first < 0 || second < 0 || second > 59 || third < 0 || third > 60) return std::nullopt;
  // After a third colon come whole milliseconds, which WitMotion does not pad with zeros.
  const bool in_milliseconds = three_parts && take_word(text, ":");
  const bool has_fraction = in_milliseconds || take_one_of(text, ".,");
  const std::string_view decimals = take_digits(text, has_fraction ? text.size() : 0);
  const std::size_t places = std::max<std::size_t>(decimals.size(), in_milliseconds ? 3 : 0);
  const double fraction = value_of_digits(decimals) / std::pow(10, places);
  if (!three_parts && has_fraction) return Stamp{60 * first + second, fraction};
  take_word(text, " ");
  if (take_word(text, "PM") || take_word(text, "pm")) {
    first = first % 12 + 12;
  } else if (take_word(text, "AM") || take_word(text, "am")) {
    first %= 12;
  }
  return Stamp{3600 * first + 60 * second + third, fraction};
}

/// Seconds ahead of UTC.
int take_zone(std::string_view& text) {
  if (!take_word(text, "UTC") && !take_word(text, "GMT")) take_one_of(text, "Zz");
  const int sign = take_word(text, "+") ? 1 : take_word(text, "-") ? -1 : 0;
  if (sign == 0) return 0;
  const int hours = take_number(text, 0, 2);
  take_word(text, ":");
  return sign * (3600 * hours + 60 * take_number(text, 0, 2));
}

}  // namespace

std::optional<Stamp> parse_date_time(std::string_view cell) {
  if (cell.size() > 64) return std::nullopt;
  std::string_view text = cell;
  const std::optional<std::int64_t> day = take_iso_date(text);
  if (day && text.empty()) return Stamp{*day, 0};
  if (day && !take_one_of(text, "Tt _")) return std::nullopt;
  if (!day) text = after_other_date(cell);
  std::optional<Stamp> stamp = take_time_of_day(text);
  if (!stamp) return std::nullopt;
  stamp->whole += day.value_or(0) - take_zone(text);
  return text.empty() ? stamp : std::nullopt;
}

}  // namespace rigscope::reading
