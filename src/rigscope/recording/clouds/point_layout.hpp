#pragma once

#include <cstdint>

#include "rigscope/recording/clouds/point_cloud.hpp"

namespace rigscope::reading {

/// How a number is stored: 'f', 'i' or 'u', as in PCD.
struct FieldType {
  char kind = 'f';
  std::size_t size = 4;
};

/// Where x, y and z are in each point's record, in bytes and in words of text.
struct PointLayout {
  struct Axis {
    FieldType type;
    std::size_t byte = 0;
    std::size_t word = 0;
  };
  std::array<std::optional<Axis>, 3> axes;
  std::size_t bytes = 0;
  std::size_t words = 0;
  bool big_endian = false;

  /// Appends a field of any name.
  void add(std::string_view name, FieldType type, std::size_t count = 1);
  /// Throws InputError without x or y. A missing z is 0.
  void check() const;
};

/// The words of a text, line by line.
class WordLines {
 public:
  explicit WordLines(std::string_view text);

  /// Moves to the next line that has a word and is no comment. False at the end.
  bool advance();
  [[nodiscard]] const std::vector<std::string_view>& words() const { return words_; }
  /// A word of this line as a count, up to `most`. Throws InputError.
  [[nodiscard]] std::size_t count_at(std::size_t word, std::size_t most) const;
  /// The same as any number, NaN included.
  [[nodiscard]] double number_at(std::size_t word) const;
  [[nodiscard]] std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
  std::vector<std::string_view> words_;
  std::size_t line_ = 0;
  char line_end_ = '\n';
};

using CloudPoints = std::vector<std::array<double, 3>>;

/// Appends `count` records; or with `by_field`, as many points stored one field after another.
/// Throws InputError if they are not all there, or too many.
void read_binary_points(std::string_view bytes, const PointLayout& layout, std::size_t count,
                        CloudPoints& points, bool by_field = false);
/// The same for lines of text. Without a count, it reads to the end.
void read_text_points(WordLines& lines, const PointLayout& layout, std::optional<std::size_t> count,
                      CloudPoints& points);

}  // namespace rigscope::reading
