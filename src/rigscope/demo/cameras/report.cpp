#include "rigscope/demo/cameras/report.hpp"

#include <fmt/core.h>

#include "rigscope/camera/report/calibration_report.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/camera/report/tracking_report.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {
namespace {

Table truth_table(const CamerasDemo& demo) {
  Table table{{"camera", "fx (px)", "true", "k1", "true", "position off by (mm)"}};
  const Rig& rig = demo.calibration.rig;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Camera& found = rig.cameras[c];
    const Camera& truth = demo.true_rig.cameras[c];
    table.rows.push_back(
        {found.name, with_margin(found.lens.fx, rig.lens_deviations(c)[0]),
         format_number(truth.lens.fx, 5),
         with_margin(found.lens.distortion[0], rig.lens_deviations(c)[5]),
         format_number(truth.lens.distortion[0], 4),
         fmt::format("{:.2f}", 1e3 * (found.position() - truth.position()).norm())});
  }
  return table;
}

}  // namespace

Document demo_summary(const CamerasDemo& demo) {
  Document page("Calibrating and tracking with a simulated rig");
  page.paragraph(fmt::format(
      "Four 320 × 240 cameras with the lenses of Parnian's thesis stand on a semicircle, 0.9 m "
      "from the work. Calibrated from {} of a rendered board, they fit to {:.3f} px:",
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
  const std::vector<double> times = values_of(demo.tracking.trace, &TraceSample::time_s);
  for (const TrackScore& score : demo.scores) {
    const auto errors = values_of(score.errors_m, [](double error) { return 1e3 * error; });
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
