#include "rigscope/report/cameras/tracking_report.hpp"

#include <fmt/core.h>

#include "rigscope/core/format.hpp"
#include "rigscope/report/cameras/calibration_report.hpp"
#include "rigscope/report/cameras/rig_report.hpp"

namespace rigscope {
namespace {

template <class Value>
std::vector<double> along(const TrackingSummary& summary, Value value) {
  std::vector<double> values;
  for (const TraceSample& sample : summary.trace) values.push_back(std::invoke(value, sample));
  return values;
}

Table truth_table(const CamerasDemo& demo) {
  Table table{{"camera", "fx (px)", "true", "k1", "true", "position off by (mm)"}};
  const Rig& rig = demo.calibration.rig;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Camera& found = rig.cameras[c];
    const Camera& truth = demo.true_rig.cameras[c];
    table.rows.push_back(
        {found.name, plus_minus(found.lens.fx, rig.lens_deviations(c)[0]),
         format_number(truth.lens.fx, 5),
         plus_minus(found.lens.distortion[0], rig.lens_deviations(c)[5]),
         format_number(truth.lens.distortion[0], 4),
         fmt::format("{:.2f}", 1e3 * (found.position() - truth.position()).norm())});
  }
  return table;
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
  const std::vector<double> times = along(summary, &TraceSample::time_s);
  Figure position{.title = "Position", .x = {"time (s)"}, .y = {"m"}, .width = 1000};
  for (int axis = 0; axis < 3; ++axis) {
    position.line(times, along(summary, [&](const TraceSample& s) { return s.position[axis]; }),
                  {.label = std::string(1, "xyz"[axis])});
  }
  page.figure(position);
  Figure error{
      .title = "Predicted 3D error", .x = {"time (s)"}, .y = {.label = "mm RMS", .min = 0}};
  error.line(times, along(summary, [](const TraceSample& s) { return 1e3 * s.deviation_m; }));
  page.figure(error);
  Figure cameras{.title = "Cameras used",
                 .x = {"time (s)"},
                 .y = {.label = "cameras", .min = 0, .max = summary.cameras.size() + 0.5}};
  cameras.line(times, along(summary, &TraceSample::cameras));
  page.figure(cameras);
  std::vector<Vector3> path;
  for (const TraceSample& sample : summary.trace) path.push_back(sample.position);
  add_layout_figures(page, summary.rig, path, "path");
  return page;
}

Document demo_summary(const CamerasDemo& demo) {
  Document page("Calibrating and tracking with a simulated rig");
  page.paragraph(fmt::format(
      "Four 320 × 240 cameras with the lenses of Parnian's thesis stand on a semicircle, 0.9 m "
      "from "
      "the work. Calibrated from {} of a rendered board, they fit to {:.3f} px:",
      format_count(demo.calibration.total.views, "view"), demo.calibration.total.rms_px));
  page.table(truth_table(demo));
  page.paragraph(fmt::format(
      "A tip is then in view for {} of {} frames, with a lamp in camera 1 and a hand in front of "
      "camera 2 for a second. Against the truth:",
      demo.visible_frames, demo.tracking.frames));
  Table scores{{"method", "frames", "RMS (mm)", "worst (mm)", "within 95% intervals"}};
  for (const TrackScore& score : demo.scores) {
    scores.rows.push_back({score.method, format_count(score.frames),
                           fmt::format("{:.3f}", 1e3 * score.rms_m),
                           fmt::format("{:.3f}", 1e3 * score.worst_m),
                           fmt::format("{:.0f}%", 100 * score.interval_coverage)});
  }
  page.table(scores);
  page.paragraph(
      "The thesis reports errors of up to 5 mm, with real cameras and a path traced by hand.");
  return page;
}

Document demo_report(const CamerasDemo& demo) {
  Document page = demo_summary(demo);
  Figure figure{.title = "Error against the truth",
                .x = {"time (s)"},
                .y = {.label = "mm", .log = true},
                .width = 1000};
  const std::vector<double> times = along(demo.tracking, &TraceSample::time_s);
  for (const TrackScore& score : demo.scores) {
    std::vector<double> errors = score.errors_m;
    for (double& error : errors) error *= 1e3;
    const bool is_default = &score == &demo.scores.front();
    figure.line(
        times, errors,
        {.label = score.method, .size = is_default ? 2.4 : 1, .opacity = is_default ? 1 : 0.7});
  }
  page.figure(figure);
  page.folded("The track", tracking_report(demo.tracking), true);
  page.folded("The calibration", calibration_report(demo.calibration));
  return page;
}

}  // namespace rigscope
