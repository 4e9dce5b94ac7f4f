#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "rigscope/recording/recording.hpp"

namespace rigscope::reading {

struct NameAndUnit {
  std::string name;
  std::string unit;
};

/// Splits "x [mm]" or "Time (s)". Brackets that hold no unit, as in "Mat[1][2]", stay in the name.
[[nodiscard]] NameAndUnit split_unit(std::string_view header);

/// Whether the text is a unit that recordings commonly have, with or without brackets.
[[nodiscard]] bool looks_like_unit(std::string_view text);

/// The usual spelling of a known unit, and any other unit as it is, without brackets.
[[nodiscard]] std::string tidy_unit(std::string_view text);

/// The unit of a marker's coordinates, also if cut short or misspelt ("mete", "milimeters").
[[nodiscard]] std::string length_unit(std::string_view text);

/// Lower-case letters and digits only, for comparing names: "Sub Frame" gives "subframe".
[[nodiscard]] std::string name_key(std::string_view name);

/// Whether `word` is one of the blank-separated words of `list`.
[[nodiscard]] bool is_one_of(std::string_view word, std::string_view list);

/// Numbers the repeats ("A", "A_2") and names the empty ones (`stem` and their number from 1).
void make_unique(std::vector<std::string>& names, std::string_view stem,
                 std::vector<std::string>& warnings);

}  // namespace rigscope::reading
