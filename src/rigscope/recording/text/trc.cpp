// OpenSim and Motion Analysis TRC: a row of keys and a row of values, then the markers' names over
// three columns each, and the rows, which start with the frame and the time.

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

/// Writers differ in how many empty cells follow a name. With the usual two, a marker without a
/// name keeps its place.
Labels marker_names(const Labels& row) {
  Labels spaced;
  Labels filled;
  for (std::size_t i = 2; i < row.size(); ++i) {
    if ((i - 2) % 3 == 0) spaced.push_back(row[i]);
    if (!row[i].empty()) filled.push_back(row[i]);
  }
  const auto named = spaced.size() - std::ranges::count(spaced, "");
  return named == filled.size() ? spaced : filled;
}

}  // namespace

void read_trc(TextInput& text, const ReadOptions& options, Recording& recording) {
  recording.format = "TRC";
  Labels keys = text.next_labels();
  if (name_key(keys[0]) != "datarate") keys = text.next_labels();
  const Labels values = text.next_labels();
  const auto value = [&](std::string_view key) {
    return label_at(values, std::ranges::find(keys, key, name_key) - keys.begin());
  };
  const Labels name_row = text.next_labels();
  if (!name_key(label_at(name_row, 0)).starts_with("frame")) {
    throw InputError("line {}: a TRC file has 'Frame#' and the markers' names here",
                     text.line_number() - 1);
  }
  Labels names = marker_names(name_row);
  if (const Labels axes = text.peek_labels();
      !axes.empty() && header_number(label_at(axes, 2)) == 0 &&
      std::ranges::any_of(axes,
                          [](const auto& axis) { return is_one_of(name_key(axis), "x x1"); })) {
    names.resize(std::max(names.size(), (axes.size() - std::ranges::count(axes, "")) / 3));
    text.skip_lines(1);
  }
  if (names.empty()) {
    constexpr std::size_t first_rows = 40;  // Enough that some row ends without a gap.
    for (const std::string& line : text.look_ahead(first_rows)) {
      const std::size_t cells = split_labels(line, text.dialect().delimiter).size();
      names.resize(std::max(names.size(), (std::max<std::size_t>(cells, 2) - 2) / 3));
    }
    recording.warnings.emplace_back("the markers have no names, and were numbered");
  }

  VendorTable table{.frame_column = 0, .time_column = 1};
  table.rate_hz = header_number(value("datarate"));
  if (table.rate_hz <= 0) table.rate_hz = header_number(value("camerarate"));
  table.stated_frames = header_number(value("numframes"));
  const std::string unit = length_unit(value("units"));
  for (std::size_t i = 0; i < names.size(); ++i) {
    table.items.push_back({.label = names[i]});
    table.items.back().add_vector(2 + 3 * i, unit, Role::marker);
  }
  read_vendor_rows(text, table, options, recording);
}

}  // namespace rigscope::reading
