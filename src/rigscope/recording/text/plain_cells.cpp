#include <algorithm>
#include <functional>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

using Lines = std::vector<std::string>;

/// The whole text, with `change` applied to each line from the one at `first` on.
std::string rewrite_from(TextInput& text, std::size_t first,
                         const std::function<void(std::string&, bool)>& change) {
  std::string result;
  std::size_t index = 0;
  for_each_line(text, [&](std::string_view view) {
    std::string line(view);
    if (index >= first) change(line, index == first);
    ++index;
    result.append(line).push_back('\n');
    if (result.size() > max_whole_file_bytes)
      throw InputError("holds more than the limit of 1 GiB for a file that is read whole");
  });
  return result;
}

/// OpenSim writes a quaternion, w first, or a vector into one cell: "1,0,0,0" or "~[1,2,3]".
std::optional<std::string> opensim_cells(TextInput& text, const Lines& lines) {
  const auto end = std::ranges::find(
      lines, "endheader", [](const std::string& line) { return name_key(line.substr(0, 100)); });
  if (end == lines.end()) return std::nullopt;
  std::vector<std::string> endings;
  for (auto line = lines.begin(); line != end; ++line) {
    const std::string key = name_key(*line);
    if (key == "datatypequaternion") endings = {".qw", ".qx", ".qy", ".qz"};
    if (key == "datatypevec3" || key == "datatypeunitvec3") endings = {"_x", "_y", "_z"};
    if (key == "datatypevec6" || key == "datatypespatialvec")
      endings = {"_1", "_2", "_3", "_4", "_5", "_6"};
  }
  const auto names = std::find_if(end + 1, lines.end(),
                                  [](const std::string& line) { return !trim(line).empty(); });
  if (endings.empty() || names == lines.end() || names->find('\t') == std::string::npos)
    return std::nullopt;
  return rewrite_from(text, names - lines.begin(), [&](std::string& line, bool is_header) {
    if (!is_header) {
      std::erase_if(line, [](char c) { return c == '~' || c == '[' || c == ']' || c == '"'; });
      std::ranges::replace(line, ',', '\t');
      return;
    }
    const Lines labels = split_labels(line, '\t');
    line = labels.empty() ? "" : labels[0];
    for (std::size_t i = 1; i < labels.size(); ++i) {
      for (const std::string& ending : endings) line += '\t' + labels[i] + ending;
    }
  });
}

/// Blanks usually align columns. But where every row has exactly one fewer than the header has
/// names, and fewer numbers than that, each blank ends a cell.
std::optional<std::string> single_blank_cells(TextInput& text, const Lines& lines) {
  constexpr std::size_t rows_examined = 20;
  const auto is_row = [](const std::string& line) {
    const std::string_view first = trim(line).substr(0, trim(line).find(' '));
    return !first.empty() && parse_cell(first, '.');
  };
  const auto row = std::ranges::find_if(lines, is_row);
  if (text.dialect().delimiter != ' ' || row == lines.begin() || row == lines.end())
    return std::nullopt;
  const std::string& header = *(row - 1);
  const auto blanks = std::ranges::count(header, ' ');
  const std::size_t names = split_labels(header, ' ').size();
  bool lacks_cells = false;
  for (auto line = row; line != lines.end() && line - row < std::ptrdiff_t(rows_examined); ++line) {
    if (line->empty()) continue;
    if (std::ranges::count(*line, ' ') != blanks) return std::nullopt;
    lacks_cells |= split_labels(*line, ' ').size() < names;
  }
  if (!lacks_cells || comment_text(header) || header.find("  ") != std::string::npos)
    return std::nullopt;
  return rewrite_from(text, row - 1 - lines.begin(),
                      [](std::string& line, bool) { std::ranges::replace(line, ' ', '\t'); });
}

}  // namespace

std::optional<std::string> with_plain_cells(TextInput& text, const Lines& lines) {
  if (auto rewritten = opensim_cells(text, lines)) return rewritten;
  return single_blank_cells(text, lines);
}

}  // namespace rigscope::reading
