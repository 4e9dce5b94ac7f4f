#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope::reading {

/// Appends a number as an Intel processor stores it.
template <class Number>
void append_number(std::string& bytes, Number number) {
  bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
}

/// Builds a C3D parameter section. Parameters go into the group last started. A list of more than
/// 255 goes on in NAME2, NAME3 and so on.
class ParameterWriter {
 public:
  static constexpr std::size_t max_text_bytes = 127;

  void start_group(std::string_view name);
  void word(std::string_view name, std::uint16_t value);
  void real(std::string_view name, float value);
  void text(std::string_view name, std::string_view value);
  void words(std::string_view name, std::span<const std::uint16_t> values);
  void reals(std::string_view name, std::span<const float> values);
  void texts(std::string_view name, std::span<const std::string> values);

  /// The section, in whole blocks. Throws InputError past the format's 255 blocks.
  [[nodiscard]] std::string finish() const;

 private:
  void record(int group, std::string_view name, std::string_view content);
  void parameter(std::string_view name, int type, const std::vector<std::size_t>& dimensions,
                 std::string_view data);
  void list(std::string_view name, int type, std::size_t item_bytes, std::string_view data);

  std::string records_;
  int group_ = 0;
};

}  // namespace rigscope::reading
