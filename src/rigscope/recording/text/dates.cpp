#include <algorithm>
#include <chrono>

#include "rigscope/recording/text/cells.hpp"

namespace rigscope::reading {
namespace {

/// Takes the parts of a date off the front of a text.
class DateText {
 public:
  explicit DateText(std::string_view text) : text_(text) {}

  /// A number of `fewest` to `most` digits, or -1.
  int number(std::size_t fewest, std::size_t most) {
    int value = 0;
    std::size_t count = 0;
    for (; count < most && at_digit(); ++count) value = 10 * value + take_digit();
    return count >= fewest ? value : -1;
  }
  double fraction() {
    double digits = 0;
    double scale = 1;
    for (; at_digit(); scale *= 10) digits = 10 * digits + take_digit();
    return digits / scale;
  }
  bool take_one_of(std::string_view characters) {
    if (text_.empty() || characters.find(text_[0]) == std::string_view::npos) return false;
    text_.remove_prefix(1);
    return true;
  }
  bool take(std::string_view word) {
    if (!text_.starts_with(word)) return false;
    text_.remove_prefix(word.size());
    return true;
  }
  [[nodiscard]] bool done() const { return text_.empty(); }

 private:
  [[nodiscard]] bool at_digit() const { return !done() && text_[0] >= '0' && text_[0] <= '9'; }
  int take_digit() {
    const int digit = text_[0] - '0';
    text_.remove_prefix(1);
    return digit;
  }

  std::string_view text_;
};

/// Seconds from 1970 to the day, for year-month-day.
std::optional<std::int64_t> take_iso_date(DateText& text) {
  const int year = text.number(4, 4);
  const int month = text.take_one_of("-/.") ? text.number(1, 2) : -1;
  const int day = text.take_one_of("-/.") ? text.number(1, 2) : -1;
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
std::optional<Stamp> take_time_of_day(DateText& text) {
  int first = text.number(1, 3);
  const int second = text.take(":") ? text.number(2, 2) : -1;
  const bool three_parts = text.take(":");
  const int third = three_parts ? text.number(2, 2) : 0;
  if (first < 0 || second < 0 || second > 59 || third < 0 || third > 60) return std::nullopt;
  const bool has_fraction = text.take_one_of(three_parts ? ".,:" : ".,");
  const double fraction = has_fraction ? text.fraction() : 0;
  if (!three_parts && has_fraction) return Stamp{60 * first + second, fraction};
  text.take(" ");
  if (text.take("PM") || text.take("pm")) {
    first = first % 12 + 12;
  } else if (text.take("AM") || text.take("am")) {
    first %= 12;
  }
  return Stamp{3600 * first + 60 * second + third, fraction};
}

/// Seconds ahead of UTC.
int take_zone(DateText& text) {
  if (!text.take("UTC") && !text.take("GMT")) text.take_one_of("Zz");
  const int sign = text.take("+") ? 1 : text.take("-") ? -1 : 0;
  if (sign == 0) return 0;
  const int hours = text.number(0, 2);
  text.take(":");
  return sign * (3600 * hours + 60 * text.number(0, 2));
}

}  // namespace

std::optional<Stamp> parse_date_time(std::string_view cell) {
  if (cell.size() > 64) return std::nullopt;
  DateText text(cell);
  const std::optional<std::int64_t> day = take_iso_date(text);
  if (day && text.done()) return Stamp{*day, 0};
  if (day && !text.take_one_of("Tt _")) return std::nullopt;
  if (!day) text = DateText(after_other_date(cell));
  std::optional<Stamp> stamp = take_time_of_day(text);
  if (!stamp) return std::nullopt;
  stamp->whole += day.value_or(0) - take_zone(text);
  return text.done() ? stamp : std::nullopt;
}

}  // namespace rigscope::reading
