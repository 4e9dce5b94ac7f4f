// Qualisys TSV: lines of a key and its values, perhaps a row of column names, then the rows, with
// or without the frame and the time. A marker has three columns. A rigid body has sixteen: its
// position, three angles, a residual and a rotation matrix; an empty column may follow.

#include <algorithm>
#include <map>

#include "rigscope/core/text.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

constexpr std::size_t body_columns = 16;

struct Header {
  std::map<std::string, Labels> values;
  Labels columns;  ///< Empty if the export has no row of names.
};

bool is_row(const Labels& labels) {
  const bool is_units_row = !labels.empty() && std::ranges::all_of(labels, looks_like_unit);
  return labels.empty() || (parse_cell(labels[0], '.') && !is_units_row);
}

Header read_header(TextInput& text) {
  Header header;
  while (!is_row(text.peek_labels())) {
    const Labels line = text.next_labels();
    const std::string key = name_key(line[0]);
    const bool names_columns =
        is_one_of(key, "frame time x sample") || lower_case(line[0]).ends_with(" x");
    if (names_columns) header.columns = line;
    header.values[key] = {line.begin() + 1, line.end()};
  }
  return header;
}

/// Without names, the rows' width tells how many columns come before the data. The widest of
/// several is used, since a row may end with a gap.
std::size_t leading_columns(TextInput& text, const Header& header, std::size_t data_columns) {
  if (!header.columns.empty()) {
    const auto is_leading = [](const std::string& name) {
      return is_one_of(name_key(name), "frame sample time smpte irig cameratime timestamp");
    };
    return std::ranges::find_if_not(header.columns, is_leading) - header.columns.begin();
  }
  const std::vector<std::string> lines = text.look_ahead(40);
  std::size_t width = 0;
  std::vector<double> first_cells;
  for (const std::string& line : lines) {
    const Labels cells = split_labels(line, text.dialect().delimiter);
    width = std::max(width, cells.size());
    if (!cells.empty()) first_cells.push_back(header_number(cells[0]));
  }
  const bool counts_frames = first_cells.size() >= 2 && first_cells[1] == first_cells[0] + 1;
  return counts_frames || width == data_columns + 2 ? 2 : 0;
}

/// Whether an empty column follows each body.
bool has_spacers(TextInput& text, std::size_t first) {
  for (const std::string& line : text.look_ahead(40)) {
    if (!label_at(split_labels(line, text.dialect().delimiter), first + body_columns).empty())
      return false;
  }
  return true;
}

Item make_body(const std::string& label, std::size_t column, const Labels& angle_names) {
  Item item{.label = label};
  item.add_vector(column, "mm", Role::position);
  for (std::size_t k = 0; k < 3; ++k) item.parts.push_back({column + 3 + k, angle_names[k], "deg"});
  item.parts.push_back({column + 6, "residual", "mm"});
  for (std::size_t k = 7; k < body_columns; ++k) item.rotation.push_back(column + k);
  return item;
}

void add_bodies(TextInput& text, const Header& header, const Labels& names, std::size_t first,
                VendorTable& table) {
  // The order of the angles is a project setting, which only the column names show.
  Labels angle_names;
  for (std::size_t k = 0; k < 3; ++k) {
    const std::string name = name_key(label_at(header.columns, first + 3 + k));
    angle_names.push_back(name.empty() ? "angle" + std::to_string(k + 1) : name);
  }
  const std::size_t stride = body_columns + (has_spacers(text, first) ? 1 : 0);
  for (std::size_t i = 0; i < names.size(); ++i) {
    table.items.push_back(make_body(names[i], first + stride * i, angle_names));
  }
}

void add_markers(const Header& header, const Labels& names, std::size_t first, VendorTable& table) {
  // An export can add each sample's type, "Measured" or "Gap-filled", after the coordinates.
  const std::size_t stride =
      name_key(label_at(header.columns, first + 3)).ends_with("type") ? 4 : 3;
  for (std::size_t i = 0; i < names.size(); ++i) {
    table.items.push_back({.label = names[i]});
    table.items.back().add_vector(first + stride * i, "mm", Role::marker);
  }
}

}  // namespace

void read_qualisys(TextInput& text, const ReadOptions& options, Recording& recording) {
  recording.format = "Qualisys TSV";
  Header header = read_header(text);
  const auto number = [&](const char* key) {
    return header_number(label_at(header.values[key], 0));
  };
  const bool has_bodies = number("noofbodies") > 0 || !header.values["bodynames"].empty();
  Labels names = header.values[has_bodies ? "bodynames" : "markernames"];
  const double stated = std::clamp(number(has_bodies ? "noofbodies" : "noofmarkers"), 0.0, 65536.0);
  const std::size_t per_item = has_bodies ? body_columns + 1 : 3;
  // Markers without a name are counted but not listed. The count may also lie, so the rows bound
  // it.
  std::size_t width = 0;
  for (const std::string& line : text.look_ahead(40)) {
    width = std::max(width, split_labels(line, text.dialect().delimiter).size());
  }
  names.resize(
      std::max(names.size(), std::min(static_cast<std::size_t>(stated), (width + 1) / per_item)));

  VendorTable table{.rate_hz = number("frequency"), .stated_frames = number("noofframes")};
  const std::size_t first =
      leading_columns(text, header, names.size() * per_item - (has_bodies ? 1 : 0));
  if (first >= 2) {
    table.frame_column = 0;
    table.time_column = 1;
  }
  if (has_bodies) {
    add_bodies(text, header, names, first, table);
  } else {
    add_markers(header, names, first, table);
  }
  read_vendor_rows(text, table, options, recording);
}

}  // namespace rigscope::reading
