#include "rigscope/recording/clouds/point_layout.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope::reading {
namespace {

double load_coordinate(const char* bytes, FieldType type, bool big_endian) {
  const auto as = [&]<class Signed>(Signed /*type*/) {
    return type.kind == 'i'
               ? static_cast<double>(load<Signed>(bytes, big_endian))
               : static_cast<double>(load<std::make_unsigned_t<Signed>>(bytes, big_endian));
  };
  if (type.kind == 'f') {
    return type.size == 4 ? load<float>(bytes, big_endian) : load<double>(bytes, big_endian);
  }
  if (type.size <= 2) return type.size == 1 ? as(std::int8_t{}) : as(std::int16_t{});
  return type.size == 4 ? as(std::int32_t{}) : as(std::int64_t{});
}

void check_point_count(std::size_t count) {
  if (count > max_cloud_points)
    throw InputError("it has over {} points, the limit", max_cloud_points);
}

}  // namespace

void PointLayout::add(std::string_view name, FieldType type, std::size_t count) {
  const std::size_t axis = name.size() == 1 ? std::string_view("xyzXYZ").find(name) : name.npos;
  if (axis != name.npos && count > 0 && !axes[axis % 3]) axes[axis % 3] = {type, bytes, words};
  bytes += type.size * count;
  words += count;
}

void PointLayout::check() const {
  if (!axes[0] || !axes[1]) throw InputError("its points have no field {}", axes[0] ? 'y' : 'x');
  for (const std::optional<Axis>& axis : axes) {
    if (!axis) continue;
    const auto [kind, size] = axis->type;
    const bool is_known = kind == 'f' ? size >= 4 : kind == 'i' || kind == 'u';
    if (!is_known || !std::has_single_bit(size) || size > 8 || axis->byte + size > bytes) {
      throw InputError("x, y and z must be integers or floats that lie within each point");
    }
  }
}

WordLines::WordLines(std::string_view text) : rest_(text) {
  const std::size_t first = text.find_first_of("\r\n");
  if (first != text.npos && !text.substr(first).starts_with("\r\n")) line_end_ = text[first];
}

bool WordLines::advance() {
  constexpr std::string_view blanks = " \t\r\n";
  for (words_.clear(); words_.empty() && !rest_.empty(); ++line_) {
    const std::string_view line = rest_.substr(0, rest_.find(line_end_));
    rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
    for (std::size_t at = line.find_first_not_of(blanks); at != line.npos && line[at] != '#';
         at = line.find_first_not_of(blanks, at + words_.back().size())) {
      if (words_.size() == max_columns) throw InputError("line {} is too long", line_ + 1);
      words_.push_back(line.substr(at, line.find_first_of(blanks, at) - at));
    }
  }
  return !words_.empty();
}

double WordLines::number_at(std::size_t word) const {
  if (word >= words_.size()) throw InputError("line {} is cut short", line_);
  const std::string_view text = words_[word].substr(words_[word].starts_with('+') ? 1 : 0);
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (end == text.data() + text.size() && !text.empty()) return value;
  if (text.find(".#") != text.npos) return missing_value;  // Windows writes NaN as 1.#QNAN.
  throw InputError("line {}: '{}' is not a number", line_, to_utf8(words_[word].substr(0, 30)));
}

std::size_t WordLines::count_at(std::size_t word, std::size_t most) const {
  const double value = number_at(word);
  if (value >= 0 && value <= static_cast<double>(most) && value == std::floor(value)) {
    return static_cast<std::size_t>(value);
  }
  throw InputError("line {}: {:g} is not a count within the limit of {}", line_, value, most);
}

void read_binary_points(std::string_view bytes, const PointLayout& layout, std::size_t count,
                        CloudPoints& points, bool by_field) {
  layout.check();
  check_point_count(points.size() + count);
  if (bytes.size() / layout.bytes < count) {
    throw InputError("it is cut short: {} of {} points", bytes.size() / layout.bytes, count);
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::array<double, 3>& point = points.emplace_back();
    for (std::size_t k = 0; k < 3 && layout.axes[k]; ++k) {
      const auto& [type, byte, word] = *layout.axes[k];
      const std::size_t at = by_field ? byte * count + i * type.size : i * layout.bytes + byte;
      point[k] = load_coordinate(&bytes[at], type, layout.big_endian);
    }
  }
}

void read_text_points(WordLines& lines, const PointLayout& layout, std::optional<std::size_t> count,
                      CloudPoints& points) {
  layout.check();
  while (points.size() != count && lines.advance()) {
    check_point_count(points.size() + 1);
    std::array<double, 3>& point = points.emplace_back();
    for (std::size_t k = 0; k < 3 && layout.axes[k]; ++k)
      point[k] = lines.number_at(layout.axes[k]->word);
  }
  if (points.size() < count)
    throw InputError("it is cut short: {} of {} points", points.size(), *count);
}

}  // namespace rigscope::reading
