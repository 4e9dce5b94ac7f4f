#include "rigscope/camera/report/tracking_report.hpp"

#include <fmt/core.h>

#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {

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
