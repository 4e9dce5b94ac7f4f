#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/patch/files/tracks_csv.hpp"
#include "rigscope/patch/files/video_files.hpp"
#include "rigscope/patch/result.hpp"

namespace rigscope::patch {

struct PatchJob {
  VideoFiles video;
  /// Metres per count. Unset, it is a bag's or a layout's, or 1 mm for whole numbers and 1 m for
  /// fractions.
  std::optional<double> range_scale;
  bool along_ray = false;  ///< The range is the distance along the ray, not z-depth.
  std::optional<double> rate_hz;
  /// Gives 3D positions. A lens without a size takes the frames'.
  std::optional<Camera> camera;

  std::vector<Vector2> points;  ///< Picked automatically if there are none here or in a file.
  std::string points_path;
  int most_points = 200;  ///< When picking.
  TrackOptions options;

  std::string csv_path;
  std::string c3d_path;  ///< Needs range and a camera.
  bool sketch = false;   ///< Keeps what the report needs.
  std::function<void(const TrackedFrame&)> on_frame;

  std::string mask_path;  ///< An image that is bright where points may be picked.
  GreyImage mask;         ///< The same in memory: anything but 0.
  int grid = 0;           ///< px between points on a square grid, instead of picking them.
  /// Adds points as others are lost, and leaves out those that are no longer looked for.
  bool replenish = false;
};

/// Reads, tracks and writes one frame at a time, so memory does not grow with the sequence.
/// Throws InputError, or UndeterminedError if no point can be picked.
[[nodiscard]] PatchResult track_patches(const PatchJob& job, const Progress& progress = {});

/// Frames that do not come from `PatchJob::video`.
struct FrameSource {
  /// Nothing at the end. It may be called from any thread, but from one at a time.
  std::function<std::optional<PerChannel<FloatImage>>()> next;
  std::size_t size = 0;
  std::optional<double> rate_hz;
  std::string name = "the video";  ///< For messages.

  /// What the source knows besides the pixels.
  struct Facts {
    std::optional<double> range_unit;  ///< Metres per count.
    std::optional<double> time;        ///< Of the latest frame, in seconds from the first.
    std::vector<std::string> warnings;
  };
  std::function<Facts()> facts;  ///< May be empty.
};
[[nodiscard]] PatchResult track_patches(const PatchJob& job, const FrameSource& frames,
                                        const Progress& progress);

/// Why the result is of no use, if no point was followed at all; otherwise empty.
[[nodiscard]] std::string failure_of(const PatchResult& result);

/// The named camera of a rig file; the name may be empty if there is only one.
[[nodiscard]] Camera read_camera(const std::string& rig_path, const std::string& name);
/// Also gives what the import had to assume.
[[nodiscard]] Camera read_camera(const std::string& rig_path, const std::string& name,
                                 std::vector<std::string>& warnings);

}  // namespace rigscope::patch
