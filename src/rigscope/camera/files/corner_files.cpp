#include "rigscope/camera/files/corner_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <map>
#include <set>
#include <sstream>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;

constexpr double most_number = 1e6;  ///< Of a side or a corner: beyond any, and well within an int.
constexpr double least_side_px = 32;      ///< What the board detector needs.
constexpr double most_typed_px = 20'000;  ///< More is a mistyped size.

using Column = std::vector<double>;

const Column* find_column(const NumberTable& table, std::initializer_list<const char*> names) {
  for (const char* name : names)
    if (const Column* column = table.find(name)) return column;
  return nullptr;
}

bool is_whole(double value, double least, double most) {
  return value >= least && value <= most && value == std::floor(value);
}

/// A list that stands for the whole board must have all of it.
void check_count(const std::string& place, std::size_t count, const Board& board) {
  if (std::cmp_equal(count, board.corner_count())) return;
  throw InputError("{} has {} corners, but a {}x{} board has {}: the board size is wrong", place,
                   count, board.columns, board.rows, board.corner_count());
}

/// The size that a table states in this row, unless one is given.
Lens size_in(const NumberTable& table, std::size_t row, const std::string& name,
             const std::vector<Camera>& known, std::optional<ImageSize> given) {
  if (given) return {given->width, given->height};
  const Column* width = table.find("width");
  const Column* height = table.find("height");
  if (width != nullptr && height != nullptr && is_whole((*width)[row], 1, most_number) &&
      is_whole((*height)[row], 1, most_number))
    return {static_cast<int>((*width)[row]), static_cast<int>((*height)[row])};
  const auto camera = std::ranges::find(known, name, &Camera::name);
  if (camera != known.end() && camera->lens.size_known)
    return {camera->lens.width, camera->lens.height};
  throw InputError(table.source + ": the image size is unknown; give --size WIDTHxHEIGHT");
}

using FrameCorners = std::map<double, std::vector<Corner>>;

const Column* frame_column(const NumberTable& table) {
  return find_column(table, {"frame", "view", "image", "sync_index"});
}

FrameCorners corners_by_frame(const NumberTable& table, const std::vector<std::size_t>& rows,
                              const Board& board) {
  const Column* frame = frame_column(table);
  if (frame == nullptr) frame = find_column(table, {"t", "time", "timestamp"});
  const Column* id =
      find_column(table, {"corner", "id", "corner_id", "point", "point_id", "keypoint_id"});
  const Column* u = find_column(table, {"u", "x", "img_loc_x"});
  const Column* v = find_column(table, {"v", "y", "img_loc_y"});
  if (frame == nullptr || u == nullptr || v == nullptr || rows.empty())
    throw InputError(table.source +
                     ": a table of corners needs the columns frame (or t), corner, u and v");
  FrameCorners frames;
  for (const std::size_t row : rows) {
    const Vector2 pixel((*u)[row], (*v)[row]);
    if (!std::isfinite((*frame)[row]) && !pixel.allFinite()) continue;
    if (!std::isfinite((*frame)[row]) || (id != nullptr && !is_whole((*id)[row], 0, most_number))) {
      throw InputError("{}: row {}: the frame and the corner must be whole numbers", table.source,
                       row + 1);
    }
    std::vector<Corner>& corners = frames[(*frame)[row]];
    corners.push_back({static_cast<int>(id != nullptr ? (*id)[row] : corners.size()), pixel});
  }
  for (auto& [number, corners] : frames) {
    const std::string place = fmt::format("{}: frame {}", table.source, number);
    if (id == nullptr) check_count(place, corners.size(), board);
    std::ranges::sort(corners, {}, &Corner::id);
    const auto repeated = std::ranges::adjacent_find(corners, {}, &Corner::id);
    if (repeated != corners.end()) throw InputError("{} has corner {} twice", place, repeated->id);
    std::erase_if(corners, [](const Corner& corner) { return !corner.pixel.allFinite(); });
  }
  return frames;
}

/// The rows of each camera that a table holds, by its number: Caliscope keeps all in one.
std::map<double, std::vector<std::size_t>> rows_by_camera(const NumberTable& table) {
  const Column* camera = find_column(table, {"camera", "cam_id", "port"});
  std::map<double, std::vector<std::size_t>> rows;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double number = camera == nullptr ? 0 : (*camera)[row];
    if (!std::isfinite(number))
      throw InputError("{}: row {} names no camera", table.source, row + 1);
    rows[number].push_back(row);
  }
  if (rows.size() > max_cameras)
    throw InputError("{}: it has over {} cameras", table.source, max_cameras);
  if (rows.empty()) rows[0] = {};
  return rows;
}

using ListedCorners = std::map<std::string, std::vector<Corner>>;

ListedCorners parse_corner_list(const std::string& path, const Board& board) {
  ListedCorners listed;
  std::size_t number = 0;
  bool has_weights =
      false;  // Otherwise the fourth column is a decimation level, of which 0 is best.
  for (const std::string& line : split(read_text_file(path), '\n')) {
    ++number;
    std::istringstream words(line);
    std::vector<std::string> cells(std::istream_iterator<std::string>(words), {});
    if (cells.size() > 1 && cells.back() == "weight" && cells[0].starts_with('#'))
      has_weights = true;
    if (cells.empty() || cells[0].starts_with('#')) continue;
    cells.resize(4);
    const auto u = parse_number(cells[1]);
    const auto v = parse_number(cells[2]);
    if (cells[1] != "-" && !(u && v)) {
      throw InputError("{}: line {}: expected a file name, x and y", path, number);
    }
    const bool is_usable = u && v && *u >= 0 && !cells[3].starts_with('-') &&
                           !(has_weights && parse_number(cells[3]) == 0);
    std::vector<Corner>& corners = listed[cells[0]];
    corners.push_back(
        {is_usable ? static_cast<int>(corners.size()) : -1, {u.value_or(0), v.value_or(0)}});
  }
  for (auto& [name, corners] : listed) {
    if (corners.size() > 1) check_count(path + ": " + name, corners.size(), board);
    std::erase_if(corners, [](const Corner& corner) { return corner.id < 0; });
  }
  return listed;
}

ImageSize size_of_listed(const std::string& list, const std::string& name) {
  namespace fs = std::filesystem;
  std::error_code error;
  for (const fs::path& path : {fs::path(list).parent_path() / name, fs::path(name)}) {
    if (!fs::is_regular_file(path, error)) continue;
    const GreyImage image = read_grey_image(path);
    return {image.width, image.height};
  }
  throw InputError("{}: the image {} is not there to show its size; give --size WIDTHxHEIGHT", list,
                   name);
}

}  // namespace

ImageSize parse_image_size(const std::string& text) {
  const std::vector<std::string> parts = split(lower_case(text), 'x');
  const double width = parse_number(parts.front()).value_or(0);
  const double height = parse_number(parts.back()).value_or(0);
  if (parts.size() != 2 || !is_whole(width, least_side_px, most_typed_px) ||
      !is_whole(height, least_side_px, most_typed_px)) {
    throw InputError("'{}' is not an image size such as 640x480, of 32 to 20000 a side", text);
  }
  return {static_cast<int>(width), static_cast<int>(height)};
}

bool are_corner_tables(const std::vector<CameraSource>& sources) {
  return std::ranges::all_of(sources, [](const CameraSource& source) {
    std::string name = lower_case(source.files.front());
    if (name.ends_with(".gz")) name.resize(name.size() - 3);
    return source.files.size() == 1 &&
           (name.ends_with(".csv") || name.ends_with(".tsv") || name.ends_with(".txt"));
  });
}

BoardViews read_corner_tables(const std::vector<CameraSource>& sources, const Board& board,
                              std::optional<ImageSize> size) {
  return read_corner_tables(sources, board, size, {});
}

BoardViews read_corner_tables(const std::vector<CameraSource>& sources, const Board& board,
                              std::optional<ImageSize> size, const std::vector<Camera>& known) {
  constexpr double same_instant = 0.4;  // Of the shortest period, as for stamped images.
  BoardViews views{.board = board};
  std::multimap<double, BoardView> all;
  double period = infinity;
  for (const CameraSource& source : sources) {
    const NumberTable table = read_number_table(source.files.front());
    const auto cameras = rows_by_camera(table);
    for (const auto& [number, rows] : cameras) {
      std::vector<double> times;
      for (auto& [time, corners] : corners_by_frame(table, rows, board)) {
        all.emplace(time, BoardView{views.cameras.size(), 0, std::move(corners)});
        times.push_back(time);
      }
      if (frame_column(table) != nullptr) period = 0;
      if (times.size() > 1) period = std::min(period, median(differences(times)));
      const std::string name = cameras.size() > 1 ? fmt::format("{}", number) : source.name;
      views.cameras.push_back({name, size_in(table, rows.front(), name, known, size)});
    }
    views.warnings.insert(views.warnings.end(), table.warnings.begin(), table.warnings.end());
  }
  double instant = 0;
  std::set<std::size_t> present;
  for (auto& [time, view] : all) {
    if (present.empty() || time - instant > same_instant * period ||
        present.contains(view.camera)) {
      views.frames.push_back(time == std::floor(time) ? fmt::format("{:.0f}", time)
                                                      : fmt::format("{}", time));
      instant = time;
      present.clear();
    }
    present.insert(view.camera);
    view.frame = views.frames.size() - 1;
    views.views.push_back(std::move(view));
  }
  return views;
}

std::string corner_table(const BoardViews& views, std::size_t camera) {
  const bool are_numbers = std::ranges::all_of(
      views.frames, [](const std::string& label) { return parse_number(label).has_value(); });
  const Lens& lens = views.cameras.at(camera).lens;
  std::string text = "frame,corner,u,v,width,height\n";
  for (const BoardView& view : views.views) {
    if (view.camera != camera) continue;
    for (const auto& [id, pixel] : view.corners) {
      text += fmt::format("{},{},{:.4f},{:.4f},{},{}\n",
                          are_numbers ? views.frames[view.frame] : std::to_string(view.frame), id,
                          pixel.x(), pixel.y(), lens.width, lens.height);
    }
  }
  return text;
}

BoardViews read_corner_list(const std::string& path, const std::vector<std::string>& cameras,
                            const Board& board, std::optional<ImageSize> size) {
  const ListedCorners listed = parse_corner_list(path, board);
  BoardViews views{.board = board};
  std::vector<CameraSource> sources;
  for (const std::string& camera : cameras) {
    const auto [name, pattern] = split_named(camera);
    CameraSource source{name.empty() ? fmt::format("cam{}", sources.size() + 1) : name};
    for (const auto& [file, corners] : listed) {
      if (matches_wildcard(pattern, file) || matches_wildcard("*/" + pattern, file))
        source.files.push_back(file);
    }
    if (source.files.empty()) throw InputError("{}: no listed image matches {}", path, pattern);
    std::ranges::sort(source.files, natural_less);
    const auto [width, height] = size ? *size : size_of_listed(path, source.files.front());
    views.cameras.push_back({source.name, {width, height}});
    sources.push_back(std::move(source));
  }
  const FrameMatching matching = match_frames(sources, false);
  views.warnings = matching.warnings;
  for (const MatchedFrame& frame : matching.frames) {
    for (std::size_t c = 0; c < sources.size(); ++c) {
      if (!frame.files[c]) continue;
      const std::vector<Corner>& corners = listed.at(sources[c].files[*frame.files[c]]);
      if (!corners.empty()) views.views.push_back({c, views.frames.size(), corners});
    }
    views.frames.push_back(frame.label);
  }
  return views;
}

}  // namespace rigscope
