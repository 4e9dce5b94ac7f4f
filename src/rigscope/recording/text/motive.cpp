// OptiTrack Motive CSV: a row of keys and values, then for every column its type, name, ID,
// (parent,) quantity and axis. Later versions put captions in the second column.

#include <algorithm>
#include <set>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

struct ColumnRows {
  Labels types;
  Labels names;
  Labels quantities;
  Labels axes;
};

ColumnRows read_column_rows(TextInput& text) {
  std::vector<Labels> rows;
  while (rows.size() < 8) {
    rows.push_back(text.next_labels());
    if (name_key(label_at(rows.back(), 0)) == "frame" && rows.size() >= 4) {
      return {rows[0], rows[1], rows[rows.size() - 2], rows.back()};
    }
  }
  throw InputError(
      "line {}: a Motive export has rows of types, names and quantities, then one that starts "
      "with 'Frame'",
      text.line_number() - 1);
}

Item::Part make_part(const ColumnRows& rows, std::size_t column, const std::string& unit,
                     bool has_quaternions) {
  const std::string type = name_key(label_at(rows.types, column));
  const std::string quantity = name_key(label_at(rows.quantities, column));
  const std::string axis = name_key(label_at(rows.axes, column));
  if (is_one_of(axis, "x y z") && quantity == "position") {
    // A body's own markers are where its model puts them, not where they were seen.
    const Role role = type == "marker"           ? Role::marker
                      : type.ends_with("marker") ? Role::unknown
                                                 : Role::position;
    return {column, axis, unit, role, axis[0]};
  }
  if (is_one_of(axis, "x y z w") && quantity == "rotation") {
    if (has_quaternions) return {column, "q" + axis, "", Role::orientation, axis[0]};
    return {column, "r" + axis, "deg"};
  }
  if (quantity.find("error") != std::string::npos) return {column, "error", unit};
  if (quantity.find("quality") != std::string::npos) return {column, "quality"};
  return {column, axis.empty() ? quantity : quantity + '.' + axis};
}

std::vector<Item> make_items(const ColumnRows& rows, const std::string& unit,
                             bool has_quaternions) {
  std::vector<Item> items;
  std::set<std::string> suffixes;
  for (std::size_t column = 2; column < rows.types.size(); ++column) {
    const std::string& name = label_at(rows.names, column);
    const std::string type = name_key(rows.types[column]);
    if (type.empty()) continue;
    const Item::Part part = make_part(rows, column, unit, has_quaternions);
    const bool continues = !items.empty() && name == label_at(rows.names, column - 1) &&
                           rows.types[column] == rows.types[column - 1] &&
                           !suffixes.contains(part.suffix);
    if (!continues) {
      const bool is_model = type != "marker" && type.ends_with("marker");
      items.push_back({.label = is_model ? name + ":model" : name});
      suffixes.clear();
    }
    suffixes.insert(part.suffix);
    items.back().parts.push_back(part);
  }
  for (Item& item : items) {
    std::stable_partition(item.parts.begin(), item.parts.end(),
                          [](const Item::Part& part) { return part.suffix.size() == 1; });
  }
  // Measured markers first, as in the other formats.
  std::stable_partition(items.begin(), items.end(),
                        [](const Item& item) { return item.parts[0].role == Role::marker; });
  return items;
}

}  // namespace

void read_motive(TextInput& text, const ReadOptions& options, Recording& recording) {
  recording.format = "Motive CSV";
  const Labels first = text.next_labels();
  const auto value = [&](std::string_view key) {
    return label_at(first, std::ranges::find(first, key, name_key) - first.begin() + 1);
  };
  const ColumnRows rows = read_column_rows(text);
  const bool has_quaternions = std::ranges::find(rows.axes, "w", name_key) != rows.axes.end();
  VendorTable table{.items = make_items(rows, length_unit(value("lengthunits")), has_quaternions),
                    .frame_column = 0,
                    .time_column = 1,
                    .rate_hz = header_number(value("exportframerate")),
                    .stated_frames = header_number(value("totalexportedframes"))};
  if (table.rate_hz <= 0) table.rate_hz = header_number(value("captureframerate"));
  read_vendor_rows(text, table, options, recording);
}

}  // namespace rigscope::reading
