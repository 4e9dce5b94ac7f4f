#include "rigscope/laser/report/laser_report.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/files/ros_export.hpp"
#include "rigscope/laser/report/figures.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// Views drawn, which keeps the page small: of scans, and of clouds.
constexpr std::size_t most_pictures = 36, most_cloud_pictures = 12;

std::string triple(const Vector3& values, double scale, int digits) {
  return fmt::format("{:.{}f}, {:.{}f}, {:.{}f}", scale * values.x(), digits, scale * values.y(),
                     digits, scale * values.z(), digits);
}

std::string millimetres(double metres) { return format_number(1e3 * metres, 3); }

Table transform_table(const LaserCalibration& result) {
  Table table{{"frame", "of", "position (mm)", "rotation vector (°)", "95% within"}};
  for (const SensorTransform& transform : result.transforms) {
    const auto& [pose, covariance] = transform.estimate;
    const PoseAccuracy accuracy = accuracy_of(covariance);
    table.rows.push_back({transform.to, transform.from, triple(pose.translation, 1e3, 1),
                          triple(log_rotation(pose.rotation), 1 / degree, 2),
                          fmt::format("{:.1f} mm, {:.2f}°", 1e3 * accuracy.translation,
                                      accuracy.rotation / degree)});
  }
  return table;
}

std::string describe_offset(const LaserNoise& noise) {
  const std::string value = fmt::format("{:.0f}", 1e3 * noise.range_offset);
  if (noise.range_offset_sd == 0) return value + ", given";
  return fmt::format("{} ± {:.0f}, {}", value, 1e3 * z95 * noise.range_offset_sd,
                     noise.corrects_offset ? "corrected" : "allowed for");
}

Table fit_table(const LaserCalibration& result) {
  Table table{{"laser", "views", "off plane (mm)", "view left out (mm)", "range noise (mm)",
               "view noise (mm)", "range offset (mm)"}};
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    table.rows.push_back({laser.name, format_count(laser.views.size()), millimetres(laser.rms),
                          millimetres(laser.left_out_rms), millimetres(laser.noise.range_sd),
                          millimetres(laser.noise.view_sd), describe_offset(laser.noise)});
  }
  return table;
}

std::string progress_sentence(const LaserCalibration& result, const PoseAccuracy& wanted) {
  const std::string goal = fmt::format("{} mm and {}°", format_number(1e3 * wanted.translation, 2),
                                       format_number(wanted.rotation / degree, 2));
  if (result.done) return "Done: every laser is within " + goal + ".";
  if (result.failure().empty()) {
    const bool is_reachable = std::ranges::all_of(result.lasers, [&](const LaserResult& laser) {
      return laser.accuracy_floor.meets(wanted);
    });
    return is_reachable ? "More views are needed to be sure of " + goal + "."
                        : "More views narrow the bounds, but not to " + goal +
                              "; --accuracy sets another goal.";
  }
  std::vector<std::string> findings;
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) findings.push_back(laser.name + ": " + laser.finding);
  }
  return findings.empty() ? result.failure() : join(findings, " ");
}

void add_ros_export(const LaserCalibrator& calibrator, const LaserCalibration& result,
                    Document& page) {
  const std::string& camera = calibrator.rig().cameras[result.camera].name;
  Document content;
  for (const LaserResult& laser : result.lasers) {
    if (!laser.is_determined()) continue;
    content.code("ros2 run tf2_ros static_transform_publisher " +
                 static_transform_arguments(camera, laser));
  }
  content.code(urdf_file(camera, result));
  page.folded("For ROS", content);
}

void add_views(const LaserCalibrator& calibrator, const LaserCalibration& result, Document& page) {
  const std::vector<View>& views = calibrator.views();
  const bool has_cloud = std::ranges::any_of(result.lasers, &LaserResult::is_3d);
  const std::size_t stride =
      1 + (views.size() - 1) / (has_cloud ? most_cloud_pictures : most_pictures);
  if (!result.transforms.empty()) {
    page.heading("Scans in the images");
    page.paragraph(
        std::string("Large dots were taken for the board; they should reach across the pattern.") +
        (has_cloud ? " A cloud's other points run from red nearby to blue far off, and their "
                     "colours should change at the outlines of things."
                   : ""));
    for (std::size_t view = 0; view < views.size(); view += stride) {
      for (const BoardImage& image : views[view].images) {
        page.figure(scans_in_image(calibrator, result, view, image));
      }
    }
  }
  for (const LaserResult& laser : result.lasers) {
    Document content;
    for (std::size_t view = 0; view < views.size(); view += stride) {
      const auto scan = std::ranges::find(views[view].scans, laser.name, &NamedScan::laser);
      if (scan == views[view].scans.end()) continue;
      content.figure(scan_plan(laser, view, views[view].name, scan->scan,
                               result.camera_from_board[view].translation.norm()));
    }
    page.folded("Scans of " + laser.name, content, !laser.is_determined());
  }
}

}  // namespace

Document laser_summary(const LaserCalibrator& calibrator, const LaserCalibration& result) {
  Document summary("Laser calibration");
  summary.paragraph(fmt::format("{}, with {:.2f} px of corner noise.",
                                format_count(calibrator.views().size(), "view"),
                                result.corner_sd_px));
  if (!result.transforms.empty()) {
    summary.table(transform_table(result));
    summary.table(fit_table(result));
  }
  summary.paragraph(progress_sentence(result, calibrator.options().accuracy));
  if (result.next && !result.done) summary.paragraph("Next: " + result.next->sentence);
  return summary;
}

Document laser_report(const LaserCalibrator& calibrator, const LaserCalibration& result) {
  Document page = laser_summary(calibrator, result);
  if (calibrator.views().empty()) return page;
  LaserCalibration shown = result;
  if (result.done) shown.next.reset();
  if (shown.next) page.figure(advice_in_image(calibrator, shown));
  page.figure(rig_plan(calibrator, shown, true));
  page.figure(rig_plan(calibrator, shown, false));
  if (!result.transforms.empty()) {
    page.heading("Uncertainty");
    if (calibrator.options().solver == LaserSolver::joint) {
      page.figure(accuracy_history(result, calibrator.options().accuracy, true));
      page.figure(accuracy_history(result, calibrator.options().accuracy, false));
    }
    page.figure(view_errors(result));
    add_ros_export(calibrator, result, page);
  }
  add_views(calibrator, result, page);
  return page;
}

std::string advice_picture(const LaserCalibrator& calibrator, const LaserCalibration& result) {
  Figure figure = advice_in_image(calibrator, result);
  constexpr int width = 1100;  // Room for the sentence on one line.
  figure.height = figure.height * width / figure.width;
  figure.width = width;
  figure.title = result.next->sentence;
  return figure.svg();
}

Table truth_table(const LaserCalibration& result, std::span<const Pose> camera_from_laser) {
  Table table{{"laser", "true position (mm)", "error (mm)", "95% bound (mm)", "error (°)",
               "95% bound (°)"}};
  for (std::size_t l = 0; l < result.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    if (!laser.is_determined()) continue;
    const Vector6 error = laser.best_fit->pose.step_to(camera_from_laser[l]);
    table.rows.push_back({laser.name, triple(camera_from_laser[l].translation, 1e3, 1),
                          millimetres(error.tail<3>().norm()),
                          millimetres(laser.accuracy.translation),
                          format_number(error.head<3>().norm() / degree, 2),
                          format_number(laser.accuracy.rotation / degree, 2)});
  }
  return table;
}

}  // namespace rigscope
