#include "rigscope/fusion/option_declarations.hpp"

#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

Holder parse_holder(const Option::Cells& cells) {
  constexpr double unit_tolerance = 0.01;  // Lets a quaternion be typed with two digits.
  if (cells.size() != 3 && cells.size() != 7) throw InputError("give X,Y,Z or X,Y,Z,QW,QX,QY,QZ");
  std::vector<double> v;
  for (const std::string& cell : cells) {
    v.push_back(parse_quantity(cell, v.size() < 3 ? Dimension::length : Dimension::none));
  }
  if (v.size() == 3) return {Vector3(v.data())};
  const Quaternion orientation(v[3], v[4], v[5], v[6]);
  if (std::abs(orientation.norm() - 1) > unit_tolerance) {
    throw InputError("the quaternion's length must be 1");
  }
  return {Vector3(v.data()), orientation.normalized()};
}

}  // namespace

void declare(OptionSet& set, FilterOptions& options) {
  set.vector("--tip", options.tip.data(), Dimension::length,
             "Follow this point, in the body's axes from the tracked one");
  set.quantity("--tolerance", options.position_tolerance, Dimension::length,
               "The predicted error at which a pose is no longer valid")
      .in_cpp(from_zero);
  set.quantity("--angle-tolerance", options.angle_tolerance, Dimension::angle,
               "The same for the orientation")
      .in_cpp(from_zero);
  set.names(
         "--holder", [&](const Option::Cells& cells) { options.holder = parse_holder(cells); },
         "The position, and perhaps the quaternion, in which the tool starts and may return to "
         "rest")
      .shown_as("X,Y,Z[,QW,QX,QY,QZ]")
      .taking(Option::Takes::numbers);
  set.quantity("--tremor-filter", options.tremor_cutoff_hz, Dimension::frequency,
               "Low-pass the IMU, as Parnian does at 2Hz (default: no)")
      .in_cpp(from_zero);
  set.quantity("--bias-filter", options.bias_cutoff_hz, Dimension::frequency,
               "High-pass the IMU, as Parnian does at 0.5Hz (default: no)")
      .in_cpp(from_zero);
}

void declare(OptionSet& set, MountingOptions& options) {
  set.quantity("--time-offset", options.time_offset, Dimension::time,
               "IMU time less optical time, if known (default: found)", any_sign);
}

void declare(OptionSet& set, FuseOptions& options) {
  std::vector<std::pair<std::string_view, FilterKind>> kinds;
  using enum FilterKind;
  for (const FilterKind kind : {error_state, continuous, switching, incremental}) {
    kinds.emplace_back(filter_name(kind), kind);
  }
  set.toggle("--smooth", options.smooth, "Add a backward pass, which uses later fixes too");
  set.choice("--filter", options.kind, kinds, "The default filter, or one of Parnian's");
  set.rule([&] { return !options.smooth || options.kind == error_state; },
           "only the default filter has a smoother: leave out --smooth or --filter");
  set.quantity("--fix-rate", options.fix_rate_hz, Dimension::frequency,
               "Use only this many fixes a second (default: all)")
      .in_python("fix_rate_hz");
  declare(set, options.filter);
  declare(set, options.fit);
  set.toggle("--free-scale", options.fit.free_scale,
             "The positions have no known unit, as from one camera: take it from the IMU");
}

void declare(OptionSet& set, ToolOptions& options) {
  using enum Dimension;
  set.quantity("--duration", options.duration, time, "Of the recordings");
  set.quantity("--imu-rate", options.imu_rate_hz, frequency, "Samples a second");
  set.quantity("--optical-rate", options.optical_rate_hz, frequency, "Fixes a second");
  set.toggle("--positions-only", options.with_orientation, "Fixes without orientation", false);
  set.quantity("--time-offset", options.clock.offset, time,
               "IMU time less optical time, at the start", any_sign);
  set.quantity("--drift", options.clock.drift, none, "Of the IMU's clock", {-0.02, 0.02})
      .in_cpp(any_sign);
  set.vector("--lever-arm", options.imu_from_body.translation.data(), length,
             "The tip in the IMU's frame");
  set.quantity("--reach", options.motion.reach, length, "RMS movement along each axis", from_zero);
  set.quantity("--turn", options.motion.turn, angle, "RMS turn about each axis", from_zero);
  set.quantity("--tremor", options.motion.tremor, length, "RMS", from_zero);
  set.quantity("--optical-noise", options.position_noise, length, "Of each coordinate", from_zero);
  set.quantity("--outliers", options.outlier_share, none, "The share of fixes that are far off",
               {0, 1});
  set.tuple(
         "--occlusion", {time, time},
         [&](const OptionSet::Numbers& v) {
           options.occlusions = {{v[0], v[1]}};
         },
         "No fixes between two times")
      .shown_as("FROM,TO");
}

}  // namespace rigscope
