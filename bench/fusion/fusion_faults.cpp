// fusion_faults RUNS SEED (IMU OPTICAL FUSE.json)...: lays faults over real recordings, feeds them
// to the live filter, and prints a Markdown table of the rows that were valid though far off. The
// truth is the smoother on the clean recording. Each run with such rows is named on standard error.

#include <fmt/format.h>

#include <algorithm>

#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

using namespace rigscope;

namespace {

enum class Fault {
  none,
  frozen,
  stuck,
  zeroed,
  flipped,
  swapped,
  offset,
  delay,
  drift,
  torn,
  wild,
  restart,
  new_day
};
constexpr std::array fault_names{"None",
                                 "Frozen",
                                 "Frozen, with noise",
                                 "Zeroed",
                                 "Flipped",
                                 "Swapped for another body",
                                 "Offset by 1 to 30 cm",
                                 "Delay changes by 5 to 150 ms",
                                 "Drift changes by up to 1%",
                                 "Torn samples",
                                 "A wild stamp",
                                 "One clock restarts, or both",
                                 "Clocks of a new day"};
constexpr double lead = 6, tail = 8;  // s of each run before and after the fault.
constexpr double far_off = 5;         // Tolerances.

struct Rig {
  std::string name;
  std::vector<ImuSample> samples;
  std::vector<Fix> fixes;  ///< In metres and our convention, as the mounting below takes them.
  Mounting mounting;
  std::vector<TrackPoint> truth;
};

Rig load(const std::string& imu, const std::string& optical, const std::string& result) {
  std::vector<std::string> warnings;
  Rig rig{optical, read_imu_files({imu}, {}, warnings)[0].session.log.samples,
          read_optical_file(optical, {}, "", warnings).track.fixes, read_mounting(result).mounting};
  for (Fix& fix : rig.fixes) fix = rig.mounting.to_si(fix);
  rig.mounting.convention = {};
  rig.mounting.optical_factors.setOnes();
  rig.truth = run_smoother(rig.samples, rig.fixes, rig.mounting).points;
  return rig;
}

/// One fault at a random time, on fixes of a random rate, with or without orientations.
class Run {
 public:
  Run(const Rig& rig, Fault fault, Random random)
      : rig_(rig), fault_(fault), random_(std::move(random)) {
    start = random_.uniform(rig.fixes.front().time + lead, rig.fixes.back().time - tail - length);
    fixes_ = thin_fixes(rig.fixes, spacing, start - lead, start + length + tail);
    for (Fix& fix : fixes_) {
      if (!posed) fix.orientation.reset();
    }
  }

  struct Outcome {
    std::size_t valid = 0;
    std::size_t lies = 0;
    std::size_t excused = 0;
    double worst = 0;
    double first_lie = 0;
    double recovery = 0;  ///< From the fault's end to the last row that was still in doubt.
  };

  Outcome play() {
    LiveFilter filter(rig_.mounting);
    Outcome outcome;
    const auto time_of = [this](std::size_t i) {
      return rig_.mounting.clock.optical_time(rig_.samples[i].time);
    };
    std::size_t next = 0;
    bool moved = false;
    for (std::size_t i = 0; i < rig_.samples.size() && time_of(i) < start + length + tail; ++i) {
      const double time = time_of(i);
      if (time < start - lead) continue;
      for (; next < fixes_.size() && fixes_[next].time + latency_ <= time; ++next)
        filter.add_fix(spoil(fixes_[next]));
      const TrackPoint point = filter.add_sample(spoil(rig_.samples[i], time));
      const TrackPoint& truth = rig_.truth[i];
      constexpr double resting_speed = 0.01;  // m/s
      moved = moved || (time > start && truth.velocity.norm() > resting_speed);
      if (point.reason >= Reason::contradicted && time > start)
        outcome.recovery = std::max(time - end(), 0.0);
      if (!point.valid) continue;
      ++outcome.valid;
      const FilterOptions limits;
      const double off =
          std::max((point.position - truth.position).norm() / limits.position_tolerance,
                   point.orientation.angularDistance(truth.orientation) / limits.angle_tolerance);
      if (!truth.valid || off <= far_off) continue;
      // A new day's clocks are a change of delay at the run's start.
      const double delayed_for = time - start + (fault_ == Fault::new_day ? lead : 0);
      if ((time > start && !moved) || ((fault_ == Fault::delay || fault_ == Fault::new_day) &&
                                       delayed_for > 0 && delayed_for < 1)) {
        ++outcome.excused;
      } else {
        if (outcome.lies++ == 0) outcome.first_lie = time - start;
        outcome.worst = std::max(outcome.worst, off);
      }
    }
    return outcome;
  }

 private:
  [[nodiscard]] double end() const { return fault_ <= Fault::offset ? start + length : start; }
  /// Evenly in the logarithm, with either sign.
  [[nodiscard]] double sized(double least, double most) const {
    return sign_ * least * std::pow(most / least, size_);
  }

  Fix spoil(Fix fix) {
    const double since = fix.time - start;
    if (fault_ == Fault::new_day) fix.time += sized(0.01, 1e5);
    if (since < 0) return fix;
    if (fault_ == Fault::delay) fix.time += sized(0.005, 0.15);
    if (fault_ == Fault::restart && choice_ > 0) fix.time -= std::abs(sized(0.5, 1e4));
    if (fault_ == Fault::wild && choice_ == 0 && !std::exchange(done_, true))
      fix.time += sized(0.05, 1e6);
    if (since > length) return fix;
    if (!held_) held_ = fix;
    Fix bad = fix;
    if (fault_ == Fault::frozen || fault_ == Fault::stuck) bad = *held_;
    if (fault_ == Fault::stuck) bad.position += random_vector(random_, 5e-5);
    if (fault_ == Fault::zeroed) bad = {0, Vector3::Zero(), Quaternion::Identity()};
    if (fault_ == Fault::flipped && posed)
      *bad.orientation *= exp_quaternion(pi * Vector3::Unit(choice_));
    if (fault_ == Fault::swapped) {
      const double first = rig_.fixes.front().time, span = rig_.fixes.back().time - first;
      bad = *std::ranges::lower_bound(
          rig_.fixes, first + std::fmod(fix.time - first + span * (0.1 + 0.8 * size_), span), {},
          &Fix::time);
    }
    if (fault_ == Fault::offset)
      bad.position +=
          (posed && choice_ == 0 ? *fix.orientation * direction_ : direction_) * sized(0.01, 0.3);
    return {fix.time, bad.position, posed ? bad.orientation : std::nullopt};
  }

  ImuSample spoil(ImuSample sample, double time) {
    if (time < start) return sample;
    if (fault_ == Fault::drift) sample.time += (time - start) * sized(1e-4, 1e-2);
    if (fault_ == Fault::restart && choice_ < 2) sample.time -= std::abs(sized(0.5, 1e4));
    if (fault_ == Fault::wild && choice_ > 0 && !std::exchange(done_, true))
      sample.time += sized(0.05, 1e6);
    if (fault_ == Fault::torn && time < start + length && random_.uniform() < 0.02)
      sample.accel.z() = missing_value;
    return sample;
  }

  const Rig& rig_;
  Fault fault_;
  Random random_;
  double size_ = random_.uniform();
  double sign_ = random_.uniform() < 0.5 ? -1 : 1;
  int choice_ = static_cast<int>(random_.uniform(0, 3));
  double latency_ = random_.uniform(0, 0.02);
  Vector3 direction_ = random_vector(random_).normalized();
  std::vector<Fix> fixes_;
  std::optional<Fix> held_;
  bool done_ = false;

 public:
  double length = 0.1 * std::pow(50, random_.uniform());
  double spacing = std::array{0.0, 0.03, 0.1}[static_cast<int>(random_.uniform(0, 3))];
  bool posed =
      rig_.mounting.rotation_known && (fault_ == Fault::flipped || random_.uniform() < 0.7);
  double start = 0;
};

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() < 5 || arguments.size() % 3 != 2) {
    fmt::print(stderr, "usage: fusion_faults RUNS SEED (IMU OPTICAL FUSE.json)...\n");
    return 2;
  }
  std::vector<Rig> rigs;
  for (std::size_t i = 2; i < arguments.size(); i += 3)
    rigs.push_back(load(arguments[i], arguments[i + 1], arguments[i + 2]));
  fmt::print(
      "| Fault | Runs | Valid rows | Valid and far off | In runs | Where the data cannot tell | "
      "Recovery: median, 90% |\n|---|---|---|---|---|---|---|\n");
  const std::size_t count = std::stoul(arguments[0]);
  for (std::size_t kind = 0; kind < fault_names.size(); ++kind) {
    Run::Outcome sum;
    std::size_t lying = 0;
    std::vector<double> recoveries;
    for (std::size_t index = kind; index < count; index += fault_names.size()) {
      const Rig& rig = rigs[index / fault_names.size() % rigs.size()];
      Run run(rig, static_cast<Fault>(kind), Random(std::stoul(arguments[1]), index));
      const Run::Outcome outcome = run.play();
      sum = {sum.valid + outcome.valid, sum.lies + outcome.lies, sum.excused + outcome.excused};
      recoveries.push_back(outcome.recovery);
      if (outcome.lies == 0) continue;
      ++lying;
      fmt::print(stderr,
                 "run {}, {}, {}, {} every {} s, for {:.2f} s: {} rows from {:.2f} s on, up to "
                 "{:.1f} tolerances off\n",
                 index, rig.name, fault_names[kind], run.posed ? "poses" : "positions", run.spacing,
                 run.length, outcome.lies, outcome.first_lie, outcome.worst);
    }
    fmt::print("| {} | {} | {} | {} | {} | {} | {:.1f} s, {:.1f} s |\n", fault_names[kind],
               recoveries.size(), sum.valid, sum.lies, lying, sum.excused, median(recoveries),
               quantile(recoveries, 0.9));
  }
}
