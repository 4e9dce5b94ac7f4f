// Qualisys TSV: lines of a key and its values, perhaps a row of column names, then the rows, with
// or without the frame and the time. A marker has three columns. A rigid body has sixteen: its
// position, three angles, a residual and a rotation matrix; an empty column may follow.

#include <algorithm>
#include <map>

#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

constexpr std::size_t body_columns = 16;
constexpr std::size_t rows_examined = 40;  // Enough that some row ends without a gap.

struct Header {
  std::map<std::string, Labels> values;
  Labels columns;  ///< Empty if the export has no row of names.
  std::vector<Labels> first_rows;
  std::size_t width = 0;  ///< Of the widest of those, since a row may end with a gap.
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
  for (const std::string& line : text.look_ahead(rows_examined)) {
    Labels cells = split_labels(line, text.dialect().delimiter);
    header.width = std::max(header.width, cells.size());
    if (!cells.empty()) header.first_rows.push_back(std::move(cells));
  }
  return header;
}

/// Without names, the rows' width tells how many columns come before the data.
std::size_t leading_columns(const Header& header, std::size_t data_columns) {
  if (!header.columns.empty()) {
    const auto is_leading = [](const std::string& name) {
      return is_one_of(name_key(name), "frame sample time smpte irig cameratime timestamp");
    };
    return std::ranges::find_if_not(header.columns, is_leading) - header.columns.begin();
  }
  const std::vector<Labels>& rows = header.first_rows;
  const bool counts_frames =
      rows.size() >= 2 && header_number(rows[1][0]) == header_number(rows[0][0]) + 1;
  return counts_frames || header.width == data_columns + 2 ? 2 : 0;
}

Item make_body(const std::string& label, std::size_t column, const Labels& angle_names) {
  Item item{.label = label};
  item.add_vector(column, "mm", Role::position);
  for (std::size_t k = 0; k < 3; ++k) item.parts.push_back({column + 3 + k, angle_names[k], "deg"});
  item.parts.push_back({column + 6, "residual", "mm"});
  for (std::size_t k = 7; k < body_columns; ++k) item.rotation.push_back(column + k);
  return item;
}

void add_bodies(const Header& header, const Labels& names, std::size_t first, VendorTable& table) {
  // The order of the angles is a project setting, which only the column names show.
  Labels angle_names;
  for (std::size_t k = 0; k < 3; ++k) {
    const std::string name = name_key(label_at(header.columns, first + 3 + k));
    angle_names.push_back(name.empty() ? "angle" + std::to_string(k + 1) : name);
  }
  const bool has_spacers = std::ranges::all_of(header.first_rows, [&](const Labels& row) {
    return label_at(row, first + body_columns).empty();
  });
  const std::size_t stride = body_columns + (has_spacers ? 1 : 0);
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

/// An export of angles, distances, velocities or analog channels has one column for each name.
void add_quantities(Header& header, VendorTable& table) {
  Labels names =
      header.values[header.values["channelnames"].empty() ? "datatypes" : "channelnames"];
  const std::size_t first = leading_columns(header, names.size());
  if (header.columns.size() > first)
    names.assign(header.columns.begin() + std::ptrdiff_t(first), header.columns.end());
  const bool are_angles = name_key(label_at(header.values["dataincluded"], 0)) == "angle";
  for (std::size_t i = 0; i < names.size(); ++i)
    table.items.push_back({names[i], {{first + i, "", are_angles ? "deg" : ""}}});
  if (first >= 2) {
    table.frame_column = 0;
    table.time_column = 1;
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
  const double stated =
      std::clamp(number(has_bodies ? "noofbodies" : "noofmarkers"), 0.0, double{max_columns});
  const std::size_t per_item = has_bodies ? body_columns + 1 : 3;
  // Markers without a name are counted but not listed. The count may lie, so the rows bound it.
  names.resize(std::max(names.size(),
                        std::min(static_cast<std::size_t>(stated), (header.width + 1) / per_item)));

  VendorTable table{.rate_hz = number("frequency"), .stated_frames = number("noofframes")};
  if (names.empty()) {
    add_quantities(header, table);
    return read_vendor_rows(text, table, options, recording);
  }
  const std::size_t first = leading_columns(header, names.size() * per_item - (has_bodies ? 1 : 0));
  if (first >= 2) {
    table.frame_column = 0;
    table.time_column = 1;
  }
  if (has_bodies) {
    add_bodies(header, names, first, table);
  } else {
    add_markers(header, names, first, table);
  }
  read_vendor_rows(text, table, options, recording);
}

}  // namespace rigscope::reading
