#include "markers.hpp"

#include <cmath>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/pixel_tracks.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/report/tracking_report.hpp"
#include "rigscope/camera/tracking_options.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

/// Keeps a track for NumPy, and passes it on to a file.
class KeptTrack : public TrackSink {
 public:
  /// Position, its deviations and the number of cameras.
  static constexpr std::size_t marker_width = 7;
  /// Position, its deviations and the quaternion.
  static constexpr std::size_t tool_width = 10;

  explicit KeptTrack(TrackSink& file) : file_(file) {}

  void begin(const TrackLayout& layout) override {
    has_tool_ = layout.has_tool;
    file_.begin(layout);
  }

  void add(double time_s, const TrackedFrame& frame) override {
    file_.add(time_s, frame);
    times.push_back(time_s);
    for (const std::optional<TriangulatedPoint>& point : frame.markers) {
      const std::size_t end = markers.size() + marker_width;
      if (point) append(markers, point->position, point->covariance().diagonal());
      markers.resize(end, missing_value);
      markers.back() = point ? static_cast<double>(point->sightings.size()) : 0;
    }
    if (frame.tool) {
      const auto& [pose, covariance] = frame.tool->world_from_tip;
      append(tool, pose.translation, covariance.diagonal().tail<3>());
      const Quaternion q(pose.rotation);
      tool.insert(tool.end(), {q.w(), q.x(), q.y(), q.z()});
    }
    if (has_tool_) tool.resize(times.size() * tool_width, missing_value);
  }

  std::vector<double> times;
  std::vector<double> markers;
  std::vector<double> tool;

 private:
  static void append(std::vector<double>& row, const Vector3& position, const Vector3& variances) {
    row.insert(row.end(), position.begin(), position.end());
    for (const double variance : variances) row.push_back(std::sqrt(variance));
  }

  TrackSink& file_;
  bool has_tool_ = false;
};

/// From an array (frames, cameras, markers, 2).
PixelTracks tracks_of(py::handle given, const Rig& rig, bool trust_labels) {
  const Array pixels(given, "pixels", {any_length, rig.cameras.size(), any_length, 2});
  const int markers = static_cast<int>(pixels.shape[2]);
  if (markers < 1 || pixels.shape[2] > max_markers) {
    throw InputError("pixels must have 1 to " + std::to_string(max_markers) + " markers");
  }
  PixelTracks tracks;
  for (int m = 0; m < markers; ++m) {
    tracks.markers.push_back(markers == 1 ? "" : "M" + std::to_string(m + 1));
  }
  tracks.frames.assign(pixels.shape[0], SpotLists(rig.cameras.size()));
  const double* next = pixels.values.data();
  for (SpotLists& frame : tracks.frames) {
    for (std::vector<Spot>& spots : frame) {
      for (int m = 0; m < markers; ++m, next += 2) {
        const Spot spot{.pixel = Vector2(next), .marker = trust_labels ? m : -1};
        if (spot.pixel.allFinite()) spots.push_back(spot);
      }
    }
  }
  return tracks;
}

py::tuple track(const py::dict& given) {
  const Arguments arguments(given);
  auto options = arguments.options<TrackingOptions>();
  if (arguments.has("tool")) options.tracker.tool = read_tool(arguments.text("tool"));
  const Rig rig = import_rig(arguments.text("rig"));
  const auto sources = find_camera_sources(arguments.texts("sources"));
  const std::string table = arguments.text("table");
  const bool trust_labels = !arguments.flag("match");
  PixelTracks tracks;
  if (arguments.has("pixels")) tracks = tracks_of(arguments["pixels"], rig, trust_labels);
  const std::string output = arguments.text("output");
  refuse_to_replace({table, arguments.text("rig"), arguments.text("tool")}, output);
  for (const CameraSource& source : sources) refuse_to_replace(source.files, output);

  const std::unique_ptr<TrackWriter> file = open_track_writer(output);
  KeptTrack kept(*file);
  const auto found = std::make_shared<TrackingSummary>();
  run_released(arguments, [&](const Progress& progress) {
    options.progress = progress;
    if (!table.empty()) tracks = read_pixel_tracks(table, rig, trust_labels);
    *found = sources.empty() ? track_markers(rig, tracks, options, kept)
                             : track_markers(rig, sources, options, kept);
    file->commit();
  });
  const std::size_t frames = kept.times.size();
  return py::make_tuple(
      Outcome(tracking_to_json(*found), tracking_summary(*found),
              [found] { return tracking_report(*found); }),
      to_numpy(std::move(kept.times), {frames}),
      to_numpy(std::move(kept.markers), {frames, any_length, KeptTrack::marker_width}),
      to_numpy(std::move(kept.tool), {any_length, KeptTrack::tool_width}));
}

/// From rows of x, y, z, qw, qx, qy, qz. Rows with a NaN are left out.
std::vector<Pose> poses_of(py::handle given) {
  const Array rows(given, "poses", {any_length, 7});
  std::vector<Pose> poses;
  for (std::size_t i = 0; i < rows.values.size(); i += 7) {
    const double* row = &rows.values[i];
    const Quaternion q(row[3], row[4], row[5], row[6]);
    if (!Vector3(row).allFinite() || !q.coeffs().allFinite()) continue;
    if (std::abs(q.norm() - 1) > 0.1) {
      throw InputError("poses: the quaternion of row " + std::to_string(i / 7) + " is not unit");
    }
    poses.push_back({q.normalized().toRotationMatrix(), Vector3(row)});
  }
  return poses;
}

Outcome pivot(const py::dict& given) {
  const Arguments arguments(given);
  const Tool tool = arguments.has("tool") ? read_tool(arguments.text("tool")) : Tool();
  std::vector<std::string> warnings;
  const std::vector<Pose> poses = arguments.has("path")
                                      ? read_poses(arguments.text("path"), warnings)
                                      : poses_of(arguments["poses"]);
  const py::gil_scoped_release released;
  PivotCalibration found = calibrate_pivot(poses);
  found.warnings.insert(found.warnings.begin(), warnings.begin(), warnings.end());
  return {pivot_to_json(found, tool), pivot_summary(found, tool.tip),
          [found, tool] { return pivot_report(found, tool.tip); }};
}

}  // namespace

void define_marker_functions(py::module_& module) {
  know_flags({"--tool"});
  publish<TrackingOptions>(module, "track_markers");
  module.def("track", track);
  module.def("pivot", pivot);
}

}  // namespace rigscope::python
