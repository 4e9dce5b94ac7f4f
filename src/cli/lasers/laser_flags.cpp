#include "cli/lasers/laser_flags.hpp"

#include <cmath>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::cli {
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

void declare_scan_flags(Flags& flags, ScanSettingsByLaser& settings) {
  const auto declare = [&](const char* flag, auto field, auto parse, const char* value,
                           const char* help) {
    const auto store = [&settings, field, parse](const std::string& text) {
      for (const std::string& part : split(text, ',')) {
        const auto [laser, given] = split_name(part);
        settings[laser].*field = parse(given);
      }
    };
    flags.custom(flag, store, help).shown_as(std::string("[NAME=]") + value + ",...");
  };
  const auto angle = [](const std::string& text) { return parse_quantity(text, Dimension::angle); };
  declare("--angle-min", &ScanSettings::angle_min, angle, "ANGLE",
          "For range lists: the first beam's angle, such as -90deg");
  declare("--angle-max", &ScanSettings::angle_max, angle, "ANGLE",
          "For range lists: the last beam's angle");
  declare("--angle-increment", &ScanSettings::angle_increment, angle, "ANGLE",
          "For range lists: the step between beams; negative is clockwise");
  declare("--range-unit", &ScanSettings::metres_per_unit, parse_length_unit, "UNIT",
          "The unit of scan files (default m)");
  declare("--beams", &ScanSettings::beams, parse_beams, "FIRST:LAST",
          "Look for the board only among these beams, counted from 0");
}

void declare_advice_flags(Flags& flags, LaserOptions& options) {
  flags.choice("--planner", options.planner,
               {{"default", BoardPlanner::covariance},
                {"paper", BoardPlanner::paper},
                {"none", BoardPlanner::none}},
               "Advise by predicted covariance, by Xie's MC-GMM with PGDL-PCA, or not at all");
  const auto store_workspace = [&options](const std::string& text) {
    const std::vector<double> v = parse_quantities(text, Dimension::length);
    if (v.size() != 6) throw InputError("it takes six lengths: two opposite corners of a box");
    const Vector3 a(v[0], v[1], v[2]);
    const Vector3 b(v[3], v[4], v[5]);
    options.workspace = BoardWorkspace{a.cwiseMin(b), a.cwiseMax(b)};
  };
  flags
      .custom("--workspace", store_workspace,
              "Bounds on the board's centre in the camera's frame (default: near the views so far)")
      .shown_as("X0,Y0,Z0,X1,Y1,Z1");
  flags.quantity("--max-tilt", options.max_tilt, Dimension::angle,
                 "Largest advised angle between the board's and the camera's z (default 55deg)");
  const auto store_accuracy = [&options](const std::string& text) {
    const std::vector<std::string> parts = split(text, ',');
    if (parts.size() != 2) throw InputError("it takes an angle and a length, as in 0.3deg,10mm");
    options.accuracy = {parse_quantity(parts[0], Dimension::angle),
                        parse_quantity(parts[1], Dimension::length)};
  };
  flags
      .custom("--accuracy", store_accuracy,
              "Done when 95% bounds on every laser's error are within this (default 0.3deg,10mm)")
      .shown_as("ANGLE,LENGTH");
}

}  // namespace rigscope::cli
