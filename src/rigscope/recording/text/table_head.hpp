#pragma once

#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

/// What stands above the rows of a plain table, and what the first rows show. It consumes the lines
/// before the first row. Throws InputError if there is no row of numbers.
[[nodiscard]] RawTable read_table_head(TextInput& text, std::vector<std::string>& warnings);

/// Names the columns by the lines `above` the rows, which may hold one to three rows of names and
/// one of units.
void name_columns(std::span<const std::string> above, char delimiter, bool has_fractions,
                  RawTable& table);

}  // namespace rigscope::reading
