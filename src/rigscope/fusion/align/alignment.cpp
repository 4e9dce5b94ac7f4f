#include "rigscope/fusion/align/alignment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

/// A match whose cost is below the first ends the search; above the second it is none.
constexpr double convincing_cost = 0.2;
constexpr double acceptable_cost = 0.45;
// Times the cost: a mirrored axis must earn its place, and an optical one, being rarer, more so.
constexpr double mirror_penalty = 1.4, optical_mirror_penalty = 1.2;
constexpr double convention_penalty = 2;  // Likewise: where the body hardly turns, all fit alike.
constexpr double slow_spacing = 0.48;     // s; slow motion stands out of the noise only over this.
constexpr std::size_t most_windows = 4;  // Searched for the plain reading; each costs as the first.

struct NamedUnit {
  std::string_view name;
  double to_si;
};

/// The unit within a factor of `tolerance` of `to_si`.
std::optional<NamedUnit> nearest_unit(double to_si, std::initializer_list<NamedUnit> units,
                                      double tolerance) {
  for (const NamedUnit& unit : units) {
    if (std::abs(std::log(unit.to_si / to_si)) < std::log(tolerance)) return unit;
  }
  return std::nullopt;
}

std::optional<double> declared(const std::string& unit, Dimension dimension) {
  const std::optional<Unit> found = find_unit(unit);
  if (!found || found->dimension != dimension) return std::nullopt;
  return found->to_si;
}

NamedUnit accel_unit(const ImuLog& imu) {
  const double typical = typical_force(imu.samples);
  // Vigorous motion raises the typical force above g; nothing lowers it.
  constexpr double usual_force = 1.3, factor = 1.5;  // Accepts 0.87 to 1.95 g.
  const auto unit = nearest_unit(
      usual_force * standard_gravity / typical,
      {{"m/s²", 1}, {"g", standard_gravity}, {"mg", standard_gravity / 1000}, {"mm/s²", 1e-3}},
      factor);
  if (unit) return *unit;
  throw InputError(
      "{}: the accelerometer typically reads {}, which is not gravity in m/s², g, mg or mm/s². If "
      "these are raw counts, run `rigscope calibrate imu` and give --imu-calibration. If gravity "
      "has been subtracted, record the unprocessed acceleration",
      imu.source, format_number(typical));
}

/// The likelier of rad/s and deg/s first.
std::vector<double> gyro_units(const ImuLog& imu) {
  constexpr double fastest_hand = 25;  // rad/s, four turns a second; more is likelier deg/s.
  const double fast = quantile(values_of(imu.samples, [](auto& s) { return s.gyro.norm(); }), 0.99);
  const double likely =
      declared(imu.gyro_unit, Dimension::angular_rate).value_or(fast > fastest_hand ? degree : 1);
  return {likely, likely == 1 ? degree : 1};
}

/// One way to read the files, and how well they then match.
struct Candidate {
  double gyro_unit = 1;
  Vector3 gyro_signs = Vector3::Ones();
  MatchOptions match;
  OffsetMatch found;
  double spacing = 0;
  PoseConvention convention;

  /// The accelerometer's axes can only be told from the gyro's up to a half turn of both. These
  /// are the signs of the two with the fewest mirrored axes.
  [[nodiscard]] std::pair<Vector3, Vector3> simplest_signs() const {
    std::pair<Vector3, Vector3> best{gyro_signs, Vector3::Constant(match.force_sign)};
    const auto original = best;
    for (int axis = 0; axis < 3; ++axis) {
      const Vector3 turn = 2 * Vector3::Unit(axis) - Vector3::Ones();
      const Vector3 gyro = original.first.cwiseProduct(turn);
      const Vector3 accel = original.second.cwiseProduct(turn);
      // Reversing the whole accelerometer is one mistake, not three, and keeps the IMU's axes.
      if (gyro_signs.sum() < 3 && (gyro + accel).sum() > (best.first + best.second).sum()) {
        best = {gyro, accel};
      }
    }
    return best;
  }
  /// Inverting the poses of a body far from the origin makes a long lever, which explains anything.
  [[nodiscard]] double force_misfit() const {
    const bool inverted = convention.inverse == PoseConvention::Inverse::pose;
    return std::max(found.match.force_misfit, inverted ? found.match.felt_misfit : 0);
  }
  [[nodiscard]] double cost() const { return force_misfit() * found.match.rate_misfit; }
  /// Poses in another convention may match in their rates alone, or in their jerk alone.
  [[nodiscard]] bool matches_in_both() const {
    return std::max(force_misfit(), found.match.rate_misfit) < convincing_cost;
  }
  [[nodiscard]] double rank() const {
    const bool plain = gyro_signs.sum() + match.force_sign + match.optical_signs.sum() == 7;
    return cost() * (plain ? 1 : mirror_penalty) *
           (match.optical_signs.sum() < 3 ? optical_mirror_penalty : 1) *
           (convention == PoseConvention{} ? 1 : convention_penalty);
  }
};

/// The bits of `pattern` say which axes are mirrored.
Vector3 signs(int pattern) {
  const auto sign = [pattern](int bit) { return (pattern & bit) != 0 ? -1.0 : 1.0; };
  return {sign(1), sign(2), sign(4)};
}

std::vector<SeenMotion> seen_at(const OpticalTrack& optical, double spacing,
                                const Mounting& reading) {
  std::vector<Fix> fixes = thin_fixes(optical.fixes, spacing, -infinity, infinity);
  for (Fix& fix : fixes) fix = reading.to_si(fix);
  std::erase_if(fixes, [](const Fix& fix) { return !fix.position.allFinite(); });
  return seen_motion(fixes);
}

std::string convention_note(const PoseConvention& convention) {
  std::vector<std::string> parts;
  if (convention.order == PoseConvention::Order::xyzw)
    parts.emplace_back("the quaternions are in x,y,z,w order");
  if (convention.order == PoseConvention::Order::zwxy)
    parts.emplace_back("the quaternions are in w,x,y,z order, though read as x,y,z,w");
  if (convention.inverse == PoseConvention::Inverse::orientation)
    parts.emplace_back("the quaternions are inverse: they turn world to body");
  if (convention.inverse == PoseConvention::Inverse::pose)
    parts.emplace_back("the whole poses are inverse: they take world to body");
  return join(parts, ", and ") + "; converted. The trajectory is body to world, with w first";
}

std::string repetition_note(const OffsetMatch& found) {
  return fmt::format(
      "the motion repeats itself: a clock offset of {:.3f} s fits as well as the {:.3f} s taken. "
      "Record an irregular movement, or give --time-offset",
      found.rival.value_or(0), found.clock.offset);
}

class Aligner {
 public:
  Aligner(const ImuLog& imu, const OpticalTrack& optical, const MountingOptions& options,
          const Progress& progress)
      : imu_(imu),
        optical_(optical),
        time_offset_(options.time_offset),
        free_scale_(options.free_scale),
        progress_(progress),
        accel_unit_(accel_unit(imu)) {
    const auto posed =
        std::ranges::count_if(optical.fixes, [](auto& f) { return f.orientation.has_value(); });
    with_orientation_ = 2 * static_cast<std::size_t>(posed) > optical.fixes.size();
  }

  Alignment run() {
    search();
    const bool matched = best_.cost() < acceptable_cost;
    Candidate best = matched ? best_ : unmatched();
    seen_ = seen_as(best.convention, best.spacing);
    if (matched) best = best_signs(best);
    const NamedUnit length = length_unit(best.found.match);
    best.match.units_per_metre = 1 / length.to_si;
    if (matched) best = best_signs(best);
    Alignment result = assemble(best, length);
    describe_corrections(best, length, result.warnings);
    return result;
  }

 private:
  [[nodiscard]] std::vector<SeenMotion> seen_as(const PoseConvention& convention,
                                                double spacing) const {
    return seen_at(optical_, spacing, {.rotation_known = true, .convention = convention});
  }

  [[nodiscard]] InertialPath path_for(double gyro_unit, const Vector3& gyro_signs,
                                      const Vector3& accel_signs, const TimeSpan& span) const {
    Mounting mounting;
    mounting.gyro_matrix = (gyro_unit * gyro_signs).asDiagonal();
    mounting.accel_matrix = (accel_unit_.to_si * accel_signs).asDiagonal();
    constexpr double margin = 2;  // s; holds the stencils at the span's ends.
    return {imu_.samples, mounting, span.first - margin, span.last + margin};
  }

  /// Keeps the best match of one reading, and returns whether the best so far is convincing.
  bool attempt(const InertialPath& path, Candidate reading, std::size_t windows) {
    progress_("matching the clocks", attempts_++, 0);
    const std::vector<SeenMotion> seen = seen_as(reading.convention, reading.spacing);
    if (seen.empty()) return false;
    search_clock(seen, path, {with_orientation_}, {time_offset_, drift_, windows},
                 [&](const MatchOptions& options, const OffsetMatch& found) {
                   reading.match = options;
                   reading.found = found;
                   if (reading.rank() < best_.rank()) best_ = reading;
                   return reading.cost() < convincing_cost;
                 });
    return best_.cost() < convincing_cost;
  }

  /// Tries the likely readings first, and stops at a convincing one.
  void search() {
    const std::vector<double> units = gyro_units(imu_);
    const auto try_plain = [&] {
      return std::ranges::any_of(units, [&](double unit) {
        const InertialPath path = path_for(unit, Vector3::Ones(), Vector3::Ones(), {});
        return attempt(path, {.gyro_unit = unit, .spacing = jerk_spacing}, most_windows) ||
               attempt(path, {.gyro_unit = unit, .spacing = slow_spacing}, most_windows);
      });
    };
    if (!try_plain() && !time_offset_) {
      const std::vector<SeenMotion> seen = seen_as({}, jerk_spacing);
      if (!seen.empty())
        drift_ = likely_drift(seen, path_for(units[0], Vector3::Ones(), Vector3::Ones(), {}),
                              with_orientation_);
      const double before = best_.cost();
      if (drift_ != 0) try_plain();
      if (before < acceptable_cost && best_.cost() == before) drift_ = best_.found.clock.drift;
    }
    if (with_orientation_ && !best_.matches_in_both())
      try_conventions(best_.cost() < convincing_cost ? best_.gyro_unit : units[0]);
    for (int pattern = 1; pattern < 8; ++pattern) {
      if (best_.convention == PoseConvention{} ? best_.cost() < acceptable_cost
                                               : best_.matches_in_both())
        return;
      for (const double unit : units) {
        const Candidate reading{
            .gyro_unit = unit, .gyro_signs = signs(pattern), .spacing = jerk_spacing};
        attempt(path_for(unit, signs(pattern), Vector3::Ones(), {}), reading, 1);
        if (best_.gyro_signs == reading.gyro_signs && best_.cost() < convincing_cost) return;
      }
    }
  }

  void try_conventions(double unit) {
    using Order = PoseConvention::Order;
    using Inverse = PoseConvention::Inverse;
    // The inverse of a pivoting tool's pose is a lever that swings, and fits as well as the truth.
    constexpr double pivoting = 0.01;  // Of the point's distance from the origin.
    const Vector3 first = optical_.fixes.front().position;
    const auto moved =
        values_of(optical_.fixes, [&](auto& fix) { return (fix.position - first).norm(); });
    const bool stays = quantile(moved, 0.9) < pivoting * first.norm();
    const InertialPath path = path_for(unit, Vector3::Ones(), Vector3::Ones(), {});
    for (const Order order : {Order::wxyz, Order::xyzw, Order::zwxy}) {
      for (const Inverse inverse : {Inverse::none, Inverse::orientation, Inverse::pose}) {
        const PoseConvention convention{order, inverse};
        if (convention == PoseConvention{} || (stays && inverse == Inverse::pose)) continue;
        attempt(path, {.gyro_unit = unit, .spacing = jerk_spacing, .convention = convention}, 1);
        if (best_.matches_in_both()) return;
      }
    }
  }

  /// With a given offset, too little motion is no reason to stop: the files are taken as they are.
  [[nodiscard]] Candidate unmatched() const {
    if (!time_offset_) {
      throw UndeterminedError(
          "the clock offset is undetermined: {} and {} show no motion in common. Check that they "
          "are of the same body and session, and record 20 s or more of turning it and shaking it "
          "in several directions, at 2 fixes a second or more. Or give --time-offset or --mounting",
          imu_.source, optical_.source);
    }
    TimeSpan span = TimeSpan{imu_.samples.front().time, imu_.samples.back().time}
                        .on_optical({*time_offset_})
                        .within({optical_.fixes.front().time, optical_.fixes.back().time});
    span.last = std::min(span.last, span.first + matching_window);
    return {gyro_units(imu_).front(),
            Vector3::Ones(),
            {with_orientation_},
            {{*time_offset_, 0, span.middle()}, {}, span},
            jerk_spacing};
  }

  /// Tries every mirrored axis at the offset found.
  [[nodiscard]] Candidate best_signs(const Candidate& start) const {
    Candidate best;
    const ClockRelation& clock = start.found.clock;
    const auto seen = seen_within(seen_, start.found.span);
    for (int pattern = 0; pattern < 8; ++pattern) {
      const InertialPath path = path_for(start.gyro_unit, signs(pattern), Vector3::Ones(),
                                         start.found.span.on_imu(clock));
      Candidate trial = start;
      trial.gyro_signs = signs(pattern);
      // Without orientations, a mirrored position cannot be told from a reversed accelerometer.
      for (const int optical_pattern : {0, 1, 2, 4}) {
        if (optical_pattern != 0 && (!with_orientation_ || pattern != 0)) continue;
        trial.match.optical_signs = signs(optical_pattern);
        for (const double force_sign : {1, -1}) {
          trial.match.force_sign = force_sign;
          trial.found.match = match_motion(seen, path, clock, trial.match);
          if (best.spacing == 0 || trial.rank() < best.rank()) best = trial;
        }
      }
    }
    return best;
  }

  [[nodiscard]] NamedUnit length_unit(const MotionMatch& match) const {
    const std::initializer_list<NamedUnit> units = {
        {"m", 1}, {"mm", 1e-3}, {"cm", 1e-2}, {"inches", 0.0254}, {"feet", 0.3048}};
    constexpr double usable_misfit = 0.5, sure_misfit = 0.1;  // To suggest a unit; to refute all.
    constexpr double factor = 1.35;  // Keeps the closest units, cm and inches, well apart.
    if (free_scale_) {
      if (match.force_misfit < usable_misfit) return {"", 1 / match.units_per_metre};
      throw UndeterminedError(
          "{}: the scale is undetermined, since the tracked point hardly accelerates. Move it "
          "briskly to and fro, or leave out --free-scale",
          optical_.source);
    }
    if (match.force_misfit < usable_misfit) {
      if (const auto unit = nearest_unit(1 / match.units_per_metre, units, factor)) return *unit;
      if (match.force_misfit < sure_misfit) {
        throw UndeterminedError(
            "{}: the IMU shows a metre to be about {} of this file's units, which is no known "
            "unit. Check the scale of the optical calibration, or give --free-scale",
            optical_.source, format_number(match.units_per_metre));
      }
    }
    if (const auto to_si = declared(optical_.unit, Dimension::length))
      return {optical_.unit, *to_si};
    // The point hardly accelerates, so only its distance from the origin gives a hint.
    constexpr double largest_room = 50;  // m
    const auto distances = values_of(optical_.fixes, [](auto& f) { return f.position.norm(); });
    return median(distances) > largest_room ? NamedUnit{"mm", 1e-3} : NamedUnit{"m", 1};
  }

  [[nodiscard]] Alignment assemble(const Candidate& best, const NamedUnit& length) const {
    const auto [gyro_signs, accel_signs] = best.simplest_signs();
    const ClockRelation& clock = best.found.clock;
    MatchOptions options = best.match;
    options.force_sign = 1;
    options.iterations *= 3;  // The search only ranks its matches; this one starts the fit.
    const MotionMatch match = match_motion(
        seen_within(seen_, best.found.span),
        path_for(best.gyro_unit, gyro_signs, accel_signs, best.found.span.on_imu(clock)), clock,
        options);
    if (match.count == 0 || match.gravity.isZero()) {
      throw UndeterminedError(
          "{} and {} overlap too little at a clock offset of {} s. Record 20 s or more of both",
          imu_.source, optical_.source, clock.offset);
    }
    Alignment result{{}, match.gyro_bias, best.found.span};
    Mounting& mounting = result.mounting;
    mounting.clock = clock;
    mounting.convention = best.convention;
    mounting.lever_arm = match.lever_arm;
    mounting.imu_from_body = Quaternion(match.body_from_imu.transpose());
    mounting.rotation_known = with_orientation_;
    mounting.gravity = match.gravity;
    mounting.gyro_matrix = (best.gyro_unit * gyro_signs).asDiagonal();
    mounting.accel_matrix = (accel_unit_.to_si * accel_signs).asDiagonal();
    mounting.optical_factors = length.to_si * options.optical_signs;
    return result;
  }

  void describe_corrections(const Candidate& best, const NamedUnit& length,
                            std::vector<std::string>& warnings) const {
    const auto unit = [&](std::string_view what, NamedUnit found, std::optional<double> stated) {
      constexpr double same_unit = 0.05;  // Different units are a factor of 2.5 or more apart.
      if (std::abs(found.to_si / stated.value_or(1) - 1) < same_unit) return;
      warnings.push_back(fmt::format("{} in {}{}; converted", what, found.name,
                                     stated ? ", although the file says otherwise" : ""));
    };
    const double gyro = best.gyro_unit;
    unit("the gyro reads", {gyro == 1 ? "rad/s" : "deg/s", gyro},
         declared(imu_.gyro_unit, Dimension::angular_rate));
    unit("the accelerometer reads", accel_unit_,
         declared(imu_.accel_unit, Dimension::acceleration));
    if (!free_scale_)
      unit("the optical positions are", length, declared(optical_.unit, Dimension::length));
    if (best.convention != PoseConvention{}) warnings.push_back(convention_note(best.convention));

    const auto [gyro_signs, accel_signs] = best.simplest_signs();
    for (int axis = 0; axis < 3; ++axis) {
      const char name = static_cast<char>('x' + axis);
      if (gyro_signs[axis] < 0 && accel_signs[axis] < 0 && accel_signs.sum() > -3) {
        warnings.push_back(fmt::format(
            "the IMU's axes are left-handed: one is mirrored in both sensors; reversed {}", name));
      } else if (gyro_signs[axis] < 0) {
        warnings.push_back(fmt::format("the gyro's {} axis is mirrored; corrected", name));
      } else if (accel_signs[axis] < 0 && accel_signs.sum() > -3) {
        warnings.push_back(fmt::format("the accelerometer's {} axis is mirrored; corrected", name));
      }
      if (best.match.optical_signs[axis] < 0) {
        warnings.push_back(fmt::format(
            "the optical {0} axis is mirrored against the orientations; the trajectory's {0} has "
            "the opposite sign",
            name));
      }
    }
    if (accel_signs.sum() == -3) {
      warnings.emplace_back(
          "either the optical frame is mirrored (left-handed) or the accelerometer's sign is "
          "reversed; corrected. In a mirrored frame, the gravity reported points up");
    }
    if (best.found.rival) warnings.push_back(repetition_note(best.found));
  }

  const ImuLog& imu_;
  const OpticalTrack& optical_;
  std::optional<double> time_offset_;
  bool free_scale_;
  const Progress& progress_;
  NamedUnit accel_unit_;
  bool with_orientation_ = false;
  Candidate best_;  ///< Of the search.
  double drift_ = 0;
  std::size_t attempts_ = 0;
  std::vector<SeenMotion> seen_;
};

}  // namespace

Alignment align(const ImuLog& imu, const OpticalTrack& optical, const MountingOptions& options,
                const Progress& progress) {
  return Aligner(imu, optical, options, progress).run();
}

std::optional<Alignment> align_clock(const ImuLog& imu, const OpticalTrack& optical,
                                     const Mounting& mounting) {
  const std::vector<SeenMotion> seen = seen_at(optical, jerk_spacing, mounting);
  if (seen.empty()) return std::nullopt;
  const Vector3 gyro_bias = mounting.start.value_or(StartingState{}).state.gyro_bias;
  const InertialPath path(imu.samples, mounting, -infinity, infinity, gyro_bias);
  const bool posed =
      2 * std::ranges::count_if(seen, [](auto& m) { return m.orientation.has_value(); }) >
      std::ssize(seen);
  const MatchOptions options{.with_orientation = posed, .units_per_metre = 1};
  OffsetMatch best;
  const auto convinces = [&](double drift) {
    search_clock(seen, path, options, {{}, drift, most_windows},
                 [&](const MatchOptions& tried, const OffsetMatch& found) {
                   if (tried.force_sign > 0 && found.match.cost() < best.match.cost()) best = found;
                   return best.match.cost() < convincing_cost;
                 });
    return best.match.cost() < convincing_cost;
  };
  if (!convinces(mounting.clock.drift)) convinces(likely_drift(seen, path, posed));
  if (!(best.match.cost() < acceptable_cost)) return std::nullopt;

  // The filter follows a small shift by itself, and a motion that repeats fits several clocks.
  constexpr double small_shift = 0.004, clearly_better = 2;  // s; times the cost.
  const auto apart = [&](double time) {
    return std::abs(best.clock.imu_time(time) - mounting.clock.imu_time(time));
  };
  const MotionMatch own = match_motion(seen_within(seen, best.span), path, mounting.clock, options);
  if (std::max(apart(best.span.first), apart(best.span.last)) < small_shift ||
      (own.cost() < acceptable_cost && own.cost() < clearly_better * best.match.cost())) {
    return std::nullopt;
  }
  Alignment result{mounting, best.match.gyro_bias, best.span};
  result.mounting.clock = best.clock;
  if (best.rival) result.warnings.push_back(repetition_note(best));
  return result;
}

}  // namespace rigscope::fusion
