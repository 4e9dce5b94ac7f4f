#include "rigscope/camera/report/rig_report.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope {
namespace {

Table lens_table(const Rig& rig) {
  const bool has_skew =
      std::ranges::any_of(rig.cameras, [](const Camera& c) { return c.lens.skew != 0; });
  Table table{{"camera", "size", "fx (px)", "fy (px)", "cx (px)", "cy (px)"}};
  if (has_skew) table.header.emplace_back("skew (px)");
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Lens& lens = rig.cameras[c].lens;
    std::vector<std::string>& row = table.rows.emplace_back(1, rig.cameras[c].name);
    row.push_back(lens.size_known ? fmt::format("{}x{}", lens.width, lens.height) : "unknown");
    for (int i = 0; i < (has_skew ? 5 : 4); ++i)
      row.push_back(with_margin(parameters_of(lens)[i], rig.lens_deviations(c)[i]));
  }
  return table;
}

/// Of the cameras with this model.
Table distortion_table(const Rig& rig, LensModel model) {
  Table table{{std::string(name_of(model)), "k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}};
  if (model == LensModel::fisheye) table.header = {"fisheye", "k1", "k2", "k3", "k4"};
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    if (rig.cameras[c].lens.model != model) continue;
    const std::vector<double> terms = distortion_terms(rig.cameras[c].lens);
    const std::vector<double> sd =
        distortion_terms(with_parameters({.model = model}, rig.lens_deviations(c)));
    std::vector<std::string>& row = table.rows.emplace_back(1, rig.cameras[c].name);
    for (std::size_t i = 0; i < terms.size(); ++i) row.push_back(with_margin(terms[i], sd[i]));
    table.header.resize(row.size());
  }
  return table;
}

Table position_table(const Rig& rig) {
  Table table{
      {"camera", "x (mm)", "y (mm)", "z (mm)", "aim (°)", "from " + rig.cameras[0].name + " (mm)"}};
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const PoseEstimate pose = rig.camera_from_world(c);
    const Vector sd =
        propagate(inverse_jacobian(pose.pose), pose.covariance).diagonal().cwiseMax(0).cwiseSqrt();
    std::vector<std::string>& row = table.rows.emplace_back(1, rig.cameras[c].name);
    for (int axis = 0; axis < 3; ++axis) {
      row.push_back(with_margin(1e3 * rig.cameras[c].position()[axis], 1e3 * sd[3 + axis]));
    }
    row.push_back(sd.isZero(0) ? "" : "± " + format_number(z95 * sd.head<3>().norm() / degree, 2));
    const auto [distance, deviation] = c == 0 ? std::pair(0.0, 0.0) : rig.baseline(0, c);
    row.push_back(c == 0 ? "" : with_margin(1e3 * distance, 1e3 * deviation));
  }
  return table;
}

Figure layout_figure(const Rig& rig, std::span<const Vector3> points,
                     const std::string& points_label, int across, int up,
                     const std::string& title) {
  const auto axis = [](int index) { return Axis{fmt::format("{} (m)", "xyz"[index])}; };
  Figure figure{.title = title, .x = axis(across), .y = axis(up), .equal_scale = true};
  Coordinates dots;
  for (const Vector3& point : points) dots.add(point[across], point[up]);
  figure.points(dots.x, dots.y,
                {.label = points_label, .colour = faint_ink, .size = 1.3, .opacity = 0.6});
  double size = 0.1;
  for (const Camera& camera : rig.cameras)
    size = std::max(size, (camera.position() - rig.cameras[0].position()).norm());
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Camera& camera = rig.cameras[c];
    const auto corner = [&](int k) {
      const Vector2 pixel(k % 4 == 1 || k % 4 == 2 ? camera.lens.width : 0,
                          k % 4 >= 2 ? camera.lens.height : 0);
      return Vector3(camera.position() + 0.15 * size * camera.ray(pixel));
    };
    Coordinates edges;
    for (int k = 0; k < 4; ++k) {
      for (const Vector3& point : {camera.position(), corner(k), corner(k + 1)})
        edges.add(point[across], point[up]);
    }
    figure.line(edges.x, edges.y, {.label = camera.name, .colour = palette(c), .size = 1.2});
  }
  return figure;
}

Figure layer_figure(const Rig& rig, const ErrorMap& map, std::size_t layer, bool shows_error) {
  const std::size_t cells = map.options.cells;
  const std::span points = std::span(map.points).subspan(layer * cells * cells, cells * cells);
  std::vector<double> values;
  for (const PredictedError& point : points)
    values.push_back(shows_error ? 1e3 * point.error_m : point.cameras);
  Figure figure{.title = fmt::format("{} at z = {} m",
                                     shows_error ? "Predicted error" : "Cameras that see a marker",
                                     format_number(points[0].position.z())),
                .x = {"x (m)"},
                .y = {"y (m)"},
                .equal_scale = true};
  const auto& [low, high] = map.options.workspace;
  std::vector<double> range{0, static_cast<double>(rig.cameras.size())};
  if (shows_error) range = {0, 1e3 * map.worst_error_m};
  figure.heatmap(values, cells, {low.x(), low.y(), high.x(), high.y()},
                 shows_error ? "mm RMS" : "cameras", range);
  return figure;
}

}  // namespace

std::string plus_minus(double value, double deviation) {
  if (!(deviation > 0) || !std::isfinite(deviation))
    return format_number(std::abs(value) < 1e-12 ? 0 : value, 5);
  const int decimals =
      std::clamp(static_cast<int>(1 - std::floor(std::log10(3 * deviation))), 0, 9);
  return fmt::format("{:.{}f} ± {:.{}f}", value, decimals, deviation, decimals);
}

std::string with_margin(double value, double deviation) {
  return plus_minus(value, z95 * deviation);
}

Document rig_summary(const Rig& rig) {
  Document summary("Camera rig");
  summary.table(lens_table(rig));
  for (const LensModel model : {LensModel::pinhole, LensModel::rational, LensModel::fisheye}) {
    if (const Table table = distortion_table(rig, model); !table.rows.empty()) summary.table(table);
  }
  if (rig.cameras.size() > 1 || !rig.cameras[0].position().isZero())
    summary.table(position_table(rig));
  return summary;
}

void add_layout_figures(Document& page, const Rig& rig, std::span<const Vector3> points,
                        const std::string& points_label) {
  // A world that is a camera has y down and z ahead; one that is a board on a table has z up.
  const bool is_camera = rig.cameras[0].position().isZero(1e-9);
  page.figure(layout_figure(rig, points, points_label, 0, is_camera ? 2 : 1, "The rig from above"));
  Figure side = layout_figure(rig, points, points_label, is_camera ? 2 : 0, is_camera ? 1 : 2,
                              "The rig from the side");
  side.y.reversed = is_camera;
  page.figure(side);
}

Document rig_report(const Rig& rig) {
  Document page = rig_summary(rig);
  add_layout_figures(page, rig, {}, "");
  return page;
}

Document error_map_summary(const Rig& rig, const ErrorMap& map) {
  Document summary("Predicted error of a camera layout");
  const Vector3 size = map.options.workspace.high - map.options.workspace.low;
  summary.paragraph(
      fmt::format("{} over a workspace of {:g} × {:g} × {:g} m, with markers found to {:g} px.",
                  format_count(rig.cameras.size(), "camera"), size.x(), size.y(), size.z(),
                  map.options.noise_px));
  const auto percent = [](double share) { return fmt::format("{:.1f}", 100 * share); };
  summary.table({{"", "workspace tracked (%)", "median error (mm)", "worst error (mm)"},
                 {{"all cameras", percent(map.tracked_share),
                   format_number(1e3 * map.median_error_m), format_number(1e3 * map.worst_error_m)},
                  {"any one hidden", percent(map.redundant_share),
                   format_number(1e3 * map.median_occluded_error_m), ""}}});
  constexpr double enough_tracked = 0.99;   // Of the workspace: all but a corner.
  constexpr double enough_redundant = 0.8;  // Of what is tracked; a judgement.
  std::vector<std::string> advice;
  if (map.tracked_share < enough_tracked) {
    advice.push_back(
        fmt::format("{}% of the workspace is seen by fewer than two cameras: move them back, or "
                    "widen the lenses.",
                    percent(1 - map.tracked_share)));
  }
  if (map.redundant_share < enough_redundant * map.tracked_share) {
    advice.emplace_back(
        "A hand in front of one camera would lose the marker in much of the workspace: add a "
        "camera.");
  }
  if (rig.covariance.size() == 0)
    advice.emplace_back("These errors are for an exact rig; the calibration's error adds to them.");
  summary.list(advice);
  return summary;
}

Document error_map_report(const Rig& rig, const ErrorMap& map) {
  Document page = error_map_summary(rig, map);
  page.heading("Layout");
  std::vector<Vector3> points;
  for (const PredictedError& point : map.points) {
    if (std::isfinite(point.error_m)) points.push_back(point.position);
  }
  add_layout_figures(page, rig, points, "tracked");
  page.heading("Error and coverage");
  for (int layer = 0; layer < map.options.layers; ++layer) {
    page.figure(layer_figure(rig, map, layer, true));
    page.figure(layer_figure(rig, map, layer, false));
  }
  page.folded("Cameras", rig_summary(rig));
  return page;
}

}  // namespace rigscope
