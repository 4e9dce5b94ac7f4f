#pragma once

#include <string>
#include <vector>

#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

struct TableColumn {
  enum class Content { numbers, dates, text, nothing };

  std::string name;  ///< Empty without a header.
  std::string unit;
  Content content = Content::nothing;
  std::vector<Stamp> first_values;  ///< From the first rows, to tell a clock from a signal.
};

/// What stands above the rows of a plain table, and what the first rows show.
struct TableHead {
  std::vector<TableColumn> columns;
  bool has_names = false;
  std::vector<std::string> notes;  ///< Titles and comments.
};

/// Consumes the lines before the first row. Throws InputError if there is no row of numbers.
[[nodiscard]] TableHead read_table_head(TextInput& text);

}  // namespace rigscope::reading
