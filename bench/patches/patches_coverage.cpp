// How often the 95% intervals hold in simulated scenes that break the model.
// Usage: patches_coverage [SEEDS [NAME]]
#include <fmt/core.h>

#include <string>

#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/simulate/score.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch::bench {
namespace {

struct Case {
  std::string name;
  SurfaceScene scene;
};

void measure(const Case& c, int seeds) {
  constexpr std::array names{"both", "intensity", "range"};
  std::array<Score, names.size()> scores;
  const std::size_t kinds = c.scene.relief > 0 ? 3 : 2;
  for (SurfaceScene scene = c.scene; scene.seed <= static_cast<std::uint64_t>(seeds);
       ++scene.seed) {
    const MovingSurface surface(scene);
    const std::vector<Vector2> points = surface.grid(21, 19);
    std::vector<Tracker> trackers;
    for (int k = 0; k < scene.frames; ++k) {
      const SurfaceFrame images = surface.render(k);
      for (std::size_t kind = 0; kind < kinds; ++kind) {
        Frame frame = make_frame(kind == 2 ? FloatImage() : images.intensity,
                                 kind == 1 ? FloatImage() : images.range, {scene.range_scale});
        if (k == 0)
          trackers.emplace_back(std::move(frame), points);
        else
          scores[kind].add(surface, points, k, trackers[kind].advance(std::move(frame)));
      }
    }
  }
  for (std::size_t kind = 0; kind < kinds; ++kind) {
    const Score& score = scores[kind];
    const auto percent = [](double part, std::size_t whole) {
      return fmt::format("{:.1f}%", 100 * part / static_cast<double>(whole));
    };
    fmt::print("| {} | {} | {} | {:.3f} | {} | {} | {} |\n", kind == 0 ? c.name : "", names[kind],
               percent(score.visible_and_ok, score.visible), median(score.errors),
               percent(score.wrong_but_ok, score.errors.size()),
               percent(coverage(score.standard_errors), 1),
               kind == 1 ? "" : percent(coverage(score.standard_offset_errors), 1));
  }
}

}  // namespace
}  // namespace rigscope::patch::bench

int main(int argc, char** argv) {
  using namespace rigscope;
  const Vector3 aside(0.05, 0, 0);
  const std::vector<patch::bench::Case> cases{
      {"Steady motion", {.frames = 9}},
      {"Flat, a tenth of the noise", {.frames = 5, .relief = 0, .intensity_noise = 100}},
      {"Flat, tilts by 40°", {.frames = 9, .relief = 0, .rotation = {0, 40 * degree, 0}}},
      {"Relief, tilts by 40°", {.frames = 9, .rotation = {0, 40 * degree, 0}}},
      {"Half the relief, nods by 45°",
       {.frames = 9, .relief = 0.01, .rotation = {45 * degree, 0, 0}}},
      {"A bar of 20 px passes", {.frames = 16, .translation = aside, .occluder = 20}},
      {"Flat, a bar of 6 px passes",
       {.frames = 16, .relief = 0, .translation = aside, .occluder = 6}}};
  fmt::print(
      "| Scene | Channels | `ok` | Error (px) | Over 1 px | Hold | Range offset holds "
      "|\n|---|---|---|---|---|---|---|\n");
  for (const auto& c : cases) {
    if (argc < 3 || c.name.find(argv[2]) != std::string::npos)
      patch::bench::measure(c, argc > 1 ? std::stoi(argv[1]) : 8);
  }
}
