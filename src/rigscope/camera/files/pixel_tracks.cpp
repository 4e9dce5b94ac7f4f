#include "rigscope/camera/files/pixel_tracks.hpp"

#include <algorithm>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;

using Column = std::vector<double>;
using Words = std::vector<std::string>;

Words words_of(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == '_' || c == ' ' || c == ':' || c == '/' || c == '-'; }, '.');
  Words words = split(name, '.');
  std::erase(words, "");
  return words;
}

bool take_words(Words& words, const Words& wanted) {
  const auto found = std::ranges::search(words, wanted, {}, lower_case, lower_case);
  if (found.empty()) return false;
  words.erase(found.begin(), found.end());
  return true;
}

struct ColumnName {
  int axis = -1;
  std::optional<std::size_t> camera;
  std::optional<std::size_t> number;  ///< As in "u1", when no camera is named.
  std::string marker;
};

ColumnName parse_column_name(const std::string& name, const Rig& rig) {
  ColumnName parsed;
  Words words = words_of(name);
  std::size_t longest = 0;  // "left_top" must not be taken for the camera "left".
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    Words rest = words_of(name);
    if (rig.cameras[c].name.size() > longest && take_words(rest, words_of(rig.cameras[c].name))) {
      std::tie(longest, parsed.camera, words) = std::tuple(rig.cameras[c].name.size(), c, rest);
    }
  }
  for (auto word = words.end(); word != words.begin() && parsed.axis < 0;) {
    const std::string lower = lower_case(*--word);
    const std::size_t axis = std::string_view("uvxy").find(lower.front());
    const bool has_number = lower.size() > 1;
    if (axis == std::string_view::npos || lower.size() > 3 ||
        lower.find_first_not_of("0123456789", 1) != std::string::npos) {
      continue;
    }
    parsed.axis = static_cast<int>(axis % 2);
    if (has_number && !parsed.camera) parsed.number = std::stoul(lower.substr(1));
    word = words.erase(word);
    if (has_number && parsed.camera) words.insert(word, "M" + lower.substr(1));
  }
  parsed.marker = join(words, "_");
  return parsed;
}

/// By marker and camera, the columns of u and v.
using Layout = std::map<std::pair<std::size_t, std::size_t>, std::array<const Column*, 2>>;

Layout named_layout(const NumberTable& table, const Rig& rig, std::vector<std::string>& markers) {
  std::vector<ColumnName> names;
  for (const std::string& name : table.names) names.push_back(parse_column_name(name, rig));
  const bool from_zero =
      std::ranges::count(names, std::optional<std::size_t>(0), &ColumnName::number) > 0;
  Layout layout;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const ColumnName& name = names[i];
    if (name.axis < 0) continue;
    const std::size_t camera =
        name.camera.value_or(name.number ? *name.number - (from_zero ? 0 : 1) : max_cameras);
    if (camera >= rig.cameras.size()) {
      throw InputError("{}: column '{}' names none of the rig's cameras, such as '{}'",
                       table.source, table.names[i], rig.cameras[0].name);
    }
    const std::size_t marker = std::ranges::find(markers, name.marker) - markers.begin();
    if (marker == markers.size()) markers.push_back(name.marker);
    layout[{marker, camera}][name.axis] = &table.columns[i];
  }
  return layout;
}

Layout layout_of(const NumberTable& table, const Rig& rig, std::vector<std::string>& markers) {
  Layout layout;
  if (!table.names.empty()) {
    layout = named_layout(table, rig, markers);
  } else if (table.columns.size() / 2 == rig.cameras.size()) {
    const Column* first = &table.columns[table.columns.size() % 2];
    markers = {""};
    for (std::size_t c = 0; c < rig.cameras.size(); ++c)
      layout[{0, c}] = {first + 2 * c, first + 2 * c + 1};
  }
  const auto is_paired = [](const auto& entry) { return entry.second[0] && entry.second[1]; };
  if (layout.size() < 2 || !std::ranges::all_of(layout, is_paired)) {
    throw InputError(
        "{0}: 2D tracks need a u and a v column for each of two or more cameras, named "
        "like u0,v0 or {1}.u,{1}.v; the columns that hold only numbers are: {2}",
        table.source, rig.cameras[0].name,
        table.names.empty() ? "unnamed" : list_some(table.names, 12));
  }
  return layout;
}

Column times_of(const NumberTable& table) {
  if (table.names.empty()) return table.columns.size() % 2 == 1 ? table.columns[0] : Column();
  for (const char* name : {"t", "time", "timestamp"}) {
    const Column* column = table.find(name);
    if (column == nullptr) continue;
    const double factor =
        conversion_factor(table.units[column - table.columns.data()], "s").value_or(1);
    Column times = *column;
    for (double& time : times) time *= factor;
    return times;
  }
  return {};
}

void check_rising(const NumberTable& table, const Column& values, std::string_view what) {
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (!std::isfinite(values[row]))
      throw InputError("{}: row {}: the {} is missing or not a number", table.source, row + 1,
                       what);
    if (row == 0 || values[row] > values[row - 1]) continue;
    throw InputError("{}: row {}: the {} must rise from row to row", table.source, row + 1, what);
  }
}

}  // namespace

PixelTracks read_pixel_tracks(const std::string& path, const Rig& rig, bool trust_labels) {
  constexpr double most_skipped = 1e6;  // Frames, beyond ten a row; each takes memory.
  const NumberTable table = read_number_table(path);
  PixelTracks tracks{.times = times_of(table), .warnings = table.warnings};
  const Layout layout = layout_of(table, rig, tracks.markers);
  check_rising(table, tracks.times, "time");
  const Column* counter = tracks.times.empty() ? table.find("frame") : nullptr;
  if (counter != nullptr) check_rising(table, *counter, "frame number");
  if (counter != nullptr && !counter->empty() &&
      counter->back() - counter->front() > most_skipped + 10.0 * table.rows()) {
    throw InputError(path + ": the frame numbers skip more than a million frames");
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::size_t frame =
        counter != nullptr ? std::llround((*counter)[row] - counter->front()) : row;
    tracks.frames.resize(frame + 1, SpotLists(rig.cameras.size()));
    for (const auto& [key, columns] : layout) {
      const Vector2 pixel((*columns[0])[row], (*columns[1])[row]);
      // Trackers also write 0,0 or -1,-1 for a marker that they did not see.
      if (!pixel.allFinite() || pixel.isZero(0) || pixel == Vector2(-1, -1)) continue;
      tracks.frames[frame][key.second].push_back(
          {.pixel = pixel, .marker = trust_labels ? static_cast<int>(key.first) : -1});
    }
  }
  if (!trust_labels) std::ranges::fill(tracks.markers, "");
  return tracks;
}

}  // namespace rigscope
