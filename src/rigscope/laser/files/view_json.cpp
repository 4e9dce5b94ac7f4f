#include "rigscope/laser/files/view_json.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/files/images.hpp"

namespace rigscope {
namespace {

using namespace laser;

constexpr std::size_t longest_line = 64 << 20;  ///< Bytes: room for all lasers' longest scans.

bool is_not_finite(std::string_view token) {
  const std::string word = lower_case(token.substr(token.starts_with('-') ? 1 : 0));
  if (word == "infinity" || word == "inf" || word == "nan") return true;
  const std::size_t e = word.find('e');
  return e != std::string::npos && std::isdigit(static_cast<unsigned char>(word[0])) != 0 &&
         parse_number(word.substr(e + 1)).value_or(0) > 300;  // Doubles end at 1.8e308.
}

std::string with_nulls(std::string_view line) {
  const auto is_word = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '-' || c == '+' || c == '.';
  };
  std::string result;
  for (std::size_t at = 0, end = 1; at < line.size(); at = end++) {
    if (line[at] == '"') {
      while (end < line.size() && line[end] != '"') end += line[end] == '\\' ? 2 : 1;
      ++end;
    }
    while (is_word(line[at]) && end < line.size() && is_word(line[end])) ++end;
    const std::string_view token = line.substr(at, end - at);
    result += is_not_finite(token) ? "null" : token;
  }
  return result;
}

std::vector<double> ranges_of(const Json& scan) {
  if (!scan.contains("ranges") || !scan["ranges"].is_array()) {
    throw InputError("'ranges' must be given, as a list of metres; or 'points' or a 'file'");
  }
  const double low = number_or(scan.value("range_min", Json()), 0);
  const double high = number_or(scan.value("range_max", Json()), infinity);
  std::vector<double> ranges;
  for (const Json& entry : scan["ranges"]) {
    const bool is_absent =
        entry.is_null() || (entry.is_string() && is_not_finite(entry.get<std::string>()));
    if (!is_absent && !entry.is_number()) {
      throw InputError("range {} is not a number", ranges.size());
    }
    const double range = is_absent ? infinity : entry.get<double>();
    ranges.push_back(low <= range && range <= high ? range : infinity);
  }
  return ranges;
}

/// Relative to the views' folder, or else to the working one.
std::string path_of(const Json& name, const std::string& folder) {
  if (!name.is_string()) throw InputError("'image' and 'file' must be paths");
  const std::string given = name.get<std::string>();
  const std::string path = std::filesystem::path(folder) / given;
  std::error_code ignored;
  return !std::filesystem::exists(path, ignored) && std::filesystem::exists(given, ignored) ? given
                                                                                            : path;
}

Vector3 point_of(const Json& point) {
  const auto is_coordinate = [](const Json& value) { return value.is_number() || value.is_null(); };
  if (!point.is_array() || point.size() < 2 ||
      !std::all_of(point.begin(), point.end(), is_coordinate)) {
    throw InputError("'points' must be a list of [x, y, z] in metres");
  }
  return {number_or(point[0], missing_value), number_or(point[1], missing_value),
          point.size() > 2 ? number_or(point[2], missing_value) : 0};
}

Scan scan_of(const Json& scan, const std::string& folder, ScanSettings settings) {
  std::optional<BeamRange>& beams = settings.beams;
  if (scan.contains("beams")) {
    const Json& given = scan["beams"];
    if (!given.is_array() || given.size() != 2 || !given[0].is_number_unsigned() ||
        !given[1].is_number_unsigned()) {
      throw InputError("'beams' must be the first and last beam, counted from 0");
    }
    beams = BeamRange{given[0].get<std::size_t>(), given[1].get<std::size_t>()};
  }
  if (scan.contains("file")) return read_scan_file(path_of(scan["file"], folder), settings);
  if (scan.contains("points")) return scan_from_cloud(values_of(scan["points"], point_of), beams);
  const std::vector<double> ranges = ranges_of(scan);
  return scan_from_ranges(number_field(scan, "angle_min"), number_field(scan, "angle_increment"),
                          ranges, beams, scan.value("elevation", 0.0));
}

std::vector<Corner> corners_of(const Json& list, const Board& board) {
  if (list.is_array() && list.empty()) return {};
  if (!list.is_array() || std::ssize(list) != board.corner_count()) {
    throw InputError("there are {} corners, but a {}x{} board has {}",
                     list.is_array() ? list.size() : 0, board.columns, board.rows,
                     board.corner_count());
  }
  std::vector<Corner> corners;
  for (int id = 0; id < board.corner_count(); ++id) {
    const Json& pixel = list[static_cast<std::size_t>(id)];
    if (pixel.is_null() || pixel == Json::array({nullptr, nullptr})) continue;
    if (!pixel.is_array() || pixel.size() != 2 || !pixel[0].is_number() || !pixel[1].is_number()) {
      throw InputError("corner {} must be two numbers, [u, v]", id);
    }
    corners.push_back({id, {pixel[0].get<double>(), pixel[1].get<double>()}});
  }
  return corners;
}

/// A field holds one camera's value, or an object with one for each camera.
std::map<std::size_t, const Json*> by_camera(const Json& line, const std::string& key,
                                             const LaserCalibrator& calibrator) {
  std::map<std::size_t, const Json*> values;
  if (!line.contains(key) || line[key].is_null()) return values;
  const Rig& rig = calibrator.rig();
  if (!line[key].is_object()) {
    return {{calibrator.camera_named(line.value("camera", "")), &line[key]}};
  }
  for (const auto& entry : line[key].items()) {
    if (!entry.value().is_null()) values[rig.index_of(entry.key())] = &entry.value();
  }
  return values;
}

std::vector<BoardImage> images_of(const Json& line, const std::string& folder,
                                  const LaserCalibrator& calibrator) {
  if (!line.contains("corners") && !line.contains("image")) {
    throw InputError("a view needs 'image' or 'corners'");
  }
  std::vector<BoardImage> images;
  for (const auto& [camera, list] : by_camera(line, "corners", calibrator)) {
    images.push_back({camera, corners_of(*list, calibrator.options().board)});
  }
  for (const auto& [camera, name] : by_camera(line, "image", calibrator)) {
    const std::string path = path_of(*name, folder);
    const auto known = std::ranges::find(images, camera, &BoardImage::camera);
    if (known == images.end()) {
      images.push_back(read_board_image(path, camera, calibrator));
    } else {
      known->path = path;
    }
  }
  return images;
}

}  // namespace

Json parse_view_line(std::string_view line, const std::string& source) {
  if (line.size() > longest_line)
    throw InputError(source + ": the line is over the limit of 64 MB");
  Json json = parse_json(with_nulls(line), source);
  if (!json.is_object()) throw InputError(source + ": a view must be one JSON object on one line");
  return json;
}

bool is_views_note(const Json& line, const std::string& source) {
  if (!line.contains("format") || line.contains("scans")) return false;
  check_format(line, source, views_format, views_version);
  return true;
}

View view_from_json(const Json& line, const std::string& source, const std::string& folder,
                    const LaserCalibrator& calibrator, const ScanSettingsByLaser& settings) {
  return convert_json(source, [&] {
    View view{source};
    if (!line.contains("scans") || !line["scans"].is_object()) {
      throw InputError("a view needs 'scans', an object with a scan for each laser's name");
    }
    for (const auto& entry : line["scans"].items()) {
      if (entry.value().is_null()) continue;
      if (entry.value().contains("ranges") && entry.value()["ranges"] == Json::array()) continue;
      view.scans.push_back(convert_json("scan '" + entry.key() + "'", [&] {
        Scan scan = scan_of(entry.value(), folder, settings_for(settings, entry.key()));
        scan.frame = entry.value().value("frame_id", scan.frame);
        return NamedScan{entry.key(), std::move(scan)};
      }));
    }
    view.images = images_of(line, folder, calibrator);
    return view;
  });
}

Json view_to_json(const View& view, const LaserCalibrator& calibrator) {
  Json line = Json::object();
  const bool is_alone = calibrator.rig().cameras.size() == 1;
  for (const BoardImage& image : view.images) {
    const std::string& camera = calibrator.rig().cameras[image.camera].name;
    Json corners(static_cast<std::size_t>(calibrator.options().board.corner_count()), nullptr);
    for (const Corner& corner : image.corners) {
      corners[static_cast<std::size_t>(corner.id)] = {corner.pixel.x(), corner.pixel.y()};
    }
    (is_alone ? line["corners"] : line["corners"][camera]) = std::move(corners);
    if (image.path.empty()) continue;
    (is_alone ? line["image"] : line["image"][camera]) =
        std::filesystem::absolute(image.path).string();
  }
  for (const auto& [laser, scan] : view.scans) {
    constexpr double per_metre = 1e5;  // Finer than any scanner, and half as long as all digits.
    const auto rounded = [](double metres) { return std::round(metres * per_metre) / per_metre; };
    Json& entry = line["scans"][laser];
    if (!scan.frame.empty()) entry["frame_id"] = scan.frame;
    const double sweep = scan.spacing * static_cast<double>(scan.beams.size() - 1);
    if (scan.cloud || std::abs(scan.beams.back().angle - scan.beams[0].angle - sweep) > 1e-9) {
      for (const Vector3& p : scan.points())
        entry["points"].push_back({rounded(p.x()), rounded(p.y()), rounded(p.z())});
      continue;
    }
    entry.update({{"angle_min", scan.beams.front().angle}, {"angle_increment", scan.spacing}});
    if (scan.elevation != 0) entry["elevation"] = scan.elevation;
    for (const Beam& beam : scan.beams) entry["ranges"].push_back(rounded(beam.range));
  }
  return line;
}

}  // namespace rigscope
