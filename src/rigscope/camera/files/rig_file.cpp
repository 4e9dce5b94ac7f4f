#include "rigscope/camera/files/rig_file.hpp"

#include <fmt/core.h>

#include <set>

#include "rigscope/files/pose_json.hpp"

namespace rigscope {
namespace {

constexpr double most_side_px = 1e6;  ///< Beyond any sensor, and well within an int.

void put_lens_parameters(Json& json, const LensParameters& parameters) {
  for (int i = 0; i < 5; ++i) json[std::string(lens_parameter_names[i])] = parameters[i];
  json["distortion"] = matrix_to_json(parameters.tail<5>());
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
  camera.lens = {size_field(json, "width"),
                 size_field(json, "height"),
                 number_field(json, "fx"),
                 number_field(json, "fy"),
                 number_field(json, "cx"),
                 number_field(json, "cy"),
                 json.contains("skew") ? number_field(json, "skew") : 0};
  auto terms = json.value("distortion", std::vector<double>());
  while (!terms.empty() && terms.back() == 0) terms.pop_back();
  if (terms.size() > camera.lens.distortion.size())
    throw InputError("'distortion' has terms after k1, k2, p1, p2, k3, which are not supported");
  std::ranges::copy(terms, camera.lens.distortion.begin());
  if (json.contains("camera_from_world")) {
    camera.camera_from_world = json["camera_from_world"].get<Pose>();
  }
  return camera;
}

}  // namespace

void check_rig(const Rig& rig) {
  if (rig.cameras.empty() || rig.cameras.size() > max_cameras) {
    throw InputError("a rig needs 1 to {} cameras", max_cameras);
  }
  std::set<std::string> names;
  for (const auto& [name, lens, pose] : rig.cameras) {
    if (!names.insert(name).second) {
      throw InputError("two cameras are named '{}'", name);
    }
    if (!(lens.fx > 0 && lens.fy > 0 && lens.width > 0 && lens.height > 0)) {
      throw InputError("camera '{}': the focal lengths and image size must be positive", name);
    }
    if (!parameters_of(lens).allFinite() || !pose.rotation.allFinite() ||
        !pose.translation.allFinite()) {
      throw InputError("camera '{}': a parameter is not a finite number", name);
    }
  }
}

Json rig_to_json(const Rig& rig, const std::vector<std::string>& warnings) {
  const bool estimated = rig.covariance.size() > 0;
  Json json = result_header(rig_format, rig_version, warnings);
  json["cameras"] = Json::array();
  for (std::size_t i = 0; i < rig.cameras.size(); ++i) {
    const Camera& camera = rig.cameras[i];
    Json entry{{"name", camera.name}, {"width", camera.lens.width}, {"height", camera.lens.height}};
    put_lens_parameters(entry, parameters_of(camera.lens));
    entry["camera_from_world"] =
        estimated ? Json(rig.camera_from_world(i)) : Json(camera.camera_from_world);
    if (estimated) put_lens_parameters(entry["sd"], rig.lens_deviations(i));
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
