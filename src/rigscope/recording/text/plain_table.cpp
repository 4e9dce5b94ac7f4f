#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/text/table_head.hpp"

namespace rigscope::reading {
namespace {

/// Also sets the origins of the time columns.
BodyLayout plan_columns(RawTable& table, const ClockColumns& clock, const ReadOptions& options) {
  using Content = TableColumn::Content;
  BodyLayout layout{.timed = !clock.times.empty() || clock.counter};
  for (const TableColumn& column : table.columns) {
    const bool is_signal =
        column.content == Content::numbers ||
        (column.content == Content::nothing && (!column.name.empty() || !table.has_names));
    // Text takes time to read, and matters only if it may name sensors.
    const bool is_label = column.content == Content::text &&
                          (column.texts_differ || has_id_name(column) || !options.split_by.empty());
    layout.kinds.push_back(is_signal  ? ColumnKind::number
                           : is_label ? ColumnKind::label
                                      : ColumnKind::skipped);
  }
  for (const std::size_t index : clock.others) layout.kinds[index] = ColumnKind::skipped;
  if (clock.counter) layout.kinds[*clock.counter] = ColumnKind::number;
  layout.stamp_origins.resize(layout.kinds.size());
  for (const TimeColumn& time : clock.times) {
    TableColumn& column = table.columns[time.index];
    // The middle one, since the first stamp is the likeliest to be wrong.
    const std::int64_t origin = column.first_values[column.first_values.size() / 2].whole;
    constexpr std::int64_t long_stamp = 100'000;  // Below it, a double holds ten decimals.
    const bool needs_digits = column.content == Content::dates || origin > long_stamp;
    layout.kinds[time.index] = needs_digits ? ColumnKind::stamp : ColumnKind::number;
    layout.stamp_origins[time.index] = column.origin = needs_digits ? origin : 0;
  }
  return layout;
}

}  // namespace

void read_plain_table(TextInput& text, const ReadOptions& options, Recording& recording) {
  RawTable table = read_table_head(text, recording.warnings);
  apply_conventions(table, recording.source);
  const ClockColumns clock = find_clock_columns(table, options);
  const BodyLayout layout = plan_columns(table, clock, options);
  Body body = read_body(text, layout);
  warn_of_flaws(body.flaws, recording.warnings);
  if (body.rows == 0) throw InputError("has no whole row of numbers");
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    table.columns[i].values = std::move(body.columns[i]);
    if (layout.kinds[i] == ColumnKind::label) table.columns[i].labels = body.labels;
  }
  add_table(std::move(table), clock, options, recording);
}

}  // namespace rigscope::reading
