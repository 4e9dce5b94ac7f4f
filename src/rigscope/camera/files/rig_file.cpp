#include "rigscope/camera/files/rig_file.hpp"

#include <fmt/core.h>

#include <set>

#include "rigscope/files/pose_json.hpp"

namespace rigscope {
namespace {

constexpr double most_side_px = 1e6;  ///< Beyond any sensor, and well within an int.

void put_lens_parameters(Json& json, const Lens& lens) {
  for (int i = 0; i < 5; ++i) json[std::string(lens_parameter_names[i])] = parameters_of(lens)[i];
  json["distortion"] = distortion_terms(lens);
}

int size_field(const Json& json, const std::string& key) {
  const double size = number_field(json, key);
  if (!(size >= 1 && size <= most_side_px) || size != std::floor(size)) {
    throw InputError("'{}' must be a whole number of pixels", key);
  }
  return static_cast<int>(size);
}

Camera camera_from_json(const Json& json) {
  Camera camera;
  camera.name = json.at("name").get<std::string>();
  camera.lens = {0,
                 0,
                 number_field(json, "fx"),
                 number_field(json, "fy"),
                 number_field(json, "cx"),
                 number_field(json, "cy"),
                 json.contains("skew") ? number_field(json, "skew") : 0};
  const bool size_known = !json.contains("width") || !json["width"].is_null();
  camera.lens.size_known = size_known;
  camera.lens.width = size_known ? size_field(json, "width") : guessed_side(camera.lens.cx);
  camera.lens.height = size_known ? size_field(json, "height") : guessed_side(camera.lens.cy);
  camera.lens = with_distortion(camera.lens, json.value("model", ""),
                                json.value("distortion", std::vector<double>()));
  // Calibrations without this key were made by releases that ignored rotation tags.
  camera.as_stored = json.value("as_stored", json.contains("sd"));
  if (json.contains("camera_from_world")) {
    camera.camera_from_world = json["camera_from_world"].get<Pose>();
  }
  return camera;
}

}  // namespace

int guessed_side(double centre_px) {
  return centre_px > 0 ? static_cast<int>(std::min(2 * centre_px + 1.5, most_side_px)) : 1;
}

void check_rig(const Rig& rig) {
  if (rig.cameras.empty() || rig.cameras.size() > max_cameras) {
    throw InputError("a rig needs 1 to {} cameras", max_cameras);
  }
  std::set<std::string> names;
  for (const auto& [name, lens, pose, as_stored] : rig.cameras) {
    if (!names.insert(name).second) {
      throw InputError("two cameras are named '{}'", name);
    }
    if (!(lens.fx > 0 && lens.fy > 0 && lens.width > 0 && lens.height > 0)) {
      throw InputError("camera '{}': the focal lengths and image size must be positive", name);
    }
    if (!parameters_of(lens).allFinite() || !Vector3(lens.denominator.data()).allFinite() ||
        !pose.rotation.allFinite() || !pose.translation.allFinite()) {
      throw InputError("camera '{}': a parameter is not a finite number", name);
    }
  }
}

Json rig_to_json(const Rig& rig, const std::vector<std::string>& warnings) {
  const bool estimated = rig.covariance.size() > 0;
  const bool is_plain = std::ranges::all_of(rig.cameras, [](const Camera& camera) {
    return camera.lens.model == LensModel::pinhole && camera.lens.size_known;
  });
  std::vector<std::string> all = rig.warnings;
  std::ranges::copy_if(warnings, std::back_inserter(all), [&](const std::string& warning) {
    return std::ranges::count(rig.warnings, warning) == 0;
  });
  Json json = result_header(rig_format, is_plain ? 1 : rig_version, all);
  json["cameras"] = Json::array();
  for (std::size_t i = 0; i < rig.cameras.size(); ++i) {
    const Camera& camera = rig.cameras[i];
    Json entry{{"name", camera.name}, {"width", camera.lens.width}, {"height", camera.lens.height}};
    if (!camera.lens.size_known) entry["width"] = entry["height"] = nullptr;
    entry["model"] = name_of(camera.lens.model);
    put_lens_parameters(entry, camera.lens);
    entry["as_stored"] = camera.as_stored;
    entry["camera_from_world"] =
        estimated ? Json(rig.camera_from_world(i)) : Json(camera.camera_from_world);
    if (estimated)
      put_lens_parameters(entry["sd"],
                          with_parameters({.model = camera.lens.model}, rig.lens_deviations(i)));
    json["cameras"].push_back(std::move(entry));
  }
  if (estimated) json["covariance"] = matrix_to_json(rig.covariance);
  return json;
}

Rig rig_from_json(const Json& json, const std::string& source) {
  check_format(json, source, rig_format, rig_version);
  return convert_json(source, [&] {
    Rig rig;
    for (const Json& entry : json.at("cameras")) {
      rig.cameras.push_back(convert_json(fmt::format("camera {}", rig.cameras.size() + 1),
                                         [&] { return camera_from_json(entry); }));
    }
    check_rig(rig);
    // A covariance of another size belongs to the rig before someone added or removed a camera.
    const int size = static_cast<int>(rig.cameras.size()) * camera_parameter_count;
    if (json.contains("covariance") && std::ssize(json["covariance"]) == size * size) {
      rig.covariance = matrix_from_json(json, "covariance", size, size);
    }
    return rig;
  });
}

Rig read_rig(const std::string& path) {
  return rig_from_json(read_result(path, rig_format, rig_version), path);
}

}  // namespace rigscope
