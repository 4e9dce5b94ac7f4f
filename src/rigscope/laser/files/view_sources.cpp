#include "rigscope/laser/files/view_sources.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <set>

#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/image/board_detection.hpp"
#include "rigscope/laser/files/images.hpp"
#include "rigscope/laser/files/scan_messages.hpp"
#include "rigscope/laser/files/view_json.hpp"
#include "rigscope/laser/frames.hpp"

namespace rigscope {
namespace {

using namespace laser;

namespace fs = std::filesystem;

/// The last run of digits in a file's name, without leading zeros.
std::string last_number(const std::string& path) {
  const std::string stem = fs::path(path).stem();
  const std::size_t last = stem.find_last_of("0123456789");
  if (last == std::string::npos) return "";
  std::size_t first = stem.find_last_not_of("0123456789", last) + 1;
  while (first < last && stem[first] == '0') ++first;
  return stem.substr(first, last - first + 1);
}

/// The time stamp in a file's name: nine digits or more, perhaps with a fraction after a point or
/// an underscore. Those since 1970 are in seconds, whatever their unit; NaN if there is none.
double stamp_in(const std::string& path) {
  constexpr std::size_t fewest_digits = 9, epoch_digits = 10;
  constexpr const char* numerals = "0123456789";
  const std::string name = fs::path(path).filename();
  const auto digits_at = [&](std::size_t at) {
    return at < name.size() ? name.substr(at, name.find_first_not_of(numerals, at) - at) : "";
  };
  std::size_t at = 0;
  while (at < name.size() && digits_at(at).size() < fewest_digits) ++at;
  const std::string whole = digits_at(at);
  if (whole.empty()) return missing_value;
  double time =
      parse_number(whole + "." + digits_at(at + whole.size() + 1) + "0").value_or(missing_value);
  if (whole.size() % 3 == epoch_digits % 3) time /= std::pow(10.0, whole.size() - epoch_digits);
  return time;
}

/// For each image, the nearest of a sensor's times, if that is nearer to it by far than the
/// neighbouring images are. Nothing unless the two are on one clock, so that most of them pair.
std::optional<std::vector<std::optional<std::size_t>>> pair_by_time(
    const std::vector<double>& images, const std::vector<double>& times) {
  constexpr double near_share = 0.3;  // Of the time to the nearest other image.
  const auto is_unknown = [](double time) { return std::isnan(time); };
  if (images.size() < 2 || std::ranges::any_of(images, is_unknown) ||
      std::ranges::any_of(times, is_unknown))
    return {};
  std::vector<std::optional<std::size_t>> partners;
  std::size_t pairs = 0;
  for (const double image : images) {
    const auto apart = [&](double time) { return std::abs(time - image); };
    std::vector<double> others = values_of(images, apart);
    std::ranges::nth_element(others, others.begin() + 1);
    const auto nearest = std::ranges::min_element(times, {}, apart);
    partners.emplace_back();
    if (nearest == times.end() || !(apart(*nearest) < near_share * others[1])) continue;
    partners.back() = nearest - times.begin();
    ++pairs;
  }
  if (4 * pairs < 3 * std::min(images.size(), times.size())) return {};
  return partners;
}

/// For each view, the sensor's file or an empty path.
std::vector<std::string> paired(const SensorFiles& leader, const SensorFiles& sensor) {
  if (const auto partners =
          pair_by_time(values_of(leader.paths, stamp_in), values_of(sensor.paths, stamp_in))) {
    return values_of(*partners,
                     [&](const auto& index) { return index ? sensor.paths[*index] : ""; });
  }
  if (sensor.paths.size() == leader.paths.size()) return sensor.paths;
  const std::vector<std::string> numbers = values_of(leader.paths, last_number);
  std::vector<std::string> paths(leader.paths.size());
  for (const std::string& path : sensor.paths) {
    const std::string number = last_number(path);
    const auto place =
        static_cast<std::size_t>(std::ranges::find(numbers, number) - numbers.begin());
    if (std::ranges::count(numbers, number) != 1 || number.empty() || !paths[place].empty()) {
      throw InputError(
          "{}: cannot tell which image it goes with. There are {} images and {} files "
          "of '{}'; give equally many, or end each name with its view's number or time stamp",
          path, leader.paths.size(), sensor.paths.size(), sensor.name);
    }
    paths[place] = path;
  }
  return paths;
}

/// Adds a laser's scans to the views, from a file for each, or from one that holds a whole run.
void add_scans(const SensorFiles& leader, const SensorFiles& laser, const ScanSettings& settings,
               std::vector<View>& views) {
  const bool is_one_run =
      laser.paths.size() == 1 && views.size() > 1 && !read_point_cloud(laser.paths[0]);
  if (const auto sweeps =
          is_one_run ? read_echoed_scans(laser.paths[0]) : std::vector<ScanMessage>();
      !sweeps.empty()) {
    const auto seconds = [](const ScanMessage& sweep) {
      return 1e-9 * static_cast<double>(sweep.stamp_ns);
    };
    const auto partners =
        pair_by_time(values_of(leader.paths, stamp_in), values_of(sweeps, seconds));
    if (!partners)
      throw InputError(laser.paths[0] + ": the images' names have no time stamps on its clock");
    for (std::size_t i = 0; i < views.size(); ++i) {
      if (!(*partners)[i]) continue;
      views[i].scans.push_back({laser.name, naming(laser.paths[0], [&] {
                                  return median_scan({sweeps[*(*partners)[i]]}, settings);
                                })});
    }
    return;
  }
  const std::vector<std::string> paths = paired(leader, laser);
  parallel_for(views.size(), [&](std::size_t i) {
    if (!paths[i].empty())
      views[i].scans.push_back({laser.name, read_scan_file(paths[i], settings)});
  });
}

}  // namespace

void check_laser_names(const std::vector<View>& views, const ScanSettingsByLaser& settings) {
  std::set<std::string> names;
  for (const View& view : views) {
    for (const NamedScan& scan : view.scans) names.insert(scan.laser);
  }
  for (const auto& [name, given] : settings) {
    if (name.empty() || names.contains(name)) continue;
    throw InputError("there is no laser named '{}'; there is {}", name,
                     list_some({names.begin(), names.end()}));
  }
}

void check_view_count(std::size_t count, const std::string& source) {
  if (count <= max_laser_views) return;
  throw InputError("{}: there are over {} views, which is the limit; a few dozen are plenty",
                   source, max_laser_views);
}

std::vector<View> read_views_file(const std::string& path, const LaserCalibrator& calibrator,
                                  const ScanSettingsByLaser& settings, const Progress& progress) {
  std::vector<std::pair<std::size_t, Json>> lines;
  std::size_t number = 0;
  const auto source = [&](std::size_t line) { return fmt::format("{}, line {}", path, line); };
  for (const std::string& text : split(read_text_file(path), '\n')) {
    const std::string_view line = trim(text);
    ++number;
    if (line.empty() || line.starts_with('#') || line.starts_with("//")) continue;
    if (line.starts_with('[')) {
      throw InputError(source(number) +
                       ": write one view on each line, without a list around them");
    }
    Json json = parse_view_line(line, source(number));
    if (!is_views_note(json, source(number))) lines.emplace_back(number, std::move(json));
    check_view_count(lines.size(), path);
  }
  if (lines.empty()) throw InputError(path + ": there is no view in it");
  std::vector<View> views(lines.size());
  std::atomic<std::size_t> done = 0;
  parallel_for(lines.size(), [&](std::size_t i) {
    views[i] = view_from_json(lines[i].second, source(lines[i].first), fs::path(path).parent_path(),
                              calibrator, settings);
    views[i].name = fmt::format("line {}", lines[i].first);
    progress("Reading views", ++done, lines.size());
  });
  return views;
}

std::vector<View> read_view_files(const std::vector<SensorFiles>& images,
                                  const std::vector<SensorFiles>& scans,
                                  const LaserCalibrator& calibrator,
                                  const ScanSettingsByLaser& settings, const Progress& progress) {
  if (images.empty() || scans.empty()) throw InputError("--images and --scans go together");
  const SensorFiles& leader = images.front();
  check_view_count(leader.paths.size(), "--images");
  std::vector<View> views;
  for (const std::string& path : leader.paths) views.push_back({fs::path(path).filename()});
  for (const SensorFiles& laser : scans) {
    add_scans(leader, laser, settings_for(settings, laser.name), views);
  }
  std::atomic<std::size_t> done = 0;
  std::set<std::size_t> cameras;
  for (const SensorFiles& files : images) {
    const std::size_t camera = calibrator.camera_named(files.name);
    if (!cameras.insert(camera).second) throw InputError("--images names one camera twice");
    const std::vector<std::string> paths = paired(leader, files);
    parallel_for(views.size(), [&](std::size_t i) {
      if (!paths[i].empty())
        views[i].images.push_back(read_board_image(paths[i], camera, calibrator));
      progress("Finding the board", ++done, images.size() * views.size());
    });
  }
  return views;
}

std::vector<std::string> add_usable_views(std::vector<View> views, LaserCalibrator& calibrator) {
  std::vector<std::string> without_board, copies, refusals;
  std::string example_image;
  for (View& view : views) {
    if (example_image.empty() && !view.images.empty()) example_image = view.images.front().path;
    std::erase_if(view.images, [](const BoardImage& image) { return image.corners.empty(); });
    const std::string name = view.name;
    try {
      if (view.images.empty()) {
        without_board.push_back(name);
      } else if (!calibrator.add_view(std::move(view))) {
        copies.push_back(name);
      }
    } catch (const InputError& error) {
      refusals.push_back(name + ": " + error.what());
    }
  }
  if (calibrator.views().empty() && !refusals.empty()) throw InputError(refusals.front());
  if (calibrator.views().empty()) {
    const std::string message = "The board was not found in any view.";
    if (example_image.empty()) throw UndeterminedError(message);
    throw UndeterminedError(
        message + " " +
        explain_missing_board(read_grey_image(example_image), calibrator.options().board));
  }
  check_parent(calibrator);

  std::vector<std::string> warnings;
  if (!without_board.empty()) {
    warnings.push_back("The board was not found in " + list_some(without_board) + ".");
  }
  if (!copies.empty()) warnings.push_back("Left out as copies: " + list_some(copies) + ".");
  for (const std::string& refusal : refusals) warnings.push_back("Left out " + refusal + ".");
  return warnings;
}

}  // namespace rigscope
