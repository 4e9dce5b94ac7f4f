#include <algorithm>

#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/pixel_tracks.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/report/tracking_report.hpp"
#include "rigscope/camera/tracking_options.hpp"

namespace rigscope::cli {
namespace {

/// Each "CAMERA=U,V[,U,V...]" gives that camera's pixels of the markers, in their order.
std::vector<std::vector<Sighting>> parse_starts(const std::vector<std::string>& texts,
                                                const Rig& rig) {
  std::vector<std::vector<Sighting>> markers;
  for (const std::string& text : texts) {
    const auto [name, numbers] = split_named(text);
    const std::vector<double> values =
        name.empty() ? std::vector<double>() : parse_quantities(numbers, Dimension::none);
    if (values.empty() || values.size() % 2 != 0) {
      throw InputError("--start " + text + ": give a camera and a pixel, such as left=120,85");
    }
    markers.resize(std::max(markers.size(), values.size() / 2));
    for (std::size_t m = 0; m < values.size() / 2; ++m) {
      markers[m].push_back({rig.index_of(name), {values[2 * m], values[2 * m + 1]}});
    }
  }
  return markers;
}

class TrackMarkers : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.texts("--rig", rig_files_, "The rig, in any form that 'rigscope rig' reads")
        .shown_as("FILE")
        .required();
    flags.texts("--camera", cameras_, "A camera's images (a pattern or folder) or video")
        .shown_as("NAME=PATTERN");
    flags.text("--tracks", table_, "Triangulate this table of 2D tracks instead of images").input();
    flags.toggle("--match", trust_labels_,
                 "Match the table's markers across cameras by geometry, not by name", false);
    flags.text("-o,--output", output_, "Write the track, as CSV or .c3d").output();
    flags.text("--tool", tool_path_, "The marker geometry of a tool, to track its pose and tip")
        .input();
    flags.texts("--start", starts_, "Where a camera first sees the markers (default: find them)")
        .shown_as("NAME=U,V[,U,V...]");
    declare(flags, options_);
    flags.example(
        "rigscope track markers --rig rig.json --camera left=left.mp4 --camera right=right.mp4 -o "
        "track.csv");
    flags.example(
        "rigscope track markers --rig rig.json --tracks pixels.csv --rate 120 -o track.c3d");
  }

  Outcome run(Context& context) override {
    if (cameras_.empty() == table_.empty())
      throw InputError("give either --camera for each camera, or --tracks");
    const Rig rig = rig_input(rig_files_, context);
    options_.tracker.start = parse_starts(starts_, rig);
    if (!tool_path_.empty()) options_.tracker.tool = read_tool(tool_path_);
    options_.progress = context.progress;
    const std::vector<CameraSource> sources = camera_inputs(cameras_, context);
    const std::unique_ptr<TrackWriter> writer = open_track_writer(output_);
    summary_ = table_.empty() ? track_markers(rig, sources, options_, *writer)
                              : track_markers(rig, read_pixel_tracks(table_, rig, trust_labels_),
                                              options_, *writer);
    writer->commit();
    return {tracking_to_json(summary_), tracking_summary(summary_),
            [this] { return tracking_report(summary_); }};
  }

 private:
  std::vector<std::string> rig_files_;
  std::vector<std::string> cameras_;
  std::vector<std::string> starts_;
  std::string table_;
  std::string tool_path_;
  std::string output_;
  bool trust_labels_ = true;
  TrackingOptions options_;
  TrackingSummary summary_;
};

}  // namespace

std::unique_ptr<Command> make_track_markers() { return std::make_unique<TrackMarkers>(); }

}  // namespace rigscope::cli
