#include "rigscope/recording/text/vendor_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/provenance.hpp"
#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {
namespace {

using Wxyz = Eigen::Vector4d;

/// The largest of the four components is found first, since dividing by it is safe (Shepperd).
/// Eigen takes w whenever it can, which magnifies the rounding of a file's few digits.
Wxyz from_matrix(const std::array<double, 9>& by_columns) {
  const auto r = [&](std::size_t row, std::size_t column) { return by_columns[3 * column + row]; };
  const Eigen::Matrix4d products{
      {1 + r(0, 0) + r(1, 1) + r(2, 2), r(2, 1) - r(1, 2), r(0, 2) - r(2, 0), r(1, 0) - r(0, 1)},
      {r(2, 1) - r(1, 2), 1 + r(0, 0) - r(1, 1) - r(2, 2), r(0, 1) + r(1, 0), r(0, 2) + r(2, 0)},
      {r(0, 2) - r(2, 0), r(0, 1) + r(1, 0), 1 - r(0, 0) + r(1, 1) - r(2, 2), r(1, 2) + r(2, 1)},
      {r(1, 0) - r(0, 1), r(0, 2) + r(2, 0), r(1, 2) + r(2, 1), 1 - r(0, 0) - r(1, 1) + r(2, 2)},
  };
  Eigen::Index largest = 0;
  products.diagonal().maxCoeff(&largest);
  return products.col(largest).normalized();
}

void add_quaternion(const Item& item, const std::string& label, const Body& body,
                    std::vector<Channel>& channels) {
  const std::size_t first = channels.size();
  for (const char axis : {'w', 'x', 'y', 'z'}) {
    channels.push_back({label + ".q" + axis, "", Role::orientation, label, axis});
  }
  Wxyz previous{1, 0, 0, 0};
  for (std::size_t row = 0; row < body.rows; ++row) {
    std::array<double, 9> cells{};
    for (std::size_t k = 0; k < item.rotation.size(); ++k) {
      cells[k] = body.columns[item.rotation[k]][row] * item.radians_per_unit;
    }
    const Wxyz q = item.rotation.size() == 9
                       ? from_matrix(cells)
                       : Wxyz(exp_quaternion(Vector3(cells.data())).coeffs()({3, 0, 1, 2}));
    // q and -q are one rotation; the nearer to the last keeps the channels continuous.
    const double dot = q.dot(previous);
    if (!std::isnan(dot)) previous = dot < 0 ? Wxyz(-q) : q;
    for (int k = 0; k < 4; ++k)
      channels[first + k].values.push_back(std::isnan(dot) ? missing_value : previous[k]);
  }
}

void add_item(const Item& item, const std::string& label, Body& body,
              std::vector<Channel>& channels) {
  const std::size_t first = channels.size();
  std::vector<Channel> quaternion;
  if (!item.rotation.empty()) add_quaternion(item, label, body, quaternion);
  for (const Item::Part& part : item.parts) {
    channels.push_back({.name = part.suffix.empty() ? label : label + '.' + part.suffix,
                        .unit = part.unit,
                        .role = part.role,
                        .group = part.suffix.empty() ? "" : label,
                        .component = part.component,
                        .values = std::move(body.columns[part.column])});
    channels.back().values.resize(body.rows, missing_value);
  }
  for (Channel& channel : quaternion) channels.push_back(std::move(channel));
  const std::span<Channel> added = std::span(channels).subspan(first);
  if (added.size() >= 3 && (added[0].role == Role::marker || added[0].role == Role::position)) {
    blank_zero_positions(added);
  }
}

BodyLayout plan_columns(const VendorTable& table) {
  BodyLayout layout{.timed = table.frame_column || table.time_column,
                    .ragged = true,
                    .ends_at_text = table.has_sections};
  const auto read = [&](std::size_t column) {
    if (column >= max_columns) throw InputError("the header is past the limit of 65,536 columns");
    layout.kinds.resize(std::max(layout.kinds.size(), column + 1), ColumnKind::skipped);
    layout.kinds[column] = ColumnKind::number;
  };
  for (const auto& column : {table.frame_column, table.subframe_column, table.time_column}) {
    if (column) read(*column);
  }
  for (const Item& item : table.items) {
    for (const Item::Part& part : item.parts) read(part.column);
    for (const std::size_t column : item.rotation) read(column);
  }
  return layout;
}

/// Devices are sampled several times in each frame, and numbered by both.
std::vector<double> row_numbers(const VendorTable& table, const Body& body) {
  std::vector<double> numbers = body.columns[*table.frame_column];
  if (!table.subframe_column) return numbers;
  const std::vector<double>& subframes = body.columns[*table.subframe_column];
  double per_frame = 1;
  for (const double subframe : subframes) per_frame = std::fmax(per_frame, subframe + 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = numbers[i] * per_frame + std::fmax(subframes[i], 0);
  }
  return numbers;
}

}  // namespace

const std::string& label_at(const Labels& labels, std::size_t column) {
  static const std::string none;
  return column < labels.size() ? labels[column] : none;
}

double header_number(const std::string& label) {
  const double value =
      parse_cell(label, label.find('.') == std::string::npos ? ',' : '.').value_or(0);
  return std::isfinite(value) ? value : 0;
}

void Item::add_vector(std::size_t column, const std::string& unit, Role role) {
  for (const char axis : {'x', 'y', 'z'}) parts.push_back({column++, {axis}, unit, role, axis});
}

void read_vendor_rows(TextInput& text, const VendorTable& table, const ReadOptions& options,
                      Recording& recording) {
  if (table.items.empty() && !table.has_sections) {
    throw InputError("the {} header above line {} names no marker or body", recording.format,
                     text.line_number());
  }
  Body body = read_body(text, plan_columns(table));
  warn_of_flaws(body.flaws, recording.warnings);
  if (body.rows == 0) return;
  if (table.stated_frames > 0 && table.stated_frames != static_cast<double>(body.rows)) {
    recording.warnings.push_back(fmt::format(
        "the header states {:.10g} frames, but the file has {}", table.stated_frames, body.rows));
  }

  Series series{.name = table.name, .stated_rate_hz = table.rate_hz};
  if (lower_case(options.time_column) != "none") {
    if (table.frame_column) series.counter = row_numbers(table, body);
    if (table.time_column) {
      series.stamps = body.columns[*table.time_column];
      series.stamped_by("Time", "s");
    }
  }
  Labels labels = values_of(table.items, &Item::label);
  make_unique(labels, "point", recording.warnings);
  for (std::size_t i = 0; i < labels.size(); ++i)
    add_item(table.items[i], labels[i], body, series.channels);
  mark_as_stated(series.channels);
  add_series(std::move(series), options, recording);
}

}  // namespace rigscope::reading
