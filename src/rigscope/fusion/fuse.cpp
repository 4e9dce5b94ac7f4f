#include "rigscope/fusion/fuse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/filter/tracker.hpp"
#include "rigscope/fusion/fit/bad_spells.hpp"
#include "rigscope/fusion/option_declarations.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// The search for the clock offset lays a grid over each recording's whole time.
constexpr double longest_recording = 48 * 3600;
constexpr double vaguest_prediction = 0.05;    // m; a vaguer one is no prediction to speak of.
constexpr double chi_squared_cap = 25;         // So that a few bad fixes do not speak for the rest.
constexpr double poor_chi_squared = 2;         // Per degree of freedom: bands 1.4 times too narrow.
constexpr double many_rejected = 0.05;         // Of the fixes; more than stray markers explain.
constexpr double lost_attitude = 30 * degree;  // RMS; half of gravity then leaks sideways.
constexpr double free_speed = 0.5;             // m/s, and
constexpr double free_rate = 2;                // rad/s: of a hand that nothing observes.

/// Steps, in seconds, beyond which the stamps must be in another unit than they were read in.
struct StepLimits {
  std::string_view sensor;  ///< As in its flags.
  double shortest;
  double longest;
};
constexpr StepLimits imu_steps{"imu", 1e-5, 0.2};
constexpr StepLimits optical_steps{"optical", 5e-5, 5};

template <class Timed>
void check_times(const std::vector<Timed>& items, const std::string& source,
                 const StepLimits& limits) {
  if (items.size() < 2) throw InputError(source + ": there are fewer than two usable samples");
  const std::vector<double> steps = differences(values_of(items, &Timed::time));
  if (const auto step = std::ranges::find_if(steps, [](double dt) { return !(dt > 0); });
      step != steps.end())
    throw InputError("{}: sample {} is not later than the one before", source,
                     step - steps.begin() + 2);
  const std::string advice =
      fmt::format("If its stamps were misread, give --{0}-time-unit or --{0}-rate", limits.sensor);
  const double step = median(steps);
  if (step < limits.shortest || step > limits.longest) {
    throw InputError("{}: its rate is {} Hz, and fusion needs from {} to {} Hz. {}", source,
                     format_number(1 / step), format_number(1 / limits.longest),
                     format_count(std::lround(1 / limits.shortest)), advice);
  }
  if (const double span = items.back().time - items.front().time; span > longest_recording) {
    const auto gap = std::ranges::max_element(steps);
    throw InputError(
        "{}: it spans {}, and the limit is {}; its longest step is {}, after sample {}. {}", source,
        format_duration(span), format_duration(longest_recording), format_duration(*gap),
        gap - steps.begin() + 1, advice);
  }
}

InnovationSummary summarise(const std::vector<Innovation>& innovations) {
  InnovationSummary summary{innovations.size()};
  std::vector<double> distances;
  std::vector<double> angles;
  std::vector<double> normalised;
  for (const Innovation& innovation : innovations) {
    summary.restarts += innovation.restarted ? 1 : 0;
    if (innovation.any_rejected()) {
      ++summary.rejected;
    } else if (!innovation.disputed && innovation.position_sd.norm() < vaguest_prediction) {
      distances.push_back(innovation.position.norm());
      angles.push_back(innovation.angle);
      normalised.push_back(std::sqrt(std::min(innovation.chi_squared, chi_squared_cap) / 3));
    }
  }
  summary.position_rms = root_mean_square(distances);
  summary.angle_rms = root_mean_square(angles);
  summary.chi_squared = square(root_mean_square(normalised));
  return summary;
}

void check_run(const Fusion& fusion, const ImuLog& imu, const OpticalTrack& optical) {
  const std::string_view remedy =
      fusion.mounting_reused
          ? "The mounting may be of another rig or unit, or the motion too little to find the "
            "clocks: leave out --mounting, or check --time-offset"
          : "Check that the IMU and the markers are on one rigid body, and that neither clock "
            "jumps";
  if (fusion.run.innovations.empty()) {
    throw UndeterminedError("no fix of {} falls within the time of {}. {}", optical.source,
                            imu.source, remedy);
  }
  constexpr double settling = 1e-3;  // s after the first fix; well above the rounding of clocks.
  const auto broken = [&](const TrackPoint& point) {
    return point.time > fusion.run.innovations.front().time + settling &&
           !(point.has_pose() && point.position_sd.allFinite());
  };
  FilterHealth health;
  for (const Innovation& innovation : fusion.run.innovations) health.note(innovation);
  if (std::ranges::any_of(fusion.run.points, broken))
    throw UndeterminedError("the filter diverged: its numbers overflowed. {}", remedy);
  if (fusion.kind == FilterKind::error_state && health.diverged()) {
    throw UndeterminedError("the filter diverged: {} of {} fixes disagree with the IMU. {}",
                            format_count(std::max(health.rejected, health.surprises)),
                            format_count(health.fixes), remedy);
  }
}

/// The thesis's filters have no gate to show that they are lost, so the default filter checks the
/// mounting for them, and their attitude.
void check_thesis_run(Fusion& fusion, const ImuLog& imu, const OpticalTrack& optical,
                      const FilterOptions& options) {
  Fusion control{FilterKind::error_state, false, fusion.mounting_reused};
  control.run = run_filter(imu.samples, optical.fixes, fusion.fit.mounting,
                           {options.tip, infinity, infinity, options.holder});
  check_run(control, imu, optical);
  std::vector<double> apart;
  for (std::size_t i = 0; i < control.run.points.size(); ++i) {
    if (!control.run.points[i].valid) continue;
    apart.push_back(
        control.run.points[i].orientation.angularDistance(fusion.run.points[i].orientation));
  }
  const double angle = root_mean_square(apart);
  if (angle > lost_attitude) {
    throw UndeterminedError(
        "the filter diverged: its attitude is {:.0f}° from the default filter's. Leave "
        "out --filter",
        angle / degree);
  }
  if (angle > std::max(options.angle_tolerance, 2 * fusion.typical_angle_sd)) {
    fusion.warnings.push_back(fmt::format(
        "this filter's attitude is {:.1f}° RMS from the default filter's, more than it predicts",
        angle / degree));
  }
}

/// Before the first fix nothing is known. Where the run need not be causal, the first pose stands
/// in, with the deviations of a hand's free movement.
void fill_start(FilterRun& run) {
  std::vector<TrackPoint>& points = run.points;
  const auto first =
      std::ranges::find_if(points, [](auto& p) { return p.has_pose() && p.angle_sd < pi; });
  if (first == points.end()) return;
  for (auto point = points.begin(); point != first; ++point) {
    const double time = point->time;
    *point = *first;
    point->time = time;
    point->position_sd.array() += (first->time - time) * (free_speed + first->velocity.norm());
    point->angle_sd = std::min(point->angle_sd + free_rate * (first->time - time), pi);
    point->set_reason(Reason::no_fix);
  }
}

void assess(Fusion& fusion) {
  const std::vector<TrackPoint>& points = fusion.run.points;
  const auto typical = [&points](const auto& value) {
    return median(
        values_of(points, [&](auto& p) { return p.has_pose() ? value(p) : missing_value; }));
  };
  fusion.valid_share = 1.0 * std::ranges::count(points, true, &TrackPoint::valid) / points.size();
  fusion.typical_position_sd = typical([](auto& p) { return p.position_sd.norm(); });
  fusion.typical_angle_sd = typical([](auto& p) { return p.angle_sd; });
  fusion.innovations = summarise(fusion.run.innovations);
}

void warn(Fusion& fusion) {
  const InnovationSummary& seen = fusion.innovations;
  const Spells spells =
      overlapping(disputed_spells(fusion.run.innovations), fusion.fit.bad_spells, false);
  if (!spells.empty())
    fusion.warnings.push_back(fmt::format(
        "the fixes contradict the IMU {}; those rows are not valid", list_spells(spells)));
  constexpr std::size_t most_notices = 5;
  const std::vector<Notice>& notices = fusion.run.notices;
  for (std::size_t i = 0; i < std::min(notices.size(), most_notices); ++i)
    fusion.warnings.push_back(notices[i].message());
  if (notices.size() > most_notices)
    fusion.warnings.back() +=
        fmt::format("; and {} later", format_count(notices.size() - most_notices, "such change"));
  if (seen.restarts > 0) {
    fusion.warnings.push_back(fmt::format("the filter lost the fixes and started again: {}",
                                          format_count(seen.restarts, "time")));
  }
  if (seen.rejected > many_rejected * seen.fixes) {
    fusion.warnings.push_back(fmt::format("{} of {} fixes were rejected as outliers",
                                          format_count(seen.rejected), format_count(seen.fixes)));
  }
  if (seen.chi_squared > poor_chi_squared) {
    fusion.warnings.push_back(fmt::format(
        "the fixes lie {:.1f} times as far from the filter as it predicts, so its error bands are "
        "too narrow{}",
        std::sqrt(seen.chi_squared),
        fusion.mounting_reused && fusion.kind == FilterKind::error_state
            ? ". Leave out --mounting to fit the noise of this recording"
            : ""));
  }
  for (const Undetermined& open : fusion.fit.undetermined) {
    if (open.name == "mounting_rotation" && !fusion.fit.mounting.rotation_known) continue;
    fusion.warnings.push_back(fmt::format("{} is undetermined: {}", open.name, open.advice));
  }
}

}  // namespace

MountingFit reuse_mounting(MountingFit fit, const MountingOptions& options) {
  fit.warnings.clear();
  fit.bad_spells.clear();
  if (options.time_offset) {
    fit.mounting.clock = {*options.time_offset, 0, fit.mounting.clock.epoch};
    fit.drift = fit.uncertainty.offset = fit.uncertainty.drift = 0;
  }
  const FusionNoise measured = options.still.in_si(fit.mounting);
  FusionNoise& noise = fit.mounting.noise;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    noise.sd.values[i] = std::max(noise.sd.values[i], measured.sd.values[i]);
  }
  if (!measured.correlated_sd.isZero(0)) {
    noise.correlated_sd = measured.correlated_sd;
    noise.correlation_time = measured.correlation_time;
  }
  fit.undetermined = find_undetermined(fit);
  return fit;
}

Fusion fuse(const ImuLog& imu, const OpticalTrack& optical, const FuseOptions& options,
            const Progress& progress) {
  check_options(options);
  if (options.mounting && options.fit.free_scale)
    throw InputError("a mounting has its own scale: leave out --free-scale or --mounting");
  check_times(imu.samples, imu.source, imu_steps);
  // A known mounting can use fixes however seldom.
  check_times(optical.fixes, optical.source,
              options.mounting
                  ? StepLimits{optical_steps.sensor, optical_steps.shortest, longest_recording}
                  : optical_steps);
  OpticalTrack thinned{optical.source, {}, optical.unit};
  if (options.fix_rate_hz) {
    thinned.fixes = thin_fixes(optical.fixes, 1 / *options.fix_rate_hz, -infinity, infinity);
    if (thinned.fixes.size() < 2)
      throw InputError(optical.source + ": --fix-rate leaves fewer than two fixes");
  }
  const OpticalTrack& used = options.fix_rate_hz ? thinned : optical;

  Fusion fusion{options.kind, options.smooth, options.mounting.has_value()};
  fusion.fit = options.mounting ? reuse_mounting(*options.mounting, options.fit)
                                : fit_mounting(imu, used, options.fit, progress);
  if (options.mounting && !options.fit.time_offset)
    fusion.fit = refit_clock(fusion.fit, imu, used, progress);
  fusion.warnings = fusion.fit.warnings;
  const Mounting& mounting = fusion.fit.mounting;
  if (options.kind != FilterKind::error_state) {
    fusion.run = run_thesis_filter(options.kind, imu.samples, used.fixes, mounting, options.filter);
  } else {
    fusion.run = (options.smooth ? run_smoother : run_filter)(imu.samples, used.fixes, mounting,
                                                              options.filter, progress);
  }
  assess(fusion);
  check_run(fusion, imu, used);
  if (options.kind != FilterKind::error_state) check_thesis_run(fusion, imu, used, options.filter);
  if (options.smooth || !options.mounting) fill_start(fusion.run);
  warn(fusion);
  return fusion;
}

}  // namespace rigscope
