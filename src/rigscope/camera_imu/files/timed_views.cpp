#include "rigscope/camera_imu/files/timed_views.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::camera_imu {
namespace {

/// The times that frames' labels stand for. Frames come 2 ms to 1 s apart, so only one unit fits.
std::vector<double> times_of(const std::vector<std::string>& labels, const std::string& camera,
                             std::optional<double> rate_hz, std::vector<std::string>& warnings) {
  constexpr double least_stamp = 1e8, longest_step_s = 1.5;
  constexpr double counter_step = 4;  // Whole numbers that rise by less count frames.
  std::vector<double> numbers, steps;
  for (const std::string& label : labels) {
    const std::optional<double> number = parse_number(label);
    if (!number)
      throw InputError("camera '{}': the frame '{}' has no number or time", camera, label);
    if (!numbers.empty()) steps.push_back(*number - numbers.back());
    numbers.push_back(*number);
  }
  if (steps.empty()) return numbers;
  const double step = median(steps);
  const bool are_whole = std::ranges::all_of(numbers, [](double n) { return n == std::floor(n); });
  const bool may_count = are_whole && numbers.front() < least_stamp;
  if (may_count && !rate_hz && step < counter_step) {
    throw InputError("camera '{}': its frames are numbered, not stamped; give --rate", camera);
  }
  double per_second = 1;
  while (step / per_second > longest_step_s) per_second *= 1000;
  if (may_count && rate_hz) {
    per_second = *rate_hz;
  } else if (may_count) {
    warnings.push_back(fmt::format(
        "camera '{}': its frames' numbers were taken as times, {:.3g} ms apart. If they count "
        "frames, give --rate",
        camera, 1000 * step / per_second));
  }
  for (double& number : numbers) number /= per_second;
  return numbers;
}

void add_from_table(const CameraSource& source, std::size_t camera, std::optional<double> rate_hz,
                    CameraImuData& data) {
  Camera known = data.rig.cameras[camera];
  BoardViews table = read_corner_tables({source}, data.board, {}, {known});
  if (table.cameras.size() != 1) {
    throw InputError("{}: it holds several cameras; give each its own table", source.files.front());
  }
  data.warnings.insert(data.warnings.end(), table.warnings.begin(), table.warnings.end());
  const std::vector<double> times = times_of(table.frames, source.name, rate_hz, data.warnings);
  for (BoardView& view : table.views) {
    data.views.push_back({camera, times[view.frame], std::move(view.corners)});
  }
}

void add_from_pictures(CameraSource source, std::size_t camera, std::optional<double> rate_hz,
                       const Progress& progress, CameraImuData& data) {
  constexpr std::size_t batch_size = 16;      // Searched in parallel, and held in memory.
  constexpr double closest_frames_s = 0.024;  // More frames cost time, and add little.
  Lens& lens = data.rig.cameras[camera].lens;
  source.as_stored = data.rig.cameras[camera].as_stored;
  FrameSequence frames = FrameSequence::of(source);
  std::vector<double> named_times;
  if (!frames.is_video() && !source.open) {
    std::vector<std::string> labels;
    for (const MatchedFrame& frame : match_frames({source}, false).frames)
      labels.push_back(frame.label);
    named_times = times_of(labels, source.name, rate_hz, data.warnings);
  }
  std::vector<GreyImage> batch;
  const auto search_batch = [&] {
    parallel_for(batch.size(), [&](std::size_t i) {
      data.views[data.views.size() - batch.size() + i].corners = detect_board(batch[i], data.board);
    });
    batch.clear();
  };
  std::vector<std::string> unreadable;
  double last_time = -infinity;
  for (std::size_t index = 0; frames.advance(); ++index) {
    progress("Finding the board", index, frames.size());
    std::optional<double> time = named_times.empty() ? frames.time_s() : named_times.at(index);
    if (rate_hz && frames.is_video()) time = static_cast<double>(index) / *rate_hz;
    if (!time) throw InputError("{}: its frames have no times; give --rate", source.files.front());
    if (std::abs(*time - last_time) < closest_frames_s) continue;
    try {
      batch.push_back(frames.grey());
    } catch (const InputError& error) {
      unreadable.emplace_back(error.what());
      continue;
    }
    const GreyImage& image = batch.back();
    lens = with_size(lens, image.width, image.height);
    if (image.width != lens.width || image.height != lens.height) {
      throw InputError("{}: the image is {}x{}, but camera '{}' is calibrated at {}x{}",
                       frames.frame_name(), image.width, image.height, source.name, lens.width,
                       lens.height);
    }
    data.views.push_back({camera, last_time = *time});
    if (batch.size() == batch_size) search_batch();
  }
  search_batch();
  for (const std::string& warning : frames.warnings()) data.warnings.push_back(warning);
  if (last_time == -infinity) {
    throw InputError("camera '{}' has no usable image: {}", source.name, list_some(unreadable, 1));
  }
  if (!unreadable.empty()) {
    data.warnings.push_back(
        fmt::format("camera '{}': left out {}", source.name, list_some(unreadable, 3)));
  }
}

}  // namespace

void add_timed_views(const CameraSource& source, std::size_t camera, std::optional<double> rate_hz,
                     const Progress& progress, CameraImuData& data) {
  if (!source.open && are_corner_tables({source})) {
    add_from_table(source, camera, rate_hz, data);
  } else {
    add_from_pictures(source, camera, rate_hz, progress, data);
  }
}

}  // namespace rigscope::camera_imu
