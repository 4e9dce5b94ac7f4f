#include "rigscope/camera/report/calibration_figures.hpp"

#include <fmt/core.h>

#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

Figure image_figure(std::string title, const Lens& lens) {
  return {.title = std::move(title),
          .x = {.label = "u (px)", .min = 0, .max = lens.width},
          .y = {.label = "v (px)", .min = 0, .max = lens.height, .reversed = true},
          .equal_scale = true};
}

Extent image_extent(const Lens& lens) { return {-0.5, -0.5, lens.width - 0.5, lens.height - 0.5}; }

}  // namespace

Figure view_figure(const Calibration& calibration, const ViewFit& view, const std::string& role) {
  const Camera& camera = calibration.rig.cameras[view.camera];
  Figure figure = image_figure(fmt::format("{}: {} view, frame {}, {:.2f} px", camera.name, role,
                                           calibration.frames[view.frame], view.rms_px),
                               camera.lens);
  if (!view.picture.empty()) figure.image(view.picture, image_extent(camera.lens));
  std::array<Coordinates, 2> corners;  // Rejected, kept.
  for (const CornerFit& fit : view.corners)
    corners[fit.kept].add(fit.corner.pixel.x(), fit.corner.pixel.y());
  figure.points(corners[1].x, corners[1].y, {.colour = "#00c853", .size = 2});
  figure.points(corners[0].x, corners[0].y, {.colour = alarm_ink, .size = 2.5});
  return figure;
}

Figure uncertainty_figure(const Calibration& calibration, std::size_t camera) {
  constexpr int columns = 40;
  constexpr double margin_per_rms = 1.731;  // The 95% radius of a round error: √(−ln 0.05).
  constexpr double most_range = 10;         // The colours end at so many times the least margin.
  const Lens& lens = calibration.rig.cameras[camera].lens;
  const auto first = static_cast<Eigen::Index>(camera) * camera_parameter_count;
  const Matrix covariance =
      calibration.rig.covariance.block(first, first, lens_parameter_count, lens_parameter_count);
  const auto slopes_at = [&](const Vector2& pixel) {
    const Vector3 ray = unit_ray(lens, pixel);
    const Projection projection = project_with_jacobians(lens, ray);
    return std::pair(projection, Matrix(projection.by_point * skew(ray)));
  };
  Matrix information = Matrix::Zero(3, 3);
  Matrix coupling = Matrix::Zero(3, lens_parameter_count);
  for (const ViewFit& view : calibration.views) {
    for (std::size_t i = 0; view.camera == camera && view.kept && i < view.corners.size(); i += 5) {
      const auto [projection, by_turn] = slopes_at(view.corners[i].corner.pixel);
      information += transpose_multiply(by_turn, by_turn);
      coupling += transpose_multiply(by_turn, projection.by_lens);
    }
  }
  const Matrix turn = multiply(covariance_from_information(information), coupling);
  const int rows = std::max(1, columns * lens.height / lens.width);
  std::vector<double> margins;
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const Vector2 pixel((column + 0.5) * lens.width / columns, (row + 0.5) * lens.height / rows);
      const auto [projection, by_turn] = slopes_at(pixel);
      const double variance =
          propagate(projection.by_lens - multiply(by_turn, turn), covariance).trace();
      const bool is_reached = (projection.pixel - pixel).norm() < 1;
      margins.push_back(is_reached ? margin_per_rms * std::sqrt(variance) : missing_value);
    }
  }
  const double top = most_range * quantile(margins, 0);
  for (double& margin : margins) margin = margin > top ? top : margin;
  Figure figure =
      image_figure(calibration.rig.cameras[camera].name + ": uncertainty of the projection", lens);
  figure.heatmap(margins, columns, image_extent(lens), "± px");
  return figure;
}

}  // namespace rigscope::camera
