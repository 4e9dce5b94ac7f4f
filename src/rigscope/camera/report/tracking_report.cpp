#include "rigscope/camera/report/tracking_report.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

std::string clock_text(const ClockOffset& clock) {
  if (!clock.is_known) return "0, assumed";
  if (clock.offset_s == 0) return "0";
  return format_estimate(Estimate::from_deviation(clock.offset_s, clock.deviation_s).scaled(1e3)) +
         (clock.drift != 0 ? fmt::format(", drift {:.0f} ppm", 1e6 * clock.drift) : "");
}

std::string misses_text(const std::map<SpotFault, std::size_t>& misses) {
  constexpr std::array causes{"", "did not converge", "too faint", "hidden or not round",
                              "at the edge"};
  const std::string text = join(values_of(misses,
                                          [&](const auto& miss) {
                                            return format_count(miss.second) + " " +
                                                   causes.at(static_cast<std::size_t>(miss.first));
                                          }),
                                ", ");
  return text.empty() ? "0" : text;
}

Figure picture_figure(const Camera& camera, const TrackPicture& picture) {
  const double width = camera.lens.width;
  const double height = camera.lens.height;
  Figure figure{.title = fmt::format("{} at {:.3f} s", camera.name, picture.time_s),
                .x = {.label = "u (px)", .min = 0, .max = width},
                .y = {.label = "v (px)", .min = 0, .max = height, .reversed = true},
                .width = 440,
                .height = static_cast<int>(std::min(370 * height / width, 600.0)) + 70,
                .equal_scale = true};
  figure.image(picture.jpeg, {-0.5, -0.5, width - 0.5, height - 0.5});
  for (const Spot& spot : picture.spots) {
    if (spot.fault != SpotFault::none) continue;
    const bool is_chosen = std::ranges::count(picture.chosen_trails, spot.trail) > 0;
    figure.ellipse(spot.pixel.x(), spot.pixel.y(), 1, 0, 1, spot.radius_px + width / 80,
                   {.colour = is_chosen ? "#00e060" : (spot.is_fixed ? "#56b4e9" : "#ff9f00"),
                    .size = is_chosen ? 2.5 : 1.2,
                    .dashed = !is_chosen && spot.is_fixed});
  }
  return figure;
}

void add_pictures(Document& page, const TrackingSummary& summary) {
  if (summary.pictures.empty()) return;
  page.heading("What the cameras saw");
  page.paragraph(
      "A thick green ring is a spot that became a marker. Its rivals have thin rings: orange if "
      "they "
      "differ from the still background, and dashed blue if they are part of it.");
  std::vector<TrackPicture> pictures = summary.pictures;
  std::ranges::stable_sort(pictures, {}, &TrackPicture::time_s);
  for (const TrackPicture& picture : pictures)
    page.figure(picture_figure(summary.rig.cameras[picture.camera], picture));
}

}  // namespace

Document tracking_summary(const TrackingSummary& summary) {
  Document page("Marker track");
  page.paragraph(fmt::format("{} at {:g} Hz ({}). The points reproject to {:.4f} px RMS.",
                             format_count(summary.frames, "frame"), summary.layout.rate_hz,
                             format_duration(summary.frames / summary.layout.rate_hz),
                             summary.rms_px));
  Table markers{
      {"marker", "frames seen", "times lost", "3D error (mm RMS)", "from the calibration (mm)"}};
  for (std::size_t m = 0; m < summary.markers.size(); ++m) {
    const auto& [frames, gaps, deviation, rig_deviation] = summary.markers[m];
    markers.rows.push_back(
        {summary.layout.markers[m],
         fmt::format("{} ({:.1f}%)", format_count(frames), 100.0 * frames / summary.frames),
         format_count(gaps), format_number(1e3 * deviation, 2),
         summary.rig.covariance.size() > 0 ? format_number(1e3 * rig_deviation, 2)
                                           : "not included"});
  }
  page.table(markers);
  Table cameras{{"camera", "sightings used", "left out", "RMS (px)"}};
  for (const auto& [name, sightings, rms_px, disagreements] : summary.cameras) {
    cameras.rows.push_back(
        {name, format_count(sightings), format_count(disagreements), format_number(rms_px)});
  }
  if (std::ranges::any_of(summary.misses, [](const auto& own) { return !own.empty(); })) {
    cameras.header.emplace_back("not measured");
    for (std::size_t c = 0; c < cameras.rows.size(); ++c)
      cameras.rows[c].push_back(misses_text(summary.misses[c]));
  }
  if (std::ranges::any_of(summary.clocks,
                          [](const ClockOffset& clock) { return clock.offset_s != 0; })) {
    cameras.header.emplace_back("started (ms)");
    for (std::size_t c = 0; c < cameras.rows.size(); ++c)
      cameras.rows[c].push_back(clock_text(summary.clocks[c]));
  }
  page.table(cameras);
  if (summary.layout.has_tool) {
    page.paragraph(fmt::format(
        "The tool's pose was found in {}; its markers fit its geometry to {} mm RMS.",
        format_count(summary.tool_frames, "frame"), format_number(1e3 * summary.tool_rms_m, 2)));
  }
  return page;
}

Document tracking_report(const TrackingSummary& summary) {
  Document page = tracking_summary(summary);
  add_pictures(page, summary);
  page.heading(summary.layout.has_tool ? "The tool's tip"
                                       : "Marker " + summary.layout.markers.front());
  const std::vector<double> times = values_of(summary.trace, &TraceSample::time_s);
  Figure position{.title = "Position", .x = {"time (s)"}, .y = {"m"}, .width = 1000};
  for (int axis = 0; axis < 3; ++axis) {
    position.line(times,
                  values_of(summary.trace, [&](const TraceSample& s) { return s.position[axis]; }),
                  {.label = std::string(1, "xyz"[axis])});
  }
  page.figure(position);
  Figure error{
      .title = "Predicted 3D error", .x = {"time (s)"}, .y = {.label = "mm RMS", .min = 0}};
  error.line(times,
             values_of(summary.trace, [](const TraceSample& s) { return 1e3 * s.deviation_m; }));
  page.figure(error);
  Figure cameras{.title = "Cameras used",
                 .x = {"time (s)"},
                 .y = {.label = "cameras", .min = 0, .max = summary.cameras.size() + 0.5}};
  cameras.line(times,
               values_of(summary.trace, [](const TraceSample& s) { return 1.0 * s.cameras; }));
  page.figure(cameras);
  add_layout_figures(page, summary.rig, values_of(summary.trace, &TraceSample::position), "path");
  return page;
}

}  // namespace rigscope
