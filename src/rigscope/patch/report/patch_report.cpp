#include "rigscope/patch/report/patch_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope::patch {
namespace {

constexpr double sigmas_95 = 2.448;  // of an ellipse: the root of χ² with two degrees of freedom
// Bright, to show on a photograph.
constexpr std::array<const char*, status_names.size()> status_colours{
    "#00d68f", "#56b4e9", "#ff3b30", "#ff9f1c", "#e879f9"};
constexpr const char* ellipse_colour = "#ffe600";

// A round factor that draws the typical ellipse with about 1.3% of the image's width as its radius.
double magnification(const PatchResult& result) {
  const double wanted = 0.013 * result.width / (sigmas_95 * result.summary.deviation.value());
  if (!(wanted > 1)) return 1;
  const double decade = std::pow(10, std::floor(std::log10(wanted)));
  return decade * (wanted >= 5 * decade ? 5 : wanted >= 2 * decade ? 2 : 1);
}

// One point's values up to a frame, with gaps where it was lost.
std::vector<double> history(const Sketch& sketch, std::size_t id, float Sketch::Mark::*field,
                            std::size_t until) {
  std::vector<double> values;
  for (const Sketch::Moment& moment : sketch.moments) {
    if (moment.frame > until) break;
    const auto mark = std::ranges::lower_bound(moment.marks, id, {}, &Sketch::Mark::id);
    const bool is_seen = mark != moment.marks.end() && mark->id == id && mark->status == Status::ok;
    values.push_back(is_seen ? (*mark).*field : missing_value);
  }
  return values;
}

double last_known(const std::vector<double>& values) {
  return *std::find_if(values.rbegin(), values.rend() - 1,
                       [](double value) { return !std::isnan(value); });
}

Figure frame_figure(const PatchResult& result, const Sketch::Picture& picture, Channel channel) {
  const Sketch& sketch = result.sketch;
  const Sketch::Moment& moment = picture.moment;
  const Extent extent{-0.5, -0.5, sketch.width - 0.5, sketch.height - 0.5};
  Figure figure;
  figure.title = fmt::format("Frame {}, {}", moment.frame,
                             channel == range_channel ? "range (near is bright)" : "intensity");
  figure.x = {.label = "x (px)", .min = extent.x0, .max = extent.x1};
  figure.y = {.label = "y (px)", .min = extent.y0, .max = extent.y1, .reversed = true};
  figure.equal_scale = true;
  figure.height = 80 + std::clamp(480 * sketch.height / sketch.width, 120, 700);
  figure.image(encode_jpeg(picture.images[channel]), extent);
  const double sigmas = sigmas_95 * magnification(result);
  std::array<Coordinates, status_names.size()> ends;
  for (const Sketch::Mark& mark : moment.marks) {
    const std::vector<double> x = history(sketch, mark.id, &Sketch::Mark::x, moment.frame);
    const std::vector<double> y = history(sketch, mark.id, &Sketch::Mark::y, moment.frame);
    const auto status = static_cast<std::size_t>(mark.status);
    ends[status].add(last_known(x), last_known(y));
    if (moment.frame == 0) continue;
    figure.line(x, y, {.colour = status_colours[status], .size = 1.3});
    if (mark.status == Status::ok) {
      figure.ellipse(mark.x, mark.y, mark.var_x, mark.cov_xy, mark.var_y, sigmas,
                     {.colour = ellipse_colour, .size = 1});
    }
  }
  for (std::size_t s = 0; s < ends.size(); ++s) {
    if (ends[s].x.empty()) continue;
    figure.points(ends[s].x, ends[s].y,
                  {.label = std::string(status_names[s]),
                   .colour = status_colours[s],
                   .size = s == 0 ? 2.0 : 3});
  }
  return figure;
}

void add_time_figures(Document& document, const PatchResult& result) {
  using Moment = Sketch::Moment;
  const Sketch& sketch = result.sketch;
  const auto frames = values_of(sketch.moments, [](const Moment& m) { return 1.0 * m.frame; });
  const auto plot = [&](const char* title, const char* unit,
                        const std::function<double(const Moment&)>& value) {
    Figure figure{
        .title = title, .x = {.label = "frame"}, .y = {.label = unit, .min = 0}, .height = 260};
    const std::vector<double> values = values_of(sketch.moments, value);
    figure.line(frames, values, {.colour = palette(0)});
    if (frames.size() < 20) figure.points(frames, values, {.colour = palette(0), .size = 2.5});
    document.figure(figure);
  };
  plot("Points that are ok", "%", [](const Moment& m) { return 100 * m.share_ok; });
  plot("Median deviation of a position", "px", [](const Moment& m) { return m.deviation; });
  if (result.channels[intensity_channel]) {
    plot("Intensity noise", "counts", [](const Moment& m) { return m.noise[intensity_channel]; });
  }
  if (!result.channels[range_channel]) return;
  plot("Range noise", "mm", [](const Moment& m) { return 1000 * m.noise[range_channel]; });
  Figure offsets{.title = "Range offset of each point of the first frame",
                 .x = {.label = "frame"},
                 .y = {.label = "mm"},
                 .height = 260};
  for (const Sketch::Mark& mark : sketch.moments.front().marks) {
    std::vector<double> values =
        history(sketch, mark.id, &Sketch::Mark::range_offset, sketch.moments.back().frame);
    for (double& value : values) value *= 1000;
    offsets.line(frames, values, {.colour = palette(0), .size = 0.8, .opacity = 0.4});
  }
  document.figure(offsets);
}

Document point_table(const Summary& summary) {
  Table table{{"point", "start (px)", "frames ok", "last seen in", "x there (px)", "y there (px)",
               "range offset (mm)", "last status"},
              {}};
  for (std::size_t i = 0; i < std::min(summary.points.size(), Sketch::most_points); ++i) {
    const PointSummary& point = summary.points[i];
    const Observation& seen = point.last_ok;
    const auto estimate = [&](double value, double deviation) {
      return deviation > 0 ? format_estimate(Estimate::from_deviation(value, deviation))
                           : format_number(value, 5);
    };
    table.rows.push_back({std::to_string(i),
                          fmt::format("{:g}, {:g}", point.start.x(), point.start.y()),
                          format_count(point.frames_ok), std::to_string(point.last_ok_frame),
                          estimate(seen.position.x(), std::sqrt(seen.covariance(0, 0))),
                          estimate(seen.position.y(), std::sqrt(seen.covariance(1, 1))),
                          estimate(1000 * seen.range_offset, 1000 * seen.range_offset_deviation),
                          std::string(name_of(point.status))});
  }
  Document document;
  document.table(table);
  return document;
}

}  // namespace

Document patch_report(const PatchResult& result) {
  Document document = patch_summary(result);
  const Sketch& sketch = result.sketch;
  if (sketch.moments.empty()) return document;
  document.heading("Tracks");
  const bool all_shown = result.summary.points.size() <= Sketch::most_points;
  document.paragraph(fmt::format(
      "Yellow ellipses hold the true position with 95% probability, and are drawn {:g} times as "
      "large. A lost point stays where it was last seen.{}",
      magnification(result), all_shown ? "" : " Not all points are drawn."));
  for (const Sketch::Picture& picture : sketch.pictures) {
    for (const Channel c : both_channels) {
      if (!picture.images[c].empty()) document.figure(frame_figure(result, picture, c));
    }
  }
  document.heading("Over time");
  add_time_figures(document, result);
  document.folded(
      all_shown ? "Each point" : fmt::format("The first {} points", Sketch::most_points),
      point_table(result.summary));
  return document;
}

}  // namespace rigscope::patch
