// Error against the number of views in Xie and others' scene, for four ways of calibrating.
// Usage: laser_trials [TRIALS [PLOT.html [KEY...]]]. The keys below pick rows; the harder scenes
// run only when named, or with the key `harder`.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/laser/simulate/arm.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {
namespace {

/// Stands for the error of a laser that was not determined, so that it counts against the median.
constexpr double no_answer = 1e9;

struct Method {
  std::string key;
  std::string label;
  LaserSolver solver;
  BoardPlanner planner;
  int views;
  /// Changes the scene, or what the calibrator is told of it.
  void (*vary)(LaserScene&, LaserOptions&, Random&) = nullptr;
};

void dark_squares(LaserScene& scene, LaserOptions& /*options*/, Random& /*random*/) {
  scene.noise.range_m = 0.01;
  scene.noise.black_step_m = 0.03;
  scene.noise.black_dropouts = 0.3;
}

void no_sizes(LaserScene& /*scene*/, LaserOptions& options, Random& /*random*/) {
  options.panel_size.reset();
  options.workspace.reset();
}

void any_roll(LaserScene& scene, LaserOptions& /*options*/, Random& random) {
  for (SimulatedLaser& laser : scene.lasers) {
    laser.camera_from_laser.rotation *= exp_rotation(random.uniform(0, 2 * pi) * Vector3::UnitX());
  }
}

void sparse_beams(LaserScene& scene, LaserOptions& /*options*/, Random& /*random*/) {
  for (SimulatedLaser& laser : scene.lasers) {
    laser.angle_min = 0;
    laser.angle_increment = degree;
    laser.beams = 360;
  }
}

template <SimulatedLidar kind>
void one_lidar(LaserScene& scene, LaserOptions& /*options*/, Random& random) {
  scene = lidar_scene(kind, random);
}

void long_ranges(LaserScene& scene, LaserOptions& /*options*/, Random& random) {
  scene.noise.range_offset_m = random.normal(0, 0.02);
}

std::vector<Method> all_methods() {
  using enum LaserSolver;
  using enum BoardPlanner;
  return {{"zhang-pless", "Random poses, Zhang and Pless", zhang_pless, none, 16},
          {"random", "Random poses, default solver", joint, none, 16},
          {"paper", "Paper's planner", joint, paper, 16},
          {"default", "Default planner", joint, covariance, 16},
          {"dark", "Black squares 30 mm farther, 30% lost", joint, covariance, 8, dark_squares},
          {"unsized", "No panel size or workspace given", joint, covariance, 8, no_sizes},
          {"rolled", "Lasers rolled by any angle", joint, covariance, 8, any_roll},
          {"sparse", "1° beams, seam through the board", joint, covariance, 8, sparse_beams},
          {"offset", "Random poses, ranges off by 20 mm SD", joint, none, 12, long_ranges},
          {"lidar-random", "16 rings, random poses", joint, none, 12,
           one_lidar<SimulatedLidar::spinning>},
          {"lidar", "16 rings, default planner", joint, covariance, 8,
           one_lidar<SimulatedLidar::spinning>},
          {"solid-state", "Solid state, default planner", joint, covariance, 8,
           one_lidar<SimulatedLidar::solid_state>}};
}

struct Tally {
  std::vector<std::vector<double>> degrees;  ///< By number of views, over trials and lasers.
  std::vector<std::vector<double>> millimetres;
  std::vector<double> milliseconds;
  std::vector<double> views_to_finish;
  int advised = 0;
  int usable = 0;
  int poses = 0;
  int covered = 0;
  int false_minima = 0;
  int pairs = 0;
  int pairs_covered = 0;
};

double chi_squared_of(const PoseEstimate& estimate, const Pose& truth) {
  const Vector6 error = estimate.pose.step_to(truth);
  return error.dot(solve_positive(estimate.covariance, error).value().col(0));
}

void count(const LaserScene& scene, const ArmMove& move, const LaserCalibration& result,
           Tally& tally) {
  const double region = chi_squared_quantile(0.95, 6);
  const auto views = static_cast<std::size_t>(move.number);
  tally.advised += move.advised ? 1 : 0;
  tally.usable += move.advised && move.usable ? 1 : 0;
  if (result.done)
    tally.views_to_finish.back() = std::min<double>(tally.views_to_finish.back(), move.number);
  tally.milliseconds.push_back(1e3 * move.answer_seconds);
  for (std::size_t l = 0; l < scene.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    const Pose& truth = scene.lasers[l].camera_from_laser;
    Vector6 error = Vector6::Constant(no_answer);
    if (laser.is_determined()) {
      error = laser.best_fit->pose.step_to(truth);
      const double chi_squared = chi_squared_of(*laser.best_fit, truth);
      ++tally.poses;
      tally.covered += chi_squared <= region ? 1 : 0;
      const bool is_far = error.head<3>().norm() > 2 * degree || error.tail<3>().norm() > 0.1;
      tally.false_minima += is_far && chi_squared > chi_squared_quantile(1 - 1e-6, 6) ? 1 : 0;
    }
    tally.degrees[views].push_back(error.head<3>().norm() / degree);
    tally.millimetres[views].push_back(1e3 * error.tail<3>().norm());
  }
  for (const SensorTransform& transform : result.transforms) {
    if (transform.to_camera) continue;
    const Pose truth =
        scene.lasers[0].camera_from_laser.inverse() * scene.lasers[1].camera_from_laser;
    ++tally.pairs;
    tally.pairs_covered += chi_squared_of(transform.estimate, truth) <= region ? 1 : 0;
  }
}

Tally run_trials(const Method& method, int trials) {
  Tally tally;
  tally.degrees.resize(static_cast<std::size_t>(method.views) + 1);
  tally.millimetres = tally.degrees;
  for (int trial = 1; trial <= trials; ++trial) {
    Random random(static_cast<std::uint64_t>(trial));
    LaserScene scene = paper_laser_scene(random);
    LaserOptions options = scene.options;
    if (method.vary != nullptr) method.vary(scene, options, random);
    options.solver = method.solver;
    options.planner = method.planner;
    LaserCalibrator calibrator(scene.rig, options);
    tally.views_to_finish.push_back(no_answer);
    follow_advice(scene, calibrator, {.max_moves = method.views, .stop_when_done = false}, random,
                  [&](const ArmMove& move, const LaserCalibration& result) {
                    count(scene, move, result, tally);
                  });
  }
  return tally;
}

double median_at(const std::vector<std::vector<double>>& errors, std::size_t views) {
  if (views >= errors.size()) return missing_value;
  const double middle = median(errors[views]);
  return middle < no_answer / 10 ? middle : missing_value;
}

std::string share(int part, int whole) {
  return whole == 0 ? "–" : fmt::format("{:.1f}%", 100.0 * part / whole);
}

void print_tables(const std::vector<Method>& methods, const std::vector<Tally>& tallies) {
  fmt::print("| Median error | 4 views | 5 | 6 | 8 | 12 | 16 |\n|---|---|---|---|---|---|---|\n");
  for (std::size_t m = 0; m < methods.size(); ++m) {
    fmt::print("| {} |", methods[m].label);
    for (const std::size_t views : {4, 5, 6, 8, 12, 16}) {
      const double angle = median_at(tallies[m].degrees, views);
      const double length = median_at(tallies[m].millimetres, views);
      fmt::print(" {} |",
                 std::isnan(angle) ? "–" : fmt::format("{:.3f}°, {:.1f} mm", angle, length));
    }
    fmt::print("\n");
  }
  fmt::print(
      "\n| Over all views | Advice usable | Unflagged false minima | In 95% region: camera-laser | "
      "Laser-laser | CPU per view: median | Longest | Views until done "
      "|\n|---|---|---|---|---|---|---|---|\n");
  for (std::size_t m = 0; m < methods.size(); ++m) {
    const Tally& tally = tallies[m];
    const double views = median(tally.views_to_finish);
    fmt::print("| {} | {} | {} of {} | {} | {} | {:.0f} ms | {:.0f} ms | {} |\n", methods[m].label,
               share(tally.usable, tally.advised), tally.false_minima, tally.poses,
               share(tally.covered, tally.poses), share(tally.pairs_covered, tally.pairs),
               median(tally.milliseconds), quantile(tally.milliseconds, 1),
               views < no_answer / 10 ? fmt::format("{:g}", views) : "–");
  }
}

Document plot(const std::vector<Method>& methods, const std::vector<Tally>& tallies) {
  Figure rotation{"Rotation", {"views"}, {"median error (°)", true}};
  Figure translation{"Translation", {"views"}, {"median error (mm)", true}};
  for (std::size_t m = 0; m < methods.size(); ++m) {
    std::vector<double> views;
    std::vector<double> degrees;
    std::vector<double> millimetres;
    for (std::size_t n = 3; n < tallies[m].degrees.size(); ++n) {
      views.push_back(static_cast<double>(n));
      degrees.push_back(median_at(tallies[m].degrees, n));
      millimetres.push_back(median_at(tallies[m].millimetres, n));
    }
    rotation.line(views, degrees, {methods[m].label});
    translation.line(views, millimetres, {methods[m].label});
  }
  Document page("Laser calibration: error against views");
  page.figure(rotation);
  page.figure(translation);
  return page;
}

}  // namespace
}  // namespace rigscope

int main(int argc, char** argv) {
  using namespace rigscope;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const int trials = arguments.empty() ? 100 : std::stoi(arguments[0]);
  const auto is_named = [&](const std::string& key) {
    return std::ranges::find(arguments, key) != arguments.end();
  };
  std::vector<Method> methods = all_methods();
  std::erase_if(methods, [&](const Method& method) {
    const bool in_group = method.vary == nullptr ? arguments.size() <= 2 : is_named("harder");
    return !in_group && !is_named(method.key);
  });
  std::vector<Tally> tallies;
  with_threads(1, [&] {
    for (const Method& method : methods) tallies.push_back(run_trials(method, trials));
  });
  print_tables(methods, tallies);
  if (arguments.size() > 1) write_file(arguments[1], plot(methods, tallies).html());
}
