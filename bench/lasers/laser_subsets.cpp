// How often the 95% bounds hold on real views: poses from random subsets, against the reference.
// Usage: laser_subsets DATA/lasers TAPAS-RIG [SETS [KEY...]], with the keys of the rows below.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/patterns.hpp"
#include "rigscope/laser/files/view_sources.hpp"

namespace rigscope {
namespace {

struct RealViews {
  std::string key;
  Rig rig;
  LaserOptions options;
  std::vector<View> views;
  /// vlp16 has two, fitted without and with a range offset.
  std::vector<Pose> references;
};

RealViews whole_cloud(const std::string& data) {
  const Matrix3 rotation = exp_rotation({1.3555, -1.2322, 1.1150});
  RealViews all{
      "cloud",
      import_rig(data + "/vlp16/camera.yaml"),
      {.board = {7, 5, 0.095}, .panel_size = Vector2(0.85, 0.61), .planner = BoardPlanner::none}};
  all.views = read_views_file(data + "/vlp16/views.jsonl", {all.rig, all.options});
  all.references = {{rotation, {0.009, -0.166, -0.088}}, {rotation, {0.011, -0.155, -0.130}}};
  return all;
}

RealViews one_ring(RealViews all, int ring) {
  all.key = fmt::format("ring{}", ring);
  for (View& view : all.views) {
    std::vector<Vector3> points = view.scans[0].scan.points();
    std::erase_if(points, [&](const Vector3& point) {
      return std::abs(std::asin(point.z() / point.norm()) / degree - (2 * ring - 15)) > 1;
    });
    view.scans[0].scan = scan_from_points(points);
  }
  return all;
}

RealViews tapas(const std::string& data, const std::string& rig) {
  RealViews all{"tapas", import_rig(rig), {.board = {8, 5, 0.1}, .planner = BoardPlanner::none}};
  all.views = read_view_files({{"", expand_pattern(data + "/tapas/*.png")}},
                              {{"laser", expand_pattern(data + "/tapas/*.log")}},
                              {all.rig, all.options}, {{"", {-pi / 2, pi / 2, {}, 1e-3}}});
  all.references = {{exp_rotation({1.599, -1.615, 0.893}), {0.044, 0.283, 0.586}}};
  return all;
}

struct Misses {
  int poses = 0;
  std::array<int, 2> outside{};  ///< Of the nearer reference, and of the farther.
  std::array<double, 2> worst{};

  void add(const LaserResult& laser, const std::vector<Pose>& references) {
    std::vector<double> ratios;
    for (const Pose& reference : references) {
      const Vector6 error = laser.best_fit->pose.step_to(reference);
      ratios.push_back(std::max(error.head<3>().norm() / laser.accuracy.rotation,
                                error.tail<3>().norm() / laser.accuracy.translation));
    }
    const std::array both{std::ranges::min(ratios), std::ranges::max(ratios)};
    ++poses;
    for (std::size_t k = 0; k < 2; ++k) {
      outside[k] += both[k] > 1 ? 1 : 0;
      worst[k] = std::max(worst[k], both[k]);
    }
  }
  [[nodiscard]] std::string cells() const {
    return fmt::format("{}, worst {:.2f} | {}, worst {:.2f}", outside[0], worst[0], outside[1],
                       worst[1]);
  }
};

void run_subsets(const RealViews& all, std::size_t size, int sets, Misses& total) {
  Random random(1, size);
  Misses misses;
  std::vector<double> degrees, millimetres;
  for (int set = 0; set < sets; ++set) {
    std::vector<View> views = all.views;
    while (views.size() > size)
      views.erase(views.begin() + static_cast<std::ptrdiff_t>(random.index(views.size())));
    LaserCalibrator calibrator(all.rig, all.options);
    std::ignore = add_usable_views(std::move(views), calibrator);
    const LaserResult laser = calibrator.solve().lasers[0];
    if (!laser.is_determined()) continue;
    misses.add(laser, all.references);
    total.add(laser, all.references);
    degrees.push_back(laser.accuracy.rotation / degree);
    millimetres.push_back(1e3 * laser.accuracy.translation);
  }
  const std::string bound =
      degrees.empty() ? "–"
                      : fmt::format("{:.1f}°, {:.0f} mm", median(degrees), median(millimetres));
  fmt::print("| {} | {} | {} of {} | {} | {} |\n", all.key, size, misses.poses, sets, bound,
             misses.cells());
}

}  // namespace
}  // namespace rigscope

int main(int argc, char** argv) {
  using namespace rigscope;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() < 2) return 2;
  const int sets = arguments.size() > 2 ? std::stoi(arguments[2]) : 25;
  fmt::print(
      "| Sensor | Views | Poses | Median bound | Outside it: nearer reference | Farther one "
      "|\n|---|---|---|---|---|---|\n");
  Misses total;
  with_threads(1, [&] {
    std::vector<RealViews> recordings(2, whole_cloud(arguments[0]));
    recordings[1].key = "unsized";
    recordings[1].options.panel_size.reset();
    for (int ring = 6; ring <= 9; ++ring) recordings.push_back(one_ring(recordings[0], ring));
    recordings.push_back(tapas(arguments[0], arguments[1]));
    for (const RealViews& all : recordings) {
      if (arguments.size() > 3 && std::ranges::count(arguments, all.key) == 0) continue;
      for (const std::size_t size : {8, 12, 16}) {
        const bool is_whole = size >= all.views.size();
        run_subsets(all, std::min(size, all.views.size()), is_whole ? 1 : sets, total);
      }
    }
  });
  fmt::print("| All | | {} | | {} |\n", total.poses, total.cells());
}
