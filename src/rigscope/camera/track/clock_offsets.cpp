#include "rigscope/camera/track/clock_offsets.hpp"

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

// The search reaches 10 s or 600 frames either way, on an excerpt in blocks three times as long.
constexpr double most_offset_s = 10;
constexpr double most_offset_frames = 600;
constexpr double excerpt_frames = 6000;
constexpr std::size_t spots_per_frame = 6;
constexpr std::size_t coarse_samples = 120;
constexpr std::size_t fine_samples = 1500;
constexpr std::size_t least_pairs = 10;
constexpr double usable_roundness = 0.7;
constexpr double least_speed_px = 0.3;  ///< A frame. Slower spots say nothing of time.
constexpr double coarse_tolerance_px = 3;
/// An error in the calibration also moves spots off their epipolar lines, but in the same way at
/// any speed. The two can be told apart if the speed varies by this share of its size.
constexpr double varied_speed_share = 0.3;
constexpr double calibration_error_px = 0.5;  ///< What a good rig may have.
constexpr double least_effect_px = 0.3;     ///< An offset that moves the spots less is left alone.
constexpr double drift_span_frames = 1000;  ///< Over fewer, crystals keep the same time.
constexpr std::size_t earlier_cameras = 4;  ///< That each is compared with.

using Excerpt = std::vector<SpotFrame>;

/// The moving spots of every so many blocks.
Excerpt excerpt_of(SpotLog& log, double block_s, long stride) {
  Excerpt excerpt;
  log.rewind();
  while (std::optional<SpotFrame> frame = log.next()) {
    const bool is_kept = std::lround(std::floor(frame->time_s / block_s)) % stride == 0;
    std::erase_if(frame->spots, [&](const Spot& spot) {
      return !is_kept || identity_of(spot) < 0 || spot.is_fixed || spot.fault != SpotFault::none ||
             (spot.trail >= 0 && spot.roundness < usable_roundness);
    });
    frame->spots.resize(std::min(frame->spots.size(), spots_per_frame));
    // One empty frame marks a gap of any length.
    if (!frame->spots.empty() || (!excerpt.empty() && !excerpt.back().spots.empty()))
      excerpt.push_back(std::move(*frame));
  }
  return excerpt;
}

/// Compares a camera's spots with those of one whose clock is known.
class ClockComparison {
 public:
  ClockComparison(const Camera& known, const Excerpt& known_spots, const ClockOffset& known_clock,
                  const Camera& camera, const Excerpt& spots, double period_s)
      : camera_(camera), spots_(spots), period_s_(period_s) {
    const Vector3 baseline = camera.position() - known.position();
    for (const SpotFrame& frame : known_spots) {
      for (const Spot& spot : frame.spots) {
        const auto moving = interpolate(known_spots, identity_of(spot), frame.time_s);
        if (!moving || moving->velocity.norm() * period_s < least_speed_px) continue;
        samples_.push_back({known_clock.common_time_s(frame.time_s), spot.marker,
                            baseline.cross(known.ray(spot.pixel)).normalized() * camera.lens.fx});
      }
    }
    for (const SpotFrame& frame : spots)
      rays_.push_back(
          values_of(frame.spots, [&](const Spot& spot) { return camera.ray(spot.pixel); }));
  }

  /// The clock, and the number of spots that it rests on.
  [[nodiscard]] std::pair<ClockOffset, std::size_t> estimate(double reach_s,
                                                             bool is_rig_exact) const {
    if (samples_.size() < least_pairs) return {};
    // Of equally good offsets, as with a motion that repeats, the smallest is the likeliest.
    ClockOffset clock;
    double most = 0;
    const int reach = static_cast<int>(reach_s / period_s_);
    for (int k = -reach; k <= reach; ++k) {
      const double score =
          support(k * period_s_) * (k == 0 ? 1 : 0.9 - 0.02 * std::log(std::abs(k)));
      if (score > most) std::tie(most, clock.offset_s) = std::pair(score, k * period_s_);
    }
    Fit fit;
    double slack_s = 0.7 * period_s_;
    for (int round = 0; round < 6; ++round, slack_s /= 3) {
      fit = regress(pairs(clock, round < 2 ? coarse_tolerance_px : 3 * fit.scatter_px + 0.1,
                          slack_s, fit.bias_px));
      if (fit.pairs < least_pairs || !(fit.deviation_s < period_s_)) return {};
      clock.offset_s += fit.step_s;
      clock.drift += fit.drift_step;
    }
    clock.deviation_s = fit.deviation_s;
    clock.rests_on_rig = !fit.is_varied;
    if (clock.rests_on_rig && !is_rig_exact)
      clock.deviation_s = std::hypot(clock.deviation_s, calibration_error_px / fit.speed_px_s);
    const double largest_s =
        std::max(std::abs(clock.offset_s),
                 std::abs(clock.common_time_s(samples_.back().time_s) - samples_.back().time_s));
    const double effect_px = largest_s * fit.speed_px_s;
    // The offset must fit far more spots closely than the camera's own times do. One that fell out
    // of step half way has no such offset.
    const double close_px = std::min(2 * fit.scatter_px + 0.1, 1.0);
    const auto telling = [&](const ClockOffset& tried, double bias_px) {
      return std::ranges::count_if(pairs(tried, close_px, 0, bias_px), [&](const Pair& p) {
        return std::abs(p.slope_px_s) * largest_s > 2 * close_px;
      });
    };
    const auto unshifted_only = std::max(telling({}, 0), telling({}, fit.bias_px));
    const double least_px =
        !fit.is_varied || largest_s < 0.1 * period_s_ ? 3 * calibration_error_px : least_effect_px;
    const bool is_clear =
        largest_s > 5 * fit.deviation_s && effect_px > std::max(2 * fit.scatter_px, least_px) &&
        telling(clock, fit.bias_px) >= 3 * unshifted_only + std::ptrdiff_t{least_pairs};
    clock.is_known = true;
    if (!is_clear)
      clock = {.is_known = largest_s < period_s_ / 2 ||
                           pairs({}, coarse_tolerance_px, 0, 0).size() > fit.pairs / 2};
    return {clock, fit.pairs};
  }

 private:
  struct Sample {
    double time_s;
    int marker;
    Vector3 normal;  ///< Of its epipolar plane; its product with a ray is the miss in pixels.
  };
  struct Pair {
    double time_s, miss_px, slope_px_s;
  };
  struct Fit {
    std::size_t pairs = 0;
    bool is_varied = false;
    double step_s = 0, drift_step = 0, deviation_s = 0, bias_px = 0, scatter_px = 0;
    double speed_px_s = 0;  ///< Across the epipolar lines: the part that tells the time.
  };

  [[nodiscard]] std::size_t frame_after(double own_time_s) const {
    return std::ranges::upper_bound(spots_, own_time_s, {}, &SpotFrame::time_s) - spots_.begin();
  }

  /// How many samples some trail passes within half a frame of the offset.
  [[nodiscard]] double support(double offset_s) const {
    double sum = 0;
    for (std::size_t s = 0; s < samples_.size(); s += 1 + samples_.size() / coarse_samples) {
      const Sample& sample = samples_[s];
      const std::size_t after = frame_after(sample.time_s - offset_s);
      if (after == 0 || after == spots_.size()) continue;
      const SpotFrame& a = spots_[after - 1];
      const SpotFrame& b = spots_[after];
      double least = coarse_tolerance_px;
      for (std::size_t i = 0; i < a.spots.size(); ++i) {
        const std::size_t j =
            std::ranges::find(b.spots, identity_of(a.spots[i]), identity_of) - b.spots.begin();
        if (j == b.spots.size() || a.spots[i].marker != sample.marker) continue;
        const double miss = sample.normal.dot(rays_[after - 1][i]);
        const double slope = (sample.normal.dot(rays_[after][j]) - miss) / (b.time_s - a.time_s);
        least = std::min(least, std::abs(miss + slope * (sample.time_s - offset_s - a.time_s)) -
                                    std::abs(slope) * period_s_ / 2);
      }
      sum += 1 - square(std::max(least, 0.0) / coarse_tolerance_px);
    }
    return sum;
  }

  /// Each sample with the nearest trail, if that passes within the tolerance and the slack.
  [[nodiscard]] std::vector<Pair> pairs(const ClockOffset& clock, double tolerance_px,
                                        double slack_s, double bias_px) const {
    std::vector<Pair> found;
    for (std::size_t s = 0; s < samples_.size(); s += 1 + samples_.size() / fine_samples) {
      const Sample& sample = samples_[s];
      const double own_s = (sample.time_s - clock.offset_s) / (1 + clock.drift);
      const std::size_t after = frame_after(own_s);
      if (after == spots_.size()) continue;
      std::optional<Pair> nearest;
      double least = 1;
      for (const Spot& spot : spots_[after].spots) {
        const auto at = spot.marker == sample.marker ? interpolate(spots_, identity_of(spot), own_s)
                                                     : std::nullopt;
        if (!at) continue;
        const double miss = sample.normal.dot(camera_.ray(at->spot.pixel));
        const double speed = at->velocity.norm() + 1e-9;
        const double slope =
            speed * (sample.normal.dot(camera_.ray(at->spot.pixel + at->velocity / speed)) - miss);
        const double distance =
            std::abs(miss - bias_px) / (tolerance_px + std::abs(slope) * slack_s);
        if (distance < least)
          std::tie(least, nearest) = std::pair(distance, Pair{own_s, miss, slope});
      }
      if (nearest) found.push_back(*nearest);
    }
    return found;
  }

  /// miss = slope × (step + drift × time) + bias, with Cauchy's weights.
  [[nodiscard]] Fit regress(const std::vector<Pair>& found) const {
    Fit fit{found.size()};
    if (found.size() < least_pairs) return fit;
    const std::vector<double> slopes = values_of(found, &Pair::slope_px_s);
    fit.is_varied = robust_sd(slopes) > varied_speed_share * root_mean_square(slopes);
    fit.speed_px_s = fit.is_varied ? moments(slopes).sd : root_mean_square(slopes);
    const double span_s = found.back().time_s - found.front().time_s;
    const bool has_drift = fit.is_varied && span_s > drift_span_frames * period_s_;
    const double middle_s = found[found.size() / 2].time_s;
    const auto row_of = [&](const Pair& p) {
      return Vector3(p.slope_px_s, has_drift ? p.slope_px_s * (p.time_s - middle_s) : 0,
                     fit.is_varied ? 1 : 0);
    };
    Vector3 solution = Vector3::Zero();
    Matrix3 information;
    // It starts from the step that most pairs agree on, since a stray fast spot would pull hard.
    const auto agreement = [&](double step_s) {
      double sum = 0;
      for (const Pair& p : found)
        sum += 1 / (1 + square((p.miss_px - p.slope_px_s * step_s) / calibration_error_px));
      return sum;
    };
    double most = 0;
    for (int k = -20; k <= 20; ++k) {
      const double sum = agreement(k * period_s_ / 25);
      if (sum > most) std::tie(most, solution[0]) = std::pair(sum, k * period_s_ / 25);
    }
    std::vector<double> residuals =
        values_of(found, [&](const Pair& p) { return p.miss_px - p.slope_px_s * solution[0]; });
    fit.scatter_px = calibration_error_px;
    for (int round = 0; round < 5; ++round) {
      information = 1e-9 * Matrix3::Identity();
      Vector3 right = Vector3::Zero();
      for (std::size_t i = 0; i < found.size(); ++i) {
        const Vector3 weighted =
            row_of(found[i]) / (1 + square(residuals[i] / (2.4 * fit.scatter_px)));
        information += weighted * row_of(found[i]).transpose();
        right += weighted * found[i].miss_px;
      }
      solution = information.inverse() * right;
      residuals =
          values_of(found, [&](const Pair& p) { return p.miss_px - row_of(p).dot(solution); });
      fit.scatter_px =
          sd_per_mad * median(values_of(residuals, [](double r) { return std::abs(r); })) + 0.01;
    }
    // Errors of the calibration and of shading last for many frames.
    const double lasting =
        fit.scatter_px / (robust_sd(differences(residuals)) / std::sqrt(2.0) + 0.01);
    const double widening = std::clamp(2 * square(lasting) - 1, 1.0, found.size() / 3.0);
    fit.deviation_s = fit.scatter_px * std::sqrt(widening * information.inverse()(0, 0));
    fit.drift_step = solution[1];
    fit.step_s = solution[0] - middle_s * solution[1];
    fit.bias_px = solution[2];
    return fit;
  }

  const Camera& camera_;
  const Excerpt& spots_;
  double period_s_;
  std::vector<Sample> samples_;
  std::vector<std::vector<Vector3>> rays_;  ///< Of `spots_`.
};

}  // namespace

std::vector<ClockOffset> find_clock_offsets(const Rig& rig, std::span<SpotLog> logs,
                                            double period_s) {
  const double reach_s = std::min(most_offset_s, most_offset_frames * period_s);
  const long stride = 1 + static_cast<long>(logs[0].size() / excerpt_frames);
  std::vector<Excerpt> excerpts;
  for (SpotLog& log : logs) excerpts.push_back(excerpt_of(log, 3 * reach_s, stride));
  std::vector<ClockOffset> clocks(logs.size());
  clocks[0].is_known = true;
  for (std::size_t c = 1; c < logs.size(); ++c) {
    // The earlier camera that has the most in common with it decides.
    std::size_t most = 0;
    for (std::size_t known = c - std::min(c, earlier_cameras); known < c; ++known) {
      const ClockComparison comparison(rig.cameras[known], excerpts[known], clocks[known],
                                       rig.cameras[c], excerpts[c], period_s);
      const auto [clock, pairs] = comparison.estimate(reach_s, rig.covariance.size() == 0);
      const std::size_t weight = pairs * (clock.rests_on_rig ? 1 : 2) * (known == 0 ? 3 : 2);
      if (!clock.is_known || weight <= most) continue;
      most = weight;
      clocks[c] = clock;
      if (clock.deviation_s > 0)
        clocks[c].deviation_s = std::hypot(clock.deviation_s, clocks[known].deviation_s);
    }
  }
  return clocks;
}

}  // namespace rigscope::camera
