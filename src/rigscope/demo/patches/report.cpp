#include "rigscope/demo/patches/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/report/patch_report.hpp"

namespace rigscope::patch {

Document truth_summary(const SurfaceScene& scene, const PatchResult& result, const Score& score) {
  const Summary& summary = result.summary;
  const auto held = [](const std::vector<double>& errors) {
    return fmt::format("{:.1f}%", 100 * coverage(errors));
  };
  const auto median_mm = [](const std::vector<double>& errors) {
    return format_quantity(1000 * median(errors), "mm");
  };
  Document document("Tracking a simulated surface");
  document.paragraph(fmt::format(
      "A textured surface with relief comes {} closer and turns by {:.0f} degrees, while a bar "
      "passes in front. {} were tracked through {}.",
      format_quantity(-1000 * scene.translation.z(), "mm"), scene.rotation.norm() / degree,
      format_count(summary.points.size(), "point"), format_count(summary.frames, "frame")));
  document.table(
      {{"noise", "estimate", "truth"},
       {{"intensity (counts)", format_number(summary.noise[intensity_channel].value(), 4),
         format_number(scene.intensity_noise, 4)},
        {"range (mm)", format_number(1000 * summary.noise[range_channel].value()),
         format_number(1000 * scene.range_noise * scene.range_scale)}}});
  document.table(
      {{"against the truth", "median error", "95% intervals hold"},
       {{"position in the image", format_quantity(median(score.errors), "px"),
         held(score.standard_errors)},
        {"range offset", median_mm(score.offset_errors), held(score.standard_offset_errors)},
        {"position in 3D", median_mm(score.errors_3d), held(score.standard_errors_3d)}}});
  document.paragraph(fmt::format(
      "{:.1f}% of the visible positions are ok, and {} of those that are ok lie over 1 px off.",
      100.0 * score.visible_and_ok / std::max<std::size_t>(score.visible, 1), score.wrong_but_ok));
  return document;
}

Document demo_report(const SurfaceScene& scene, const PatchResult& result, const Score& score) {
  constexpr int bins = 32;
  constexpr double width = 0.25;
  std::vector<double> edges;
  std::vector<double> normal;
  for (int i = 0; i <= bins; ++i) {
    edges.push_back((i - bins / 2.0) * width);
    normal.push_back(std::exp(-square(edges.back()) / 2) / std::sqrt(2 * pi));
  }
  std::vector<double> density(bins);
  for (const double error : score.standard_errors) {
    const auto bin =
        static_cast<std::size_t>(std::clamp(error / width + bins / 2.0, 0.0, bins - 1.0));
    density[bin] += 1 / (width * static_cast<double>(score.standard_errors.size()));
  }
  Figure figure{.title = "Are the error bars right?",
                .x = {.label = "true error / stated deviation"},
                .y = {.label = "density"}};
  figure.histogram(edges, density, {.label = "x and y"});
  figure.line(edges, normal, {.label = "if they are", .colour = ink});
  Document document = truth_summary(scene, result, score);
  document.figure(figure);
  document.heading("What rigscope track patches reports");
  document.append(patch_report(result));
  return document;
}

}  // namespace rigscope::patch
