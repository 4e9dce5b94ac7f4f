#include "rigscope/patch/files/live_tracker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/files/points_file.hpp"
#include "rigscope/patch/option_declarations.hpp"
#include "rigscope/patch/pick_points.hpp"

namespace rigscope::patch {
namespace {

// No image file states its unit, and recorders of other cameras copy TUM's layout but not its unit.
double assume_range_scale(const VideoFiles& video, const FloatImage& range,
                          std::vector<std::string>& warnings) {
  const bool counts =
      std::ranges::none_of(range.pixels, [](float value) { return value > std::floor(value); });
  const double scale = counts ? video.range_scale.value_or(1e-3) : 1;
  const double middle = scale * median(values_of(range.pixels, [](double value) {
                          return value > 0 ? value : missing_value;
                        }));
  const bool is_tum = counts && video.range_scale;
  warnings.push_back(fmt::format(
      "the range was taken to be in {}{}; if it is not, give --range-scale{}. Positions in pixels "
      "do not depend on it",
      is_tum   ? fmt::format("steps of {:g} mm, as in the TUM benchmark", 1000 * scale)
      : counts ? "millimetres"
               : "metres",
      std::isfinite(middle) ? ", which puts the scene at about " + format_quantity(middle, "m")
                            : "",
      is_tum ? " (RealSense and Kinect drivers write 1mm)" : ""));
  return scale;
}

std::optional<Camera> fit_camera(std::optional<Camera> camera, int width, int height) {
  if (!camera) return camera;
  Lens& lens = camera->lens;
  if (lens.width == 0) lens.size_known = false;
  lens = with_size(lens, width, height);
  if (lens.width != width || lens.height != height) {
    throw InputError("camera '{}' was calibrated at {}x{}, but the frames are {}x{}", camera->name,
                     lens.width, lens.height, width, height);
  }
  check_rig({{*camera}, {}});
  return camera;
}

// Half the brightest value divides a mask, which may be a JPEG, or hold only 0 and 1.
GreyImage read_mask(const std::string& path) {
  const FloatImage image = read_float_image(path);
  const float half = std::ranges::max(image.pixels) / 2;
  GreyImage mask(image.width, image.height);
  std::ranges::transform(image.pixels, mask.pixels.begin(),
                         [&](float value) { return value > half; });
  return mask;
}

}  // namespace

LiveTracker::LiveTracker(PatchJob job) : job_(std::move(job)) {
  check_options(job_);
  result_.options = job_.options;
  result_.warnings = job_.video.warnings;
  if (!job_.points_path.empty()) job_.points = read_points(job_.points_path, result_.warnings);
  if (!job_.mask_path.empty()) job_.mask = read_mask(job_.mask_path);
  if (mask() != nullptr && std::ranges::max(job_.mask.pixels) == 0)
    throw InputError("--mask is black everywhere; it must be bright where points may go");
  if (!job_.points.empty() && !job_.replenish && (job_.grid > 0 || mask() != nullptr))
    throw InputError(
        "--points already says where the points are; --grid and --mask add to it only with "
        "--replenish");
}

void LiveTracker::describe(const PerChannel<FloatImage>& images, std::optional<double> range_unit) {
  const FloatImage& range = images[range_channel];
  const int width = std::max(images[0].width, range.width),
            height = std::max(images[0].height, range.height);
  if (mask() != nullptr && (job_.mask.width != width || job_.mask.height != height))
    throw InputError("--mask is {}x{} but the frames are {}x{}", job_.mask.width, job_.mask.height,
                     width, height);
  if (!range.empty())
    result_.camera = fit_camera(job_.camera ? job_.camera : job_.video.camera, width, height);
  result_.channels = {!images[intensity_channel].empty(), !range.empty()};
  result_.width = width;
  result_.height = height;
  std::vector<std::string>& warnings = result_.warnings;
  if (range.empty()) {
    if (job_.camera) warnings.emplace_back("there are no 3D positions without range");
    return;
  }
  if (job_.range_scale) range_unit = job_.range_scale;
  result_.range_scale = range_unit ? *range_unit : assume_range_scale(job_.video, range, warnings);
  if (std::ranges::none_of(range.pixels, [](float value) { return value > 0; }))
    warnings.emplace_back("the first range image has no reading at all: every pixel is 0 or NaN");
  if (job_.along_ray && result_.camera) depth_per_range_ = depth_per_range(result_.camera->lens);
  if (job_.along_ray && !result_.camera)
    warnings.emplace_back(
        "without --rig or --intrinsics, depth and range offsets stay along the ray");
}

Frame LiveTracker::prepare(const PerChannel<FloatImage>& images, std::optional<double> range_unit) {
  if (result_.width == 0) describe(images, range_unit);
  return make_frame(
      images[intensity_channel], images[range_channel],
      {result_.channels[range_channel] ? result_.range_scale : 1,
       depth_per_range_.empty() ? nullptr : &depth_per_range_, job_.options.search_radius});
}

void LiveTracker::start(Frame first) {
  std::vector<Vector2> points = job_.points;
  if (points.empty() && (job_.grid > 0 || mask() != nullptr)) {
    points =
        place_points(first, job_.grid > 0 ? max_points + 1 : job_.most_points,
                     {.mask = mask(), .grid = job_.grid, .keep_faint = true}, job_.options.match);
    if (points.size() > max_points)
      throw InputError("--grid {} gives more than the limit of {} points", job_.grid, max_points);
    if (points.empty() && job_.grid > 0)
      throw InputError("no node of --grid {} lies where a point may go", job_.grid);
    if (points.empty())
      throw UndeterminedError(
          "no patch within --mask has contrast in both directions. Widen the mask, or add texture");
  }
  if (points.empty()) points = pick_points(first, job_.most_points, job_.options.match);
  wanted_ = job_.grid > 0 ? max_points : job_.points.empty() ? job_.most_points : points.size();
  const auto make = [&] { return Tracker(std::move(first), points, job_.options); };
  tracker_ = job_.points_path.empty() ? make() : naming(job_.points_path, make);
}

void LiveTracker::replenish() {
  constexpr double enough = 0.9;    // of the points wanted
  constexpr std::size_t pause = 5;  // frames; picking takes as long as tracking several
  tracker_->drop_lost_points();
  std::vector<Vector2> taken;
  for (const Observation& seen : tracker_->observations()) {
    if (seen.ok()) taken.push_back(seen.position);
  }
  if (result_.summary.frames < next_pick_ ||
      static_cast<double>(taken.size()) >= enough * static_cast<double>(wanted_))
    return;
  next_pick_ = result_.summary.frames + pause;
  const std::size_t room = std::min(wanted_ - taken.size(), max_points - tracker_->ids().size());
  tracker_->add_points(place_points(tracker_->frame(), static_cast<int>(room),
                                    {mask(), job_.grid, taken}, job_.options.match));
}

TrackedFrame LiveTracker::add(Frame frame, double time) {
  if (tracker_) {
    tracker_->advance(std::move(frame));
    if (job_.replenish) replenish();
  } else {
    start(std::move(frame));
  }
  const std::vector<Observation>& observations = tracker_->observations();
  if (result_.camera)
    locations_ = values_of(observations, [&](auto& seen) { return locate(seen, *result_.camera); });
  result_.summary.add(observations, tracker_->ids());
  return {result_.summary.frames - 1, time, observations, locations_, tracker_->ids()};
}

void LiveTracker::sketch(bool is_last) {
  result_.sketch.add(tracker_->frame(), tracker_->observations(), tracker_->ids(), is_last);
}

}  // namespace rigscope::patch
