#pragma once

#include <functional>

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/files/corner_files.hpp"

namespace rigscope {

/// What `calibrate cameras` is asked for, beside its files.
struct CalibrationRequest {
  Board board;
  CalibrationOptions calibration;
  BoardSearchOptions search;
  std::optional<ImageSize> size;
  bool as_stored = false;
};

/// Calibrates from images, videos, topics or tables of corners. `on_views` sees the corners before
/// they are used. Thinned videos that prove to be out of step are thinned again, in step.
[[nodiscard]] Calibration calibrate_sources(
    CalibrationRequest request, std::vector<CameraSource> sources,
    const std::function<void(const BoardViews&)>& on_views = [](const BoardViews&) {});

/// Adds what had to be assumed about the known lenses. Their sizes and poses do not matter.
void add_lens_warnings(const Rig& known, Calibration& calibration);

}  // namespace rigscope
