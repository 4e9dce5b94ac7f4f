// Patches per second of one core's time, beside OpenCV's affine ECC on the same patches.
#include <fmt/core.h>

#include <ctime>
#include <functional>
#include <numeric>
#include <optional>
#include <string>

#include "peers.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/match/match.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch::bench {
namespace {

// Does the work several times, in short pieces, and adds up each piece's best time. Other work on
// the machine only ever slows a piece down, and seldom the same piece every time.
double per_second(std::size_t patches, std::size_t pieces,
                  const std::function<void(std::size_t)>& work) {
  std::vector<double> least(pieces, infinity);
  for (int run = 0; run < 9; ++run) {
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      const std::clock_t start = std::clock();
      work(piece);
      least[piece] =
          std::min(least[piece], static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
  }
  return static_cast<double>(patches) / std::accumulate(least.begin(), least.end(), 0.0);
}

double points_per_second(std::size_t points, const std::function<void(std::size_t)>& work) {
  constexpr std::size_t pieces = 20;
  return per_second(points, pieces, [&](std::size_t piece) {
    for (std::size_t i = piece; i < points; i += pieces) work(i);
  });
}

void measure() {
  SurfaceScene scene;
  scene.frames = 11;
  const MovingSurface surface(scene);
  std::vector<SurfaceFrame> images;
  for (int k = 0; k < scene.frames; ++k) images.push_back(surface.render(k));
  const auto frame = [&](int k) {
    return make_frame(images[k].intensity, images[k].range, {scene.range_scale});
  };
  const Points points = surface.grid(4, 30);
  // Both matchers start from the nearest whole pixel, as after a search, with the shape unknown.
  constexpr int later = 5;
  Points starts;
  for (const Vector2& p : points)
    starts.emplace_back(surface.follow(p, later).pixel.array().round());
  std::vector<double> errors;
  const auto record = [&](std::size_t i, const Vector2& found, int k) {
    errors[i] = (found - surface.follow(points[i], k).pixel).norm();
  };
  errors.resize(points.size());
  Points found(points.size());
  double peer = 0;
  const auto report = [&](const std::string& name, double rate, int k) {
    for (std::size_t i = 0; i < points.size(); ++i) record(i, found[i], k);
    fmt::print("| {} | {:.0f} | {:.1f} | {:.3f} |\n", name, rate, rate / peer, median(errors));
  };

  fmt::print("| Work | Patches/s | Times ECC | Median error (px) |\n|---|---|---|---|\n");
  const cv::Mat from = to_mat(images[0].intensity);
  const cv::Mat to = to_mat(images[later].intensity);
  peer = points_per_second(
      points.size(), [&](std::size_t i) { found[i] = ecc(from, to, points[i], starts[i], 1); });
  report("OpenCV's affine ECC, intensity only", peer, later);

  const Frame first = frame(0);
  const Frame second = frame(later);
  const auto match_all = [&](const MatchOptions& options) {
    return points_per_second(points.size(), [&](std::size_t i) {
      const Match match =
          match_patch(make_template(first, points[i], options), second, {starts[i]}, options);
      found[i] = match.ok() ? match.warp.position : lost;
    });
  };
  report("Template and match, two channels, VCE", match_all({}), later);
  report("The same with HC and HAC too", match_all({.compare_estimators = true}), later);
  report("The paper's model", match_all(paper_model()), later);

  std::optional<Tracker> tracker;
  const double tracked =
      per_second(points.size() * (scene.frames - 1), scene.frames, [&](std::size_t k) {
        if (k == 0) {
          tracker.emplace(frame(0), points);
        } else {
          tracker->advance(frame(static_cast<int>(k)));
        }
      });
  std::ranges::transform(tracker->observations(), found.begin(),
                         [](const Observation& seen) { return seen.ok() ? seen.position : lost; });
  report("The whole tracker, with pyramids and search", tracked, scene.frames - 1);
}

}  // namespace
}  // namespace rigscope::patch::bench

int main() {
  cv::setNumThreads(1);
  rigscope::with_threads(1, rigscope::patch::bench::measure);
}
