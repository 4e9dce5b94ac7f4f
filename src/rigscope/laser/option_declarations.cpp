#include "rigscope/laser/option_declarations.hpp"

#include <cmath>
#include <filesystem>

#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

BeamRange parse_beams(const std::string& text) {
  const std::vector<std::string> parts = split(text, ':');
  const auto beam = [&](std::size_t i) {
    const double value = parts.size() == 2 ? parse_number(parts[i]).value_or(-1) : -1;
    if (value < 0 || value > 1e9 || value != std::floor(value)) {
      throw InputError("'" + text + "' is not FIRST:LAST, with beams counted from 0");
    }
    return static_cast<std::size_t>(value);
  };
  return {beam(0), beam(1)};
}

double parse_length_unit(const std::string& text) {
  const std::optional<Unit> unit = find_unit(text);
  if (!unit || unit->dimension != Dimension::length) {
    throw InputError("'" + text + "' is not a unit of length, such as m, cm or mm");
  }
  return unit->to_si;
}

}  // namespace

std::pair<std::string, std::string> split_name(const std::string& text) {
  const std::size_t equals = text.find('=');
  std::error_code ignored;
  if (equals == std::string::npos || std::filesystem::exists(text, ignored)) return {"", text};
  return {text.substr(0, equals), text.substr(equals + 1)};
}

void declare_advice(OptionSet& set, LaserOptions& options) {
  using Numbers = const OptionSet::Numbers&;
  using enum BoardPlanner;
  set.choice("--planner", options.planner,
             {{"default", covariance}, {"paper", paper}, {"none", none}},
             "Advise by predicted covariance, by Xie's MC-GMM with PGDL-PCA, or not at all");
  std::optional<BoardWorkspace>& box = options.workspace;
  const auto store_workspace = [&](Numbers v) {
    const Vector3 a(v.data());
    const Vector3 b(&v[3]);
    box = BoardWorkspace{a.cwiseMin(b), a.cwiseMax(b)};
  };
  set.tuple("--workspace", std::vector(6, Dimension::length), store_workspace,
            "Two corners of a box for the board's centre, in the camera's frame (default: near the "
            "views so far)")
      .shown_as("X0,Y0,Z0,X1,Y1,Z1")
      .shaped({2, 3});
  set.rule([&] { return !box || (box->low.array() <= box->high.array()).all(); },
           "the first corner of --workspace must be its lowest in x, y and z");
  set.quantity("--max-tilt", options.max_tilt, Dimension::angle,
               "Largest advised angle between the board's and the camera's z",
               {5 * degree, 90 * degree});
  set.tuple(
         "--accuracy", {Dimension::angle, Dimension::length},
         [&](Numbers v) {
           options.accuracy = {v[0], v[1]};
         },
         "Done when 95% bounds on every laser's error are within this angle and length (default "
         "0.3deg,10mm)")
      .shown_as("ANGLE,LENGTH");
  set.rule([&] { return options.accuracy.rotation > 0 && options.accuracy.translation > 0; },
           "both parts of --accuracy must be positive");
}

void declare(OptionSet& set, LaserOptions& options) {
  declare(set, options.board);
  set.tuple(
         "--board-size", {Dimension::length, Dimension::length},
         [&](const OptionSet::Numbers& v) { options.panel_size = Vector2(v.data()); },
         "The whole panel's width and height, centred on the pattern. It helps with few views")
      .shown_as("WIDTH,HEIGHT");
  set.text("--camera", options.camera, "The camera whose frame is used (default: the first)")
      .shown_as("NAME");
  set.choice("--solver", options.solver,
             {{"default", LaserSolver::joint}, {"zhang-pless", LaserSolver::zhang_pless}},
             "Fit lasers and boards together, or use the plain baseline");
  declare_advice(set, options);
  set.quantity(
      "--range-offset", options.range_offset, Dimension::length,
      "How much too long all ranges are known to be (default: estimate it, or allow for it)",
      {-0.5, 0.5});
  set.toggle("--rectified", options.rectified,
             "The images are rectified, so their lens is the projection matrix. Topics named "
             "image_rect are taken so anyway");
  set.text("--parent", options.parent,
           "The frame that the exports for ROS hang from: one in the bag's /tf_static, the "
           "camera's link, or a laser (default: the camera's optical frame)")
      .shown_as("FRAME");
  using enum Dimension;
  const auto store_pose = [&](const OptionSet::Numbers& v) {
    const Matrix3 turn =
        exp_rotation({0, 0, v[5]}) * exp_rotation({0, v[4], 0}) * exp_rotation({v[3], 0, 0});
    options.parent_from_camera = Pose{turn, Vector3(v.data())};
  };
  set.tuple("--parent-pose", {length, length, length, angle, angle, angle}, store_pose,
            "The camera's optical frame in that parent, where no bag tells it")
      .shown_as("X,Y,Z,ROLL,PITCH,YAW");
  set.rule([&] { return !options.parent_from_camera || !options.parent.empty(); },
           "--parent-pose needs --parent");
}

void declare(OptionSet& set, BagOptions& options) {
  const auto per_laser = [&](const char* flag, auto field, auto parse, const std::string& value,
                             const char* help) -> Option& {
    const auto store = [&options, field, parse](const std::string& text) {
      for (const std::string& part : split(text, ',')) {
        const auto [laser, given] = split_name(part);
        options.settings[laser].*field = parse(given);
      }
    };
    return set.custom(flag, store, help).shown_as("[NAME=]" + value + ",...");
  };
  const auto angle = [&](const char* flag, auto field, const char* help) {
    const auto parse = [](const std::string& text) {
      return parse_quantity(text, Dimension::angle);
    };
    per_laser(flag, field, parse, "ANGLE", help).taking(Option::Takes::number).dimension =
        Dimension::angle;
  };
  angle("--angle-min", &ScanSettings::angle_min, "For range lists: the first beam's angle");
  angle("--angle-max", &ScanSettings::angle_max, "For range lists: the last beam's angle");
  angle("--angle-increment", &ScanSettings::angle_increment,
        "For range lists: the step between beams; negative is clockwise");
  per_laser("--range-unit", &ScanSettings::metres_per_unit, parse_length_unit, "UNIT",
            "The unit of scan files (default m)");
  per_laser("--beams", &ScanSettings::beams, parse_beams, "FIRST:LAST",
            "Look for the board only among the beams FIRST:LAST, counted from 0");

  const auto topics = [](std::vector<SensorTopic>& target) {
    return [&target](const Option::Cells& cells) {
      for (auto& [name, topic] : values_of(cells, split_name)) target.push_back({name, topic});
    };
  };
  set.names("--image-topic", topics(options.images),
            "A bag's images (default: its only such topic)")
      .shown_as("[CAMERA=]TOPIC,...");
  set.names("--scan-topic", topics(options.scans),
            "A bag's scans (default: all LaserScan and PointCloud2 topics)")
      .shown_as("[NAME=]TOPIC,...");
}

void declare(OptionSet& set, LaserSceneNoise& noise) {
  set.quantity("--corner-noise", noise.corner_px, Dimension::none, "In pixels, on each axis",
               from_zero);
  set.quantity("--range-noise", noise.range_m, Dimension::length, "Of each beam", from_zero);
  set.quantity("--black-step", noise.black_step_m, Dimension::length,
               "Added to ranges on black squares", any_sign);
  set.quantity("--range-offset", noise.range_offset_m, Dimension::length, "Added to all ranges",
               any_sign);
}

void declare(OptionSet& set, SimulatedLidar& lidar) {
  using enum SimulatedLidar;
  set.choice("--lidar", lidar,
             {{"none", none}, {"spinning", spinning}, {"solid-state", solid_state}},
             "One 3D lidar in place of the two 2D lasers");
}

}  // namespace rigscope
