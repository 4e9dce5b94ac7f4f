#include "rigscope/recording/arrays/arrays.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <list>
#include <numeric>
#include <set>

#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

std::string parent_of(const NamedArray& array) {
  return array.name.substr(0, array.name.rfind('.') + 1);
}
std::string own_name(const NamedArray& array) { return array.name.substr(parent_of(array).size()); }

bool is_time_array(const NamedArray& array) {
  return array.columns.size() == 1 &&
         is_one_of(name_key(own_name(array)), "t time times timestamp timestamps ts stamp stamps");
}

/// Whether its name, with an axis after it, would make it a known vector.
bool is_known_vector(const NamedArray& array) {
  const std::string key = name_key(own_name(array));
  return array.columns.size() == 3 && (role_of_sensor(array.name) || is_one_of(key, "a g w p"));
}

/// A matrix without names, such as [t gx gy gz], may have its time in its first column.
bool may_hold_its_time(const NamedArray& array) {
  constexpr double rising_quantile = 0.05;  // Nearly every step of a time rises.
  const std::vector<double>& first = array.columns[0].values;
  return array.columns.size() > 1 && array.columns[0].name.empty() && !is_known_vector(array) &&
         step_quantile(first, rising_quantile) >= 0 && first.back() > first.front();
}

struct ArrayTable {
  std::string name;
  std::string parent;  ///< Of its time, if it has one in a struct.
  RawTable table;
  std::size_t rows = 0;
  bool is_closed = false;
};

void append_columns(NamedArray& array, ArrayTable& group) {
  const std::string stem = array.name.substr(group.parent.size());
  const bool is_vector = is_known_vector(array);
  for (std::size_t i = 0; i < array.columns.size(); ++i) {
    TableColumn& column = array.columns[i];
    if (!column.name.empty()) {
      column.name.insert(0, stem.empty() || array.name.empty() ? "" : stem + '.');
    } else if (!group.is_closed) {
      column.name = array.columns.size() == 1 ? stem
                    : is_vector               ? stem + '_' + "xyz"[i]
                                              : fmt::format("{}[{}]", stem, i);
    }
    group.table.has_names |= !column.name.empty();
    group.table.columns.push_back(std::move(column));
  }
}

}  // namespace

std::vector<TableColumn> matrix_columns(const char* data, std::vector<std::size_t> shape,
                                        bool column_major, NumberType type) {
  std::erase(shape, 1);
  if (shape.size() > 2)
    throw InputError("it has {} dimensions, and only one or two are read", shape.size());
  if (std::ranges::count(shape, 0) > 0) return {};
  shape.resize(2, 1);
  const std::size_t along = shape[0] >= shape[1] ? 0 : 1;
  const std::array<std::size_t, 2> strides{column_major ? 1 : shape[1],
                                           column_major ? shape[0] : 1};
  if (shape[1 - along] > max_columns) throw InputError("it is past the limit of 65,536 columns");
  std::vector<TableColumn> columns;
  for (std::size_t i = 0; i < shape[1 - along]; ++i)
    columns.push_back(stored_column(data + i * strides[1 - along] * type.bytes,
                                    strides[along] * type.bytes, shape[along], type));
  return columns;
}

std::size_t ArrayCollection::reserve(const std::vector<std::size_t>& shape) {
  const double count = std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies<>());
  values_left -= count;
  if (!(values_left >= 0))
    throw LimitError(
        "its arrays are past the limit: as doubles, 16 MiB plus 2,000 times the file's size, and 1 "
        "GiB at most");
  return static_cast<std::size_t>(count);
}

void ArrayCollection::add(const std::string& name, const void* data,
                          const std::vector<std::size_t>& shape, bool column_major,
                          NumberType type) try {
  arrays.push_back(
      {name, matrix_columns(static_cast<const char*>(data), shape, column_major, type)});
} catch (const InputError& error) {
  left_out.push_back(fmt::format("{} ({})", name, error.what()));
}

void add_arrays(std::vector<NamedArray> arrays, const ReadOptions& options, Recording& recording) {
  constexpr std::size_t settings_rows = 16;  // Beside long arrays, one so short is a setting.
  std::size_t longest = 0;
  std::map<std::string, double> rates;                     // By the struct that holds each.
  std::set<std::pair<std::size_t, std::string>> has_time;  // By length and struct.
  for (const NamedArray& array : arrays) {
    longest = std::max(longest, array.rows());
    if (is_time_array(array)) has_time.emplace(array.rows(), parent_of(array));
    if (array.rows() != 1) continue;
    const double value = array.columns[0].values[0];
    const std::string key = name_key(own_name(array));
    if (stated_rate({key + " 1"}) > 0 || is_one_of(key, "freq frequency sr srate"))
      rates[parent_of(array)] = value;
    if (key == "dt" && value > 0) rates.try_emplace(parent_of(array), 1 / value);
  }
  const auto long_arrays = std::ranges::count(arrays, longest, &NamedArray::rows);
  std::vector<std::string> left_out;
  std::list<ArrayTable> groups;
  for (NamedArray& array : arrays) {
    const std::size_t rows = array.rows();
    if (rows <= 1 || (rows <= settings_rows && longest > settings_rows * rows)) {
      if (rows > 1) left_out.push_back(array.name);
      continue;
    }
    const std::string parent = has_time.contains({rows, parent_of(array)}) ? parent_of(array) : "";
    const bool is_only_matrix = long_arrays == 1 && array.columns.size() > 1 &&
                                array.columns[0].name.empty() && !is_known_vector(array);
    const bool alone = !has_time.contains({rows, parent}) &&
                       (may_hold_its_time(array) || is_only_matrix || array.name.empty());
    auto group = std::ranges::find_if(groups, [&](const ArrayTable& other) {
      return !alone && !other.is_closed && other.rows == rows && other.parent == parent;
    });
    if (group == groups.end()) {
      group =
          groups.insert(group, {parent.empty() ? array.name : parent.substr(0, parent.size() - 1),
                                parent,
                                {.format = recording.format},
                                rows,
                                alone});
      const auto rate = rates.find(rates.contains(parent_of(array)) ? parent_of(array) : "");
      group->table.rate_hz = rate == rates.end() ? 0 : rate->second;
      if (alone || !parent.empty()) group->table.sensor = group->name;
    }
    append_columns(array, *group);
    if (group->table.columns.size() > max_columns)
      throw InputError("its arrays are past the limit of 65,536 columns");
  }
  if (!left_out.empty())
    recording.warnings.push_back("left out short arrays: " + list_some(left_out));
  if (groups.empty())
    throw InputError("has no array of numbers" +
                     (recording.warnings.empty() ? "" : ": " + join(recording.warnings, "; ")));
  std::vector<Part> parts;
  for (ArrayTable& group : groups) {
    parts.push_back({group.name, [&group](const ReadOptions& own, Recording& part) {
                       add_columns(std::move(group.table), own, part);
                     }});
  }
  const bool all_named = std::ranges::all_of(
      groups, [](const ArrayTable& group) { return !group.is_closed && group.parent.empty(); });
  add_parts(parts, options, recording,
            all_named ? Prefixes::if_names_repeat : Prefixes::if_several);
}

}  // namespace rigscope::reading
