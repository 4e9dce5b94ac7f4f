#include "rigscope/laser/report/figures.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/files/images.hpp"

namespace rigscope::laser {
namespace {

constexpr const char* advice_ink = "#009e73";
constexpr const char* cloud_board_ink = "#e020d0";  ///< Apart from the colours of distance.
constexpr std::size_t most_beams = 800;  ///< Whole scans are thinned to keep the page small.

Coordinates in_image(const Camera& camera, const Pose& camera_from_points,
                     std::span<const Vector3> points) {
  Coordinates path;
  for (const Vector3& point : points) {
    if (const auto pixel = camera.see(camera_from_points * point)) path.add(pixel->x(), pixel->y());
  }
  return path;
}

/// A panel's border as a closed line, in short pieces so that it bends with the lens.
std::vector<Vector3> border_of(const Vector2& half) {
  constexpr int pieces = 8;
  const std::array<Vector3, 4> corners = rectangle_corners(half);
  std::vector<Vector3> border;
  for (std::size_t side = 0; side < 4; ++side) {
    for (int k = 0; k < pieces; ++k) {
      border.emplace_back(corners[side] + (corners[(side + 1) % 4] - corners[side]) * k / pieces);
    }
  }
  border.push_back(corners[0]);
  return border;
}

void draw_squares(Figure& figure, const Camera& camera, const Board& board, const Pose& pose,
                  const Style& style) {
  const std::array<Vector3, 4> unit = rectangle_corners(Vector2::Constant(board.square_m / 2));
  for (int row = 0; row <= board.rows; ++row) {
    for (int column = row % 2; column <= board.columns; column += 2) {
      const Vector3 centre = Vector3(column - board.columns / 2.0, row - board.rows / 2.0, 0);
      const Coordinates path =
          in_image(camera, {pose.rotation, pose * (centre * board.square_m)}, unit);
      if (path.x.size() == unit.size()) figure.polygon(path.x, path.y, style);
    }
  }
}

/// Views given by their corners may name an image that nobody has read yet, or that is gone.
std::string preview_of(const BoardImage& image, const Camera& camera) {
  if (!image.preview.empty() || image.path.empty()) return image.preview;
  try {
    return make_preview(read_camera_image(image.path, camera));
  } catch (const InputError&) {
    return "";
  }
}

Figure image_frame(std::string title, const Lens& lens, const std::string& preview, int width) {
  Figure figure{std::move(title),
                {"u (px)", false, -0.5, lens.width - 0.5},
                {"v (px)", false, -0.5, lens.height - 0.5, true},
                width,
                std::clamp((width - 70) * lens.height / lens.width + 70, 200, 900)};
  if (!preview.empty()) figure.image(preview, {-0.5, -0.5, lens.width - 0.5, lens.height - 0.5});
  return figure;
}

/// The points taken for the board in a view, thinned; none if the view is not used.
std::vector<Vector3> board_points(const LaserResult& laser, std::size_t view) {
  const auto fit = std::ranges::find(laser.views, view, &LaserViewFit::view);
  return fit == laser.views.end() ? std::vector<Vector3>()
                                  : thinned(fit->points, laser.is_3d ? 700 : 200);
}

/// In the camera's frame, with the range offset that the pose assumes taken off.
std::vector<Vector3> placed(const LaserResult& laser, std::vector<Vector3> points) {
  for (Vector3& point : points)
    point = laser.best_fit->pose * (point - laser.noise.correction() * point.normalized());
  return points;
}

/// A cloud over the image, from red nearby to blue far off, in steps of equal ratio.
void draw_cloud(Figure& figure, const Camera& camera, std::vector<Vector3> seen,
                double board_distance) {
  constexpr std::array inks{"#d73027", "#fc8d59", "#fee090", "#91cf60", "#3fb8af", "#4575b4"};
  constexpr double step = 1.35;  // The board falls into the second.
  constexpr std::size_t most_dots = 8000;
  std::erase_if(seen, [&](const Vector3& point) { return !camera.see(point); });
  std::array<std::vector<Vector3>, inks.size()> bands;
  for (const Vector3& point : thinned(seen, most_dots)) {
    const double band = 1.5 + std::log(point.norm() / board_distance) / std::log(step);
    bands[static_cast<std::size_t>(std::clamp<double>(band, 0, inks.size() - 1))].push_back(point);
  }
  for (std::size_t band = inks.size(); band-- > 0;) {
    const Coordinates dots = in_image(camera, {}, bands[band]);
    figure.points(dots.x, dots.y, {"", inks[band], 0.9});
  }
}

}  // namespace

Figure advice_in_image(const LaserCalibrator& calibrator, const LaserCalibration& result) {
  const Pose& pose = result.next->camera_from_board;
  const std::vector<Vector3> border = border_of(calibrator.panel().inner_half);
  const auto seen = values_of(calibrator.cameras(), [&](const Camera& camera) {
    return in_image(camera, pose, border).x.size();
  });
  std::size_t index = std::ranges::max_element(seen) - seen.begin();
  if (seen[index] == seen[result.camera]) index = result.camera;
  const Camera& camera = calibrator.cameras()[index];
  const std::vector<BoardImage>& last = calibrator.views().back().images;
  const auto image = std::ranges::find(last, index, &BoardImage::camera);
  Figure figure = image_frame("Next board, as " + camera.name + " will see it", camera.lens,
                              image == last.end() ? "" : preview_of(*image, camera), 560);
  const Coordinates before = in_image(camera, result.camera_from_board.back(), border);
  figure.line(before.x, before.y, {"last board", faint_ink, 1.6, true});
  draw_squares(figure, camera, calibrator.options().board, pose, {"", advice_ink});
  const Coordinates outline = in_image(camera, pose, border);
  figure.line(outline.x, outline.y, {"next board", advice_ink, 3});
  return figure;
}

Figure rig_plan(const LaserCalibrator& calibrator, const LaserCalibration& result,
                bool from_above) {
  Figure figure = from_above ? Figure{"From above", {"right (m)"}, {"forward (m)"}}
                             : Figure{"From the right", {"forward (m)"}, {"up (m)"}};
  figure.equal_scale = true;
  const auto flatten = [&](const Pose& pose, const std::vector<Vector3>& points) {
    Coordinates path;
    for (const Vector3& local : points) {
      const Vector3 p = pose * local;
      from_above ? path.add(p.x(), p.z()) : path.add(p.z(), -p.y());
    }
    return path;
  };
  const auto [a, b, c, d] = rectangle_corners(calibrator.panel().inner_half);
  for (const Pose& board : result.camera_from_board) {
    const Coordinates path = flatten(board, {a, b, c, d, a});
    const bool is_first = &board == result.camera_from_board.data();
    figure.line(path.x, path.y, {is_first ? "boards so far" : "", faint_ink, 1, false, 0.6});
  }
  if (result.next) {
    const Coordinates panel = flatten(result.next->camera_from_board, {a, b, c, d, a});
    figure.polygon(panel.x, panel.y, {"next board", advice_ink});
    const Coordinates top = flatten(result.next->camera_from_board, {a, b});
    figure.line(top.x, top.y, {"its top edge", advice_ink, 4});
  }
  const double arrow = 0.1 * result.camera_from_board.back().translation.norm();
  const auto draw_sensor = [&](const Pose& pose, const Vector3& ahead, const Style& style) {
    const Coordinates path = flatten(pose, {Vector3::Zero(), arrow * ahead});
    figure.points({path.x.data(), 1}, {path.y.data(), 1}, style);
    figure.line(path.x, path.y, {"", style.colour, 2});
  };
  for (const Camera& camera : calibrator.cameras()) {
    draw_sensor(camera.camera_from_world.inverse(), Vector3::UnitZ(), {camera.name, ink, 4});
  }
  for (std::size_t l = 0; l < result.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    if (!laser.is_determined()) continue;
    draw_sensor(laser.best_fit->pose, Vector3::UnitX(), {laser.name, palette(l), 4});
  }
  return figure;
}

Figure accuracy_history(const LaserCalibration& result, const PoseAccuracy& wanted,
                        bool of_rotation) {
  Figure figure{of_rotation ? "Rotation after each view" : "Translation after each view",
                {"views"},
                {of_rotation ? "95% bound (°)" : "95% bound (mm)", true}};
  const auto shown = [&](const PoseAccuracy& accuracy) {
    // Anything looser than a radian or ten metres is simply unknown.
    if (!accuracy.meets({1, 10})) return missing_value;
    return of_rotation ? accuracy.rotation / degree : 1e3 * accuracy.translation;
  };
  for (std::size_t l = 0; l < result.lasers.size(); ++l) {
    Coordinates path;
    for (const PoseAccuracy& accuracy : result.lasers[l].accuracy_after) {
      path.add(static_cast<double>(path.x.size() + 1), shown(accuracy));
    }
    figure.line(path.x, path.y, {result.lasers[l].name, palette(l)});
    figure.points(path.x, path.y, {"", palette(l), 2.5});
  }
  figure.segment(1, shown(wanted), static_cast<double>(result.camera_from_board.size()),
                 shown(wanted), {"asked for", faint_ink, 1.2, true});
  return figure;
}

Figure view_errors(const LaserCalibration& result) {
  Figure figure{"Distance from the board; bars reach it with the view left out",
                {"view"},
                {"RMS (mm)", false, 0}};
  for (std::size_t l = 0; l < result.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    if (!laser.is_determined()) continue;
    Coordinates fitted;
    std::vector<double> left_out;
    for (const LaserViewFit& view : laser.views) {
      fitted.add(static_cast<double>(view.view + 1), 1e3 * view.rms);
      left_out.push_back(1e3 * view.left_out_rms);
    }
    figure.points(fitted.x, fitted.y, {laser.name, palette(l), 3});
    figure.error_bars(fitted.x, fitted.y, left_out, {"", palette(l)});
  }
  return figure;
}

Figure scans_in_image(const LaserCalibrator& calibrator, const LaserCalibration& result,
                      std::size_t view, const BoardImage& image) {
  const Camera& camera = calibrator.cameras()[image.camera];
  const View& source = calibrator.views()[view];
  const std::string preview = preview_of(image, camera);
  const std::string suffix = calibrator.cameras().size() > 1 ? ", " + camera.name : "";
  Figure figure = image_frame(source.name + suffix, camera.lens, preview,
                              std::ranges::any_of(result.lasers, &LaserResult::is_3d) ? 560 : 370);
  if (preview.empty()) {
    draw_squares(figure, camera, calibrator.options().board, result.camera_from_board[view],
                 {"", ink, 1, false, 0.8});
  }
  for (std::size_t l = 0; l < result.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    const auto scan = std::ranges::find(source.scans, laser.name, &NamedScan::laser);
    if (!laser.is_determined() || scan == source.scans.end()) continue;
    if (laser.is_3d) {
      draw_cloud(figure, camera, placed(laser, scan->scan.points()),
                 result.camera_from_board[view].translation.norm());
    } else {
      const Coordinates all = in_image(camera, {}, placed(laser, scan->scan.points(most_beams)));
      figure.points(all.x, all.y, {"", palette(l), 0.9, false, 0.6});
    }
    if (const auto points = board_points(laser, view); !points.empty()) {
      const Coordinates on_board = in_image(camera, {}, placed(laser, points));
      figure.points(
          on_board.x, on_board.y,
          {laser.name, laser.is_3d ? cloud_board_ink : palette(l), laser.is_3d ? 1.2 : 2});
    }
  }
  return figure;
}

Figure scan_plan(const LaserResult& laser, std::size_t view, const std::string& name,
                 const Scan& scan, double board_distance) {
  Figure figure{name, {.label = "y (m)", .reversed = true}, {"x (m)"}, 370, 300, true};
  const auto draw = [&](const std::vector<Vector3>& points, const Style& style) {
    Coordinates path;
    for (const Vector3& point : points) path.add(point.y(), point.x());
    figure.points(path.x, path.y, style);
  };
  std::vector<Vector3> room = scan.points(laser.is_3d ? 2 * most_beams : most_beams);
  std::erase_if(room, [&](const Vector3& point) { return point.norm() > 2.5 * board_distance; });
  draw(room, {"", faint_ink, 1.1});
  const std::vector<Vector3> on_board = board_points(laser, view);
  if (!on_board.empty()) draw(on_board, {"board", alarm_ink, 1.6});
  draw({Vector3::Zero()}, {laser.name, ink, 3.5});
  return figure;
}

}  // namespace rigscope::laser
