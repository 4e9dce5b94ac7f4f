#include <algorithm>
#include <set>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/table_head.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

/// Blanks also separate a name from its unit, as in "t [s] x [m s^-2]".
Labels header_labels(std::string_view line, char delimiter, std::size_t width) {
  if (delimiter != ' ') return split_labels(line, delimiter);
  if (width == 1) return split_labels(line, '\n');
  Labels labels;
  bool in_unit = false;
  for (const std::string& word : split_labels(line, ' ')) {
    const bool opens = word.starts_with('[') || word.starts_with('(');
    if (!labels.empty() && (in_unit || (opens && !looks_like_unit(labels.back())))) {
      labels.back() += ' ' + word;
    } else {
      labels.push_back(word);
    }
    in_unit = word.find_last_of("])") + 1 < word.find_last_of("[(") + 1 ||
              (in_unit && word.find_first_of("])") == std::string::npos);
  }
  return labels;
}

/// A comment names the columns only if it has a name for each.
Labels commented_labels(std::string_view comment, char delimiter, std::size_t width) {
  for (const char separator : {delimiter, ',', ' '}) {
    Labels labels =
        width == 1 ? split_labels(comment, ' ') : header_labels(comment, separator, width);
    const auto is_number = [](const std::string& label) { return parse_number(label).has_value(); };
    if (labels.size() == width && std::ranges::none_of(labels, is_number)) return labels;
  }
  return {};
}

bool is_units_row(const Labels& labels) {
  const auto filled = std::ranges::count_if(labels, [](const auto& l) { return !l.empty(); });
  return filled > 0 && 2 * std::ranges::count_if(labels, looks_like_unit) > filled;
}

/// The lines above the rows that could name the columns, nearest first.
std::vector<Labels> header_candidates(std::span<const std::string> above, char delimiter,
                                      std::size_t width) {
  constexpr std::size_t most_rows = 4;  // Sensor, quantity, axis and unit.
  std::vector<Labels> candidates;
  std::size_t comments = 0;
  for (auto line = above.rbegin(); line != above.rend() && candidates.size() < most_rows; ++line) {
    const auto comment = comment_text(*line);
    if (comment && ++comments > 2) continue;
    Labels labels = comment ? commented_labels(*comment, delimiter, width)
                            : header_labels(*line, delimiter, width);
    const auto named = std::ranges::count_if(labels, [](const std::string& label) {
      return label.find_first_not_of("-=_") != std::string::npos;
    });
    const bool is_title =
        named == 1 && width > 1 && !labels[0].empty() && !looks_like_unit(labels[0]);
    // A device's greeting may have a comma in it.
    const bool is_sentence = 2 * labels.size() < width && labels.size() <= 3 &&
                             std::ranges::any_of(labels, [](const std::string& label) {
                               return split_unit(label).name.find(' ') != std::string::npos;
                             });
    const bool is_setting = std::ranges::any_of(labels, [](const std::string& label) {
      return label.find(": ") != std::string::npos &&
             parse_number(label.substr(label.find(": ") + 1));
    });
    const bool is_prose = labels.size() != width && (delimiter == ' ' || is_sentence || is_setting);
    if (named > 0 && !is_title && !is_prose) candidates.push_back(std::move(labels));
  }
  return candidates;
}

/// Whether the names say too little alone: they repeat, or are only axes.
bool needs_row_above(const Labels& names) {
  std::set<std::string> seen;
  bool only_axes = label_at(names, 0).empty();
  for (const std::string& name : names) {
    if (name.empty()) continue;
    if (!seen.insert(name).second) return true;
    only_axes &= is_one_of(name_key(split_unit(name).name), "x y z w s");
  }
  return only_axes;
}

/// Puts each name of `upper` before those below it, up to its next: "Gyro" over "X", "Y", "Z".
/// Nothing if that is not what the row does, as for a title or a "key, value" line.
std::optional<Labels> joined_with(Labels names, const Labels& upper) {
  if (2 * upper.size() < std::min<std::size_t>(names.size(), 4)) return std::nullopt;
  names.resize(std::max(names.size(), upper.size()));
  const std::size_t before = std::set(names.begin(), names.end()).size();
  const bool had_repeats = before < names.size();
  NameAndUnit above;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string& own = label_at(upper, i);
    if (!own.empty() || i == 1) above = split_unit(own);  // The first is the time's, or a caption.
    if (names[i].empty() ? own.empty() : i == 0 && !is_one_of(name_key(names[0]), "x w")) continue;
    const auto [name, unit] = split_unit(names[i]);
    const std::string& known = unit.empty() ? above.unit : unit;
    names[i] =
        std::string(trim(above.name + ' ' + name)) + (known.empty() ? "" : " [" + known + "]");
  }
  if (had_repeats && std::set(names.begin(), names.end()).size() <= before) return std::nullopt;
  return names;
}

/// APDM's top row has an id above each sensor's first column, and its label three further on.
void keep_apdm_labels(Labels& top) {
  for (std::size_t i = 1; i + 3 < top.size(); ++i) {
    if (top[i].empty() || top[i + 3].empty()) continue;
    top[i] = std::exchange(top[i + 3], "");
  }
}

}  // namespace

void name_columns(std::span<const std::string> above, char delimiter, bool has_fractions,
                  RawTable& table) {
  std::size_t width = table.columns.size();
  while (table.columns[width - 1].content == TableColumn::Content::nothing) --width;
  std::vector<Labels> rows = header_candidates(above, delimiter, width);
  if (rows.empty()) rows = header_candidates(above, delimiter, table.columns.size());
  if (rows.empty()) return;
  const bool has_units =
      rows.size() >= 2 && is_units_row(rows[0]) && rows[1].size() >= rows[0].size();
  Labels names = rows[has_units ? 1 : 0];
  for (std::size_t i = has_units ? 2 : 1; i < rows.size(); ++i) {
    const bool is_apdm = name_key(rows[i][0]) == "format7";
    if (is_apdm) keep_apdm_labels(rows[i]);
    auto joined = is_apdm || needs_row_above(names) ? joined_with(names, rows[i]) : std::nullopt;
    if (!joined) break;
    names = std::move(*joined);
  }
  if (delimiter == ',' && names.size() < width && 2 * names.size() - 1 <= width &&
      names.size() > 1) {
    if (has_fractions) return;  // The commas are no decimal marks, and the line is no header.
    throw InputError(
        "the header has {} names but the rows have {} cells. If commas serve both as the decimal "
        "mark and between cells, save the table with semicolons",
        names.size(), width);
  }
  table.has_names = true;
  table.columns.resize(std::max(table.columns.size(), names.size()));
  for (std::size_t i = 0; i < names.size(); ++i) {
    auto [name, unit] = split_unit(names[i]);
    if (has_units && unit.empty()) unit = tidy_unit(label_at(rows[0], i));
    table.columns[i].name = std::move(name);
    table.columns[i].unit = std::move(unit);
    table.columns[i].unit_source = Provenance::file;
  }
}

}  // namespace rigscope::reading
