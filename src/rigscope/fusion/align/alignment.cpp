#include "rigscope/fusion/align/alignment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

/// A match whose cost is below the first ends the search; above the second it is none.
constexpr double convincing_cost = 0.2;
constexpr double acceptable_cost = 0.45;
// Times the cost: a mirrored axis must earn its place, and an optical one, being rarer, more so.
constexpr double mirror_penalty = 1.4, optical_mirror_penalty = 1.2;
constexpr double slow_spacing = 0.48;    // s; slow motion stands out of the noise only over this.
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
  [[nodiscard]] double rank() const {
    const bool plain = gyro_signs.sum() + match.force_sign + match.optical_signs.sum() == 7;
    return found.match.cost() * (plain ? 1 : mirror_penalty) *
           (match.optical_signs.sum() < 3 ? optical_mirror_penalty : 1);
  }
};

/// The bits of `pattern` say which axes are mirrored.
Vector3 signs(int pattern) {
  const auto sign = [pattern](int bit) { return (pattern & bit) != 0 ? -1.0 : 1.0; };
  return {sign(1), sign(2), sign(4)};
}

class Aligner {
 public:
  Aligner(const ImuLog& imu, const OpticalTrack& optical, std::optional<double> time_offset)
      : imu_(imu), optical_(optical), time_offset_(time_offset), accel_unit_(accel_unit(imu)) {
    const auto posed =
        std::ranges::count_if(optical.fixes, [](auto& f) { return f.orientation.has_value(); });
    with_orientation_ = 2 * static_cast<std::size_t>(posed) > optical.fixes.size();
  }

  Alignment run() {
    Candidate best = search();
    const bool matched = best.found.match.cost() < acceptable_cost;
    if (!matched) best = unmatched();
    seen_ = seen_at(best.spacing);
    if (matched) best = best_signs(best);
    const NamedUnit length = length_unit(best.found.match);
    best.match.units_per_metre = 1 / length.to_si;
    if (matched) best = best_signs(best);
    Alignment result = assemble(best, length);
    describe_corrections(best, length, result.warnings);
    return result;
  }

 private:
  [[nodiscard]] std::vector<SeenMotion> seen_at(double spacing) const {
    return seen_motion(thin_fixes(optical_.fixes, spacing, -infinity, infinity));
  }

  [[nodiscard]] InertialPath path_for(double gyro_unit, const Vector3& gyro_signs,
                                      const Vector3& accel_signs, const TimeSpan& span) const {
    Mounting mounting;
    mounting.gyro_matrix = (gyro_unit * gyro_signs).asDiagonal();
    mounting.accel_matrix = (accel_unit_.to_si * accel_signs).asDiagonal();
    constexpr double margin = 2;  // s; holds the stencils at the span's ends.
    return {imu_.samples, mounting, span.first - margin, span.last + margin};
  }

  /// Tries the likely readings first, and stops at a convincing one.
  Candidate search() {
    Candidate best;
    const std::vector<double> units = gyro_units(imu_);
    for (int pattern = 0; pattern < 8; ++pattern) {
      for (const double unit : units) {
        const InertialPath path = path_for(unit, signs(pattern), Vector3::Ones(), {});
        for (const double spacing : {jerk_spacing, slow_spacing}) {
          const std::vector<SeenMotion> seen = seen_at(spacing);
          if (seen.empty() || (pattern > 0 && spacing == slow_spacing)) continue;
          search_clock(seen, path, {with_orientation_}, time_offset_,
                       pattern == 0 ? most_windows : 1,
                       [&](const MatchOptions& options, const OffsetMatch& found) {
                         const Candidate trial{unit, signs(pattern), options, found, spacing};
                         if (trial.rank() < best.rank()) best = trial;
                         return best.found.match.cost() < convincing_cost;
                       });
          if (best.found.match.cost() < convincing_cost) return best;
        }
      }
      if (best.found.match.cost() < acceptable_cost) break;
    }
    return best;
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
                        .shifted(-*time_offset_)
                        .within({optical_.fixes.front().time, optical_.fixes.back().time});
    span.last = std::min(span.last, span.first + matching_window);
    return {gyro_units(imu_).front(),
            Vector3::Ones(),
            {with_orientation_},
            {*time_offset_, {}, span},
            jerk_spacing};
  }

  /// Tries every mirrored axis at the offset found.
  [[nodiscard]] Candidate best_signs(const Candidate& start) const {
    Candidate best;
    const double offset = start.found.offset;
    const auto seen = seen_within(seen_, start.found.span);
    for (int pattern = 0; pattern < 8; ++pattern) {
      const InertialPath path = path_for(start.gyro_unit, signs(pattern), Vector3::Ones(),
                                         start.found.span.shifted(offset));
      Candidate trial = start;
      trial.gyro_signs = signs(pattern);
      // Without orientations, a mirrored position cannot be told from a reversed accelerometer.
      for (const int optical_pattern : {0, 1, 2, 4}) {
        if (optical_pattern != 0 && (!with_orientation_ || pattern != 0)) continue;
        trial.match.optical_signs = signs(optical_pattern);
        for (const double force_sign : {1, -1}) {
          trial.match.force_sign = force_sign;
          trial.found.match = match_motion(seen, path, offset, trial.match);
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
    if (match.force_misfit < usable_misfit) {
      if (const auto unit = nearest_unit(1 / match.units_per_metre, units, factor)) return *unit;
      if (match.force_misfit < sure_misfit) {
        throw UndeterminedError(
            "{}: the IMU shows a metre to be about {} of this file's units, which is no known "
            "unit. Check the scale of the optical calibration",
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
    const double offset = best.found.offset;
    MatchOptions options = best.match;
    options.force_sign = 1;
    options.iterations *= 3;  // The search only ranks its matches; this one starts the fit.
    const MotionMatch match = match_motion(
        seen_within(seen_, best.found.span),
        path_for(best.gyro_unit, gyro_signs, accel_signs, best.found.span.shifted(offset)), offset,
        options);
    if (match.count == 0 || match.gravity.isZero()) {
      throw UndeterminedError(
          "{} and {} overlap too little at a clock offset of {} s. Record 20 s or more of both",
          imu_.source, optical_.source, offset);
    }
    Alignment result{{}, match.gyro_bias, best.found.span};
    Mounting& mounting = result.mounting;
    mounting.clock = {offset, 0, (best.found.span.first + best.found.span.last) / 2};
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
    unit("the optical positions are", length, declared(optical_.unit, Dimension::length));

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
    if (best.found.rival) {
      warnings.push_back(fmt::format(
          "the motion repeats itself: a clock offset of {:.3f} s fits as well as the {:.3f} s "
          "taken. Record an irregular movement, or give --time-offset",
          *best.found.rival, best.found.offset));
    }
  }

  const ImuLog& imu_;
  const OpticalTrack& optical_;
  std::optional<double> time_offset_;
  NamedUnit accel_unit_;
  bool with_orientation_ = false;
  std::vector<SeenMotion> seen_;
};

}  // namespace

Alignment align(const ImuLog& imu, const OpticalTrack& optical, std::optional<double> time_offset) {
  return Aligner(imu, optical, time_offset).run();
}

}  // namespace rigscope::fusion
