#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"
#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

using Labels = std::vector<std::string>;

/// The label in that column; empty past the row's end.
[[nodiscard]] const std::string& label_at(const Labels& labels, std::size_t column);

/// A header's number with either decimal mark, or 0.
[[nodiscard]] double header_number(const std::string& label);

/// A marker, a rigid body or a device: some columns under one label.
struct Item {
  struct Part {
    std::size_t column = 0;
    std::string suffix;  ///< The channel is named LABEL.suffix, or LABEL if this is empty.
    std::string unit;
    Role role = Role::unknown;
    char component = 0;
  };

  std::string label;
  std::vector<Part> parts;  ///< A position's x, y and z come first.
  /// The columns from which a quaternion is made, which then follows the parts: a rotation matrix
  /// by columns, or a rotation vector in `radians_per_unit`.
  std::vector<std::size_t> rotation;
  double radians_per_unit = 1;

  /// Adds x, y and z from `column` on.
  void add_vector(std::size_t column, const std::string& unit, Role role);
};

/// What the header of a motion-capture export says about its rows.
struct VendorTable {
  std::string name;  ///< Of the section, where there are several.
  std::vector<Item> items;
  std::optional<std::size_t> frame_column;
  std::optional<std::size_t> subframe_column;
  std::optional<std::size_t> time_column;
  double rate_hz = 0;
  double stated_frames = 0;  ///< 0 if the header does not say.
  bool has_sections = false;
};

/// Reads the rows, and adds their channels to `recording`.
void read_vendor_rows(TextInput& text, const VendorTable& table, const ReadOptions& options,
                      Recording& recording);

}  // namespace rigscope::reading
