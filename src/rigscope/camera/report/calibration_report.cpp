#include "rigscope/camera/report/calibration_report.hpp"

#include <fmt/core.h>

#include "rigscope/camera/report/calibration_figures.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope {
namespace {

std::vector<std::string> fit_row(const std::string& name, const FitSummary& fit) {
  const auto pixels = [](double value) {
    return std::isfinite(value) ? fmt::format("{:.3f}", value) : "-";
  };
  return {
      name,
      fmt::format("{}/{}", fit.views - fit.rejected_views, fit.views),
      fmt::format("{} ({:.1f}%)", fit.rejected_corners, 100.0 * fit.rejected_corners / fit.corners),
      pixels(fit.rms_before_px),
      pixels(fit.rms_px),
      pixels(fit.held_out_px),
      fmt::format("{:.0f}%", 100 * fit.coverage)};
}

/// Every corner where it lies in the image, and the residuals about zero.
void add_camera_figures(Document& page, const Calibration& calibration, std::size_t camera) {
  constexpr std::size_t most_points = 4000;
  const Camera& own = calibration.rig.cameras[camera];
  const std::size_t stride = calibration.cameras[camera].corners / most_points + 1;
  std::array<Coordinates, 2> places;  // Rejected, kept.
  std::array<Coordinates, 2> residuals;
  std::size_t count = 0;
  for (const ViewFit& view : calibration.views) {
    if (view.camera != camera) continue;
    for (const CornerFit& fit : view.corners) {
      if (fit.kept && count++ % stride != 0) continue;
      places[fit.kept].add(fit.corner.pixel.x(), fit.corner.pixel.y());
      residuals[fit.kept].add(fit.residual.x(), fit.residual.y());
    }
  }
  const double limit = 6 * calibration.cameras[camera].rms_px;
  Figure coverage{.title = own.name + ": image coverage",
                  .x = {.label = "u (px)", .min = 0, .max = own.lens.width},
                  .y = {.label = "v (px)", .min = 0, .max = own.lens.height, .reversed = true},
                  .equal_scale = true};
  const std::vector<double> us{0, 1.0 * own.lens.width, 1.0 * own.lens.width, 0, 0};
  const std::vector<double> vs{0, 0, 1.0 * own.lens.height, 1.0 * own.lens.height, 0};
  coverage.line(us, vs, {.colour = ink, .size = 1});
  Figure scatter{.title = own.name + ": residuals",
                 .x = {.label = "u (px)", .min = -limit, .max = limit},
                 .y = {.label = "v (px)", .min = -limit, .max = limit, .reversed = true},
                 .equal_scale = true};
  for (const bool kept : {true, false}) {
    const Style style{kept ? "kept" : "rejected", kept ? palette(0) : alarm_ink, kept ? 1.2 : 2.0,
                      false, kept ? 0.55 : 1};
    if (places[kept].x.empty()) continue;
    coverage.points(places[kept].x, places[kept].y, style);
    scatter.points(residuals[kept].x, residuals[kept].y, style);
  }
  page.figure(coverage);
  page.figure(scatter);
  if (calibration.rig.lens_deviations(camera)[0] > 0)
    page.figure(camera::uncertainty_figure(calibration, camera));
  for (int place = 0; const std::size_t v : telling_views(calibration, camera)) {
    const ViewFit& view = calibration.views[v];
    const char* role = place++ == 0 ? "best" : "worst";
    page.figure(camera::view_figure(calibration, view, view.kept ? role : "rejected"));
  }
}

/// Why each camera has its model, and how its frames lie in time.
void add_choices(Document& summary, const Calibration& calibration) {
  Table models{{"camera", "model", "held out as pinhole (px)", "rational", "fisheye"}};
  Table timing{{"camera", "frame offset", "exposes later by (frames)"}};
  for (std::size_t c = 0; c < calibration.timing.size(); ++c) {
    const Camera& camera = calibration.rig.cameras[c];
    const auto& [offset, lag] = calibration.timing[c];
    if (lag || offset != 0)
      timing.rows.push_back({camera.name, std::to_string(offset),
                             lag ? with_margin(lag->value, lag->deviation()) : "-"});
    if (std::isnan(calibration.model_errors_px[c][0])) continue;
    models.rows.push_back({camera.name, std::string(name_of(camera.lens.model))});
    for (const double error : calibration.model_errors_px[c])
      models.rows.back().push_back(format_number(error));
  }
  if (!models.rows.empty()) {
    summary.table(models);
    summary.paragraph(
        "The models were tried on each camera alone. The fisheye, then the rational model, is "
        "taken "
        "only if it fits better and predicts unseen views at least 5% better.");
  }
  if (!timing.rows.empty()) summary.table(timing);
}

Figure view_error_figure(const Calibration& calibration) {
  Figure figure{.title = "Error of each view",
                .x = {"frame"},
                .y = {.label = "RMS (px)", .log = true},
                .width = 1000};
  const std::size_t frames = calibration.frames.size();
  for (std::size_t f = 0; f < frames; f += frames / 20 + 1)
    figure.x.ticks.emplace_back(f, calibration.frames[f]);
  std::vector<Coordinates> cameras(calibration.cameras.size());
  Coordinates rejected;
  for (const ViewFit& view : calibration.views) {
    (view.kept ? cameras[view.camera] : rejected).add(view.frame, view.rms_px);
  }
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    figure.points(cameras[c].x, cameras[c].y, {calibration.rig.cameras[c].name, palette(c), 3});
  }
  if (!rejected.x.empty()) figure.points(rejected.x, rejected.y, {"rejected", alarm_ink, 4});
  return figure;
}

}  // namespace

Document calibration_summary(const Calibration& calibration) {
  constexpr double notable_scale = 1.05;   // Less would be printed as 1.0.
  constexpr double notable_dent_m = 5e-6;  // Less is finer than a printer's dots.
  Document summary("Camera calibration");
  Table fits{{"camera", "views", "corners rejected", "before (px)", "RMS (px)", "held out (px)",
              "image covered"}};
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c) {
    fits.rows.push_back(fit_row(calibration.rig.cameras[c].name, calibration.cameras[c]));
  }
  if (calibration.cameras.size() > 1) fits.rows.push_back(fit_row("all", calibration.total));
  summary.table(fits);
  add_choices(summary, calibration);
  summary.append(rig_summary(calibration.rig));
  std::vector<std::string> notes{
      calibration.world_frame.empty()
          ? fmt::format("The world is camera '{}'.", calibration.rig.cameras[0].name)
          : fmt::format(
                "The world is the board in frame {}: the origin at its centre, z out of its face.",
                calibration.world_frame),
      fmt::format(
          "Every length scales with the square size, given as {:g} mm: check it on the print.",
          1e3 * calibration.board.square_m),
      calibration.deviation_scale < notable_scale
          ? "± is a 95% margin."
          : fmt::format("± is a 95% margin, widened {:.1f} times for errors that "
                        "corners share.",
                        calibration.deviation_scale)};
  if (calibration.bow[0].deviation() > 0) {
    const auto term = [&](int i) {
      return with_margin(1e3 * calibration.bow[i].value, 1e3 * calibration.bow[i].deviation());
    };
    notes.push_back(fmt::format(
        "The board bows by {} mm along its rows and {} mm along its columns, and twists by {} mm.",
        term(0), term(1), term(2)));
  }
  double squares = 0;
  for (const Vector3& dent : calibration.dents)
    squares += dent.squaredNorm() / calibration.dents.size();
  if (squares > square(notable_dent_m)) {
    notes.push_back(fmt::format(
        "The board's corners are a further {:.3f} mm RMS out of place, which is allowed for.",
        1e3 * std::sqrt(squares)));
  }
  summary.list(notes);
  return summary;
}

Document calibration_report(const Calibration& calibration) {
  Document page = calibration_summary(calibration);
  page.heading("Layout");
  std::vector<Vector3> corners;
  const int count = calibration.board.corner_count();
  const int stride = static_cast<int>(calibration.frames.size()) * count / 3000 + 1;
  for (const std::optional<Pose>& pose : calibration.world_from_board) {
    for (int id = 0; pose && id < count; id += stride)
      corners.push_back(*pose * calibration.board.corner(id));
  }
  add_layout_figures(page, calibration.rig, corners, "board");
  page.heading("Residuals and coverage");
  page.paragraph(
      "Residuals should form a round cloud. The lens is measured only where the image has "
      "corners. The map of its uncertainty leaves out what a turn of the camera undoes, is blank "
      "where "
      "no ray lands, and has its last colour from ten times its least value on.");
  page.figure(view_error_figure(calibration));
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c)
    add_camera_figures(page, calibration, c);
  return page;
}

Document pivot_summary(const PivotCalibration& pivot, const Vector3& origin) {
  Document summary("Pivot calibration");
  const auto row = [](const char* name, const Vector3& point, const Matrix3& covariance) {
    std::vector<std::string> cells{name};
    for (int i = 0; i < 3; ++i)
      cells.push_back(with_margin(1e3 * point[i], 1e3 * std::sqrt(covariance(i, i))));
    return cells;
  };
  summary.table({{"", "x (mm)", "y (mm)", "z (mm)"},
                 {row("tip, in the tool", origin + pivot.tip, pivot.tip_covariance),
                  row("pivot, in the world", pivot.pivot, pivot.pivot_covariance)}});
  summary.paragraph(
      fmt::format("The tip stayed within {} mm RMS of the pivot in {}; {} more were rejected. ± is "
                  "a 95% margin.",
                  format_number(1e3 * pivot.rms_m),
                  format_count(pivot.poses - pivot.rejected, "pose"), pivot.rejected));
  return summary;
}

Document pivot_report(const PivotCalibration& pivot, const Vector3& origin) {
  Document page = pivot_summary(pivot, origin);
  Coordinates distances;
  for (const double distance : pivot.distances_m) distances.add(distances.x.size(), 1e3 * distance);
  Figure figure{.title = "Distance of the tip from the pivot",
                .x = {"pose"},
                .y = {.label = "mm", .min = 0},
                .width = 1000};
  figure.line(distances.x, distances.y);
  page.figure(figure);
  return page;
}

}  // namespace rigscope
