#include "rigscope/fusion/report/fusion_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

constexpr int full_width = 1100;
constexpr double mm = 1000;

std::string axis_name(int axis) { return std::string(1, "xyz"[axis]); }

std::string interval(double value, double sd, double factor) {
  return sd > 0 ? format_estimate(Estimate::from_deviation(value, sd).scaled(factor))
                : fmt::format("{:.10g}", value * factor);
}

bool is_open(const MountingFit& fit, std::string_view name) {
  return std::ranges::any_of(fit.undetermined,
                             [name](const auto& open) { return open.name == name; });
}

Table mounting_table(const MountingFit& fit) {
  const Mounting& mounting = fit.mounting;
  const MountingUncertainty& sd = fit.uncertainty;
  Table table{{"with 95% intervals", "x", "y", "z"}};
  const auto add = [&](std::string label, std::string_view name, const Vector3& values,
                       const Vector3& deviations, double factor) {
    std::vector<std::string> row{std::move(label)};
    for (int axis = 0; axis < 3; ++axis) {
      constexpr double share = 0.3;  // Of the worst deviation; an axis below it is known.
      const bool open = is_open(fit, name) && deviations[axis] > share * deviations.maxCoeff();
      row.push_back(open ? "undetermined" : interval(values[axis], deviations[axis], factor));
    }
    table.rows.push_back(std::move(row));
  };
  add("lever arm (mm)", "lever_arm", mounting.lever_arm,
      sd.imu_from_body.diagonal().tail<3>().cwiseSqrt(), mm);
  add("mounting rotation (°)", "mounting_rotation", log_rotation(mounting.imu_from_body),
      rodrigues_deviations(mounting.imu_from_body, sd.imu_from_body.topLeftCorner<3, 3>()),
      1 / degree);
  add("gravity (m/s²)", "gravity", mounting.gravity, sd.gravity.diagonal().cwiseSqrt(), 1);
  if (const auto& start = mounting.start) {
    add("starting attitude (°)", "initial_attitude", log_rotation(start->state.attitude),
        rodrigues_deviations(start->state.attitude, start->attitude_covariance), 1 / degree);
  }
  add("gyro scale error (%)", "", fit.gyro_scale.cwiseInverse() - Vector3::Ones(), sd.gyro_scale,
      100);
  add("accel. scale error (%)", "", fit.accel_scale.cwiseInverse() - Vector3::Ones(),
      sd.accel_scale, 100);
  return table;
}

std::string clock_text(const MountingFit& fit) {
  const double offset = fit.mounting.clock.offset;
  const double half_width = z95 * fit.uncertainty.offset * 1000;
  std::string text = "Clock offset (IMU less optical): ";
  text += std::abs(offset) < 1 ? fmt::format("{:.3f} ms", offset * 1000)
                               : fmt::format("{:.6f} s", offset);
  if (half_width == 0) return text + ", as given.";
  text += fmt::format(" ± {} ms. Drift: ", format_number(half_width, 2));
  if (is_open(fit, "clock_drift")) return text + "undetermined.";
  return text + interval(fit.drift, fit.uncertainty.drift, 1e6) + " ppm" +
         (fit.mounting.clock.drift == 0 ? ", taken as none." : ".");
}

std::string and_angle(double angle) {
  return std::isnan(angle) ? "" : " and " + format_number(angle / degree, 2) + "°";
}

std::vector<std::string> findings(const Fusion& fusion) {
  const InnovationSummary& seen = fusion.innovations;
  std::vector<std::string> items = {
      fmt::format("Typical predicted error: {} mm{}. {:.1f}% of the poses are valid.",
                  format_number(fusion.typical_position_sd * mm, 2),
                  and_angle(fusion.typical_angle_sd), 100 * fusion.valid_share),
      fmt::format("The fixes lie {} mm{} RMS from their predictions, {:.2f} times what is "
                  "expected; {} rejected.",
                  format_number(seen.position_rms * mm, 2), and_angle(seen.angle_rms),
                  std::sqrt(seen.chi_squared), format_count(seen.rejected))};
  if (const auto& score = fusion.score) {
    items.push_back(fmt::format(
        "Against the reference ({}{}): {} mm{} RMS, at most {} mm. The 95% bands hold {:.1f}% of "
        "the errors.",
        format_count(score->samples, "sample"), score->withheld_only ? " between the fixes" : "",
        format_number(score->position_rms * mm), and_angle(score->angle_rms),
        format_number(score->position_max * mm), 100 * score->coverage));
  }
  if (!fusion.fit.mounting.rotation_known) {
    items.emplace_back("The fixes have no orientation, so the trajectory has the IMU's axes.");
  }
  const auto& points = fusion.run.points;
  const auto doubted =
      std::ranges::count_if(points, [](auto& p) { return p.reason >= Reason::contradicted; });
  if (doubted > 0) {
    items.push_back(fmt::format(
        "{} not valid because the fixes or their clock were in doubt; see the column `reason`.",
        format_count(doubted, "pose") + (doubted == 1 ? " is" : " are")));
  }
  if (fusion.fit.noise_stop != StopReason::converged && !fusion.mounting_reused) {
    items.emplace_back(
        "The noise terms were still trading variance when their fit stopped. The bands rest on "
        "their sum, which the fixes' distance from their predictions checks.");
  }
  if (fusion.valid_share < 0.5) {
    items.emplace_back(
        "Most poses are outside the tolerance. Faster fixes or --smooth reduce the error; "
        "--tolerance and --angle-tolerance say what is acceptable.");
  }
  return items;
}

class Figures {
 public:
  Figures(const Fusion& fusion, Document& page)
      : fusion_(fusion),
        points_(fusion.run.points),
        page_(page),
        origin_(points_.front().time > 1e5 ? std::floor(points_.front().time) : 0),
        times_(values_of(points_, [this](const TrackPoint& p) { return p.time - origin_; })) {}

  void path() {
    std::array<std::vector<double>, 3> xyz;
    Figure against_time = over_time("Position", "position (m)");
    for (int axis = 0; axis < 3; ++axis) {
      xyz[axis] = values_of(points_, [axis](const TrackPoint& p) { return p.position[axis]; });
      against_time.line(times_, xyz[axis], {axis_name(axis), palette(axis), 1});
    }
    int vertical = 2;
    fusion_.fit.mounting.gravity.cwiseAbs().maxCoeff(&vertical);
    const int first = (vertical + 1) % 3;
    for (const int second : {(vertical + 2) % 3, vertical}) {
      Figure view{second == vertical ? "Path from the side" : "Path from above",
                  {axis_name(first) + " (m)"},
                  {axis_name(second) + " (m)"}};
      view.equal_scale = true;
      const std::size_t stride = points_.size() / 8000 + 1;
      Coordinates thinned;
      for (std::size_t i = 0; i < points_.size(); i += stride)
        thinned.add(xyz[first][i], xyz[second][i]);
      view.line(thinned.x, thinned.y, {.size = 0.8});
      page_.figure(view);
    }
    page_.figure(against_time);
  }

  void predicted_errors(const FilterOptions& options) {
    const auto add = [&](const char* title, const char* label, double tolerance,
                         const std::function<double(const TrackPoint&)>& error) {
      Figure figure = over_time(title, label);
      figure.y.log = true;
      const auto shown = [&](auto& p) { return p.has_pose() ? error(p) : missing_value; };
      figure.line(times_, values_of(points_, shown), {.size = 0.8});
      figure.segment(times_.front(), tolerance, times_.back(), tolerance,
                     {"tolerance", alarm_ink, 1.2, true});
      std::string note = "fixes in doubt";
      const auto doubted = [this](std::size_t i) {
        return i < points_.size() && points_[i].reason >= Reason::contradicted;
      };
      for (std::size_t first = 0, i = 0; i < points_.size(); ++i) {
        if (!doubted(i)) first = i + 1;
        if (doubted(i) && !doubted(i + 1))
          figure.span(times_[first], times_[i], {std::exchange(note, ""), faint_ink});
      }
      page_.figure(figure);
    };
    add("Predicted position error", "RMS (mm)", options.position_tolerance * mm,
        [](const TrackPoint& p) { return p.position_sd.norm() * mm; });
    add("Predicted orientation error", "RMS (°)", options.angle_tolerance / degree,
        [](const TrackPoint& p) { return p.angle_sd / degree; });
  }

  /// Errors or innovations within their 95% bands, one figure per axis.
  template <class Item>
  void banded(const std::string& title, const std::vector<Item>& all) {
    std::vector<Item> items;
    for (std::size_t i = 0; i < all.size(); i += all.size() / 2500 + 1) items.push_back(all[i]);
    const auto times = values_of(items, [this](const Item& item) { return item.time - origin_; });
    for (int axis = 0; axis < 3; ++axis) {
      auto high = values_of(items, [=](auto& item) { return z95 * mm * item.position_sd[axis]; });
      const auto errors = values_of(items, [=](auto& item) { return mm * item.position[axis]; });
      Figure figure = over_time(title + " in " + axis_name(axis), "mm");
      const double limit = 2.5 * std::max(quantile(high, 0.9), quantile(errors, 0.95));
      for (double& edge : high) edge = std::min(edge, limit);
      figure.y.min = -limit;
      figure.y.max = limit;
      figure.band(times, values_of(high, [](double edge) { return -edge; }), high,
                  {"95% band", faint_ink});
      figure.points(times, errors, {"", palette(axis), 1.1});
      page_.figure(figure);
    }
  }

  void consistency() {
    const std::vector<Innovation>& seen = fusion_.run.innovations;
    Figure figure = over_time("Size of each innovation", "χ² (3 expected)");
    figure.y.log = true;
    figure.y.min = 0.01;
    for (const bool rejected : {false, true}) {
      Coordinates sizes;
      for (std::size_t i = 0; i < seen.size(); i += rejected ? 1 : seen.size() / 2500 + 1) {
        if (seen[i].any_rejected() != rejected) continue;
        sizes.add(seen[i].time - origin_, seen[i].chi_squared);
      }
      if (sizes.x.empty()) continue;
      figure.points(sizes.x, sizes.y,
                    rejected ? Style{"rejected", alarm_ink, 2} : Style{"used", ink, 1});
    }
    page_.figure(figure);
  }

  void biases() {
    for (const bool gyro : {true, false}) {
      Figure figure = over_time(gyro ? "Gyro bias" : "Accelerometer bias", gyro ? "°/s" : "m/s²");
      for (int axis = 0; axis < 3; ++axis) {
        const auto bias = [=](const TrackPoint& p) {
          if (!p.has_pose()) return missing_value;
          return gyro ? p.gyro_bias[axis] / degree : p.accel_bias[axis];
        };
        figure.line(times_, values_of(points_, bias), {axis_name(axis), palette(axis), 1.2});
      }
      page_.figure(figure);
    }
  }

 private:
  [[nodiscard]] Figure over_time(std::string title, std::string label) const {
    const std::string time =
        origin_ == 0 ? "time (s)" : fmt::format("time (s after {:.0f})", origin_);
    return {std::move(title), {time}, {std::move(label)}, full_width, 230};
  }

  const Fusion& fusion_;
  const std::vector<TrackPoint>& points_;
  Document& page_;
  double origin_;
  std::vector<double> times_;
};

Table noise_table(const Mounting& mounting) {
  Table table{{"term", "deviation", "unit"}};
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    if (!mounting.rotation_known && noise_term_names[i].name.starts_with("orientation")) continue;
    table.rows.push_back({std::string(noise_term_names[i].name),
                          format_number(mounting.noise.sd.values[i], 2),
                          std::string(noise_term_names[i].unit)});
  }
  return table;
}

}  // namespace

Document fusion_summary(const Fusion& fusion) {
  const std::vector<TrackPoint>& points = fusion.run.points;
  Document summary("Fused trajectory");
  summary.paragraph(fmt::format(
      "{} and {} {} over {}; {} filter{}; mounting {}.", format_count(points.size(), "IMU sample"),
      format_count(fusion.innovations.fixes), fusion.innovations.fixes == 1 ? "fix" : "fixes",
      format_duration(points.back().time - points.front().time), filter_name(fusion.kind),
      fusion.smoothed ? ", smoothed" : "", fusion.mounting_reused ? "reused" : "fitted"));
  summary.paragraph(clock_text(fusion.fit));
  summary.table(mounting_table(fusion.fit));
  if (const double sd = fusion.fit.uncertainty.optical_scale; sd > 0) {
    summary.paragraph(fmt::format("Optical scale error, by gravity and the accelerometer: {} %.",
                                  interval(fusion.fit.optical_scale - 1, sd, 100)));
  }
  summary.list(findings(fusion));
  return summary;
}

Document fusion_report(const Fusion& fusion, const FilterOptions& options) {
  Document page = fusion_summary(fusion);
  Figures figures(fusion, page);
  page.heading("Path");
  figures.path();
  page.heading("Error bands");
  page.paragraph(
      "A pose is valid while both predicted errors are below their tolerances, and the fixes and "
      "their clock are not in doubt.");
  figures.predicted_errors(options);
  if (fusion.score) figures.banded("Error against the reference", fusion.score->errors);
  page.heading("Innovations");
  page.paragraph(
      "How far each fix lies from the filter's prediction. About 95% should be inside the band, "
      "with no pattern.");
  figures.banded("Innovation", fusion.run.innovations);
  figures.consistency();
  page.heading("Biases");
  figures.biases();
  Document noise;
  if (fusion.fit.noise_stop != StopReason::converged) {
    noise.paragraph(
        fmt::format("The mounting converged, but the fit of these terms did not: {}. Judge them "
                    "together, by the innovations.",
                    describe(fusion.fit.noise_stop)));
  }
  noise.table(noise_table(fusion.fit.mounting));
  page.folded("Noise model", noise);
  return page;
}

}  // namespace rigscope
