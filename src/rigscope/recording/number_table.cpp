#include "rigscope/recording/number_table.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/text/table_head.hpp"

namespace rigscope::reading {
namespace {

void refuse(const reading::Flaw& flaw, std::string_view what) {
  if (flaw.count > 0) throw InputError("line {}: '{}' {}", flaw.line, flaw.example, what);
}

}  // namespace

const std::vector<double>* NumberTable::find(std::string_view name) const {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (lower_case(names[i]) == lower_case(name)) return &columns[i];
  }
  return nullptr;
}

NumberTable read_number_table(const std::string& path) try {
  using namespace reading;
  using Content = TableColumn::Content;
  TextInput text(decompressed(open_file(path)));
  NumberTable table{.source = source_name(path)};
  const RawTable head = read_table_head(text, table.warnings);
  BodyLayout layout{.timed = false, .keeps_infinity = true};
  for (const TableColumn& column : head.columns) {
    const bool is_text = column.content == Content::text || column.content == Content::dates;
    layout.kinds.push_back(is_text ? ColumnKind::skipped : ColumnKind::number);
  }
  Body body = read_body(text, layout);
  if (text.bytes().cut_off()) throw InputError("the compressed file is cut off");
  refuse(body.flaws[unreadable_cells], "is not a number");
  refuse(body.flaws[long_rows], "has more cells than the table has columns");
  if (body.rows == 0) throw InputError("has no whole row of numbers");

  warn_of_flaws(body.flaws, table.warnings);
  for (std::size_t i = 0; i < head.columns.size(); ++i) {
    if (layout.kinds[i] == ColumnKind::skipped) continue;
    if (head.has_names) table.names.push_back(head.columns[i].name);
    table.units.push_back(head.columns[i].unit);
    table.columns.push_back(std::move(body.columns[i]));
  }
  return table;
} catch (const InputError& error) {
  throw InputError(reading::source_name(path) + ": " + error.what());
}

}  // namespace rigscope::reading
