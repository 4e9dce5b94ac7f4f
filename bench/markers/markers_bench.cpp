// Times tracking without decoding, for bench/markers/run.py, and prints a JSON object.
//   markers_bench live|recording sphere|edges clean|cluttered FRAMES

#include <fmt/core.h>
#include <sys/resource.h>

#include <ctime>

#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/camera/track/recording_tracker.hpp"
#include "rigscope/camera/track/track_statistics.hpp"
#include "rigscope/core/parallel.hpp"

namespace rigscope {
namespace {

using Arguments = std::vector<std::string>;

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// Rectangles and lamps of random brightness over the top and bottom of the image.
void add_clutter(GreyImage& image, std::size_t camera) {
  Random random(7, camera);
  for (int i = 0; i < 150; ++i) {
    const int side = i % 5 == 0 ? 4 : static_cast<int>(random.uniform(10, 45));
    const auto x = random.index(image.width - side);
    const auto y = random.index(60) + (i % 2 == 0 ? 0 : image.height - 60 - side);
    const auto level = static_cast<std::uint8_t>(random.uniform(0, 180));
    for (int row = 0; row < side; ++row) std::fill_n(image.row(y + row) + x, side, level);
  }
}

constexpr int clip_length = 200;
constexpr double rate_hz = 60;

/// The images, 250 MB of them, are drawn beforehand and played forwards and backwards.
int shown_at(int frame) {
  const int within = frame % (2 * clip_length);
  return std::min(within, 2 * clip_length - 1 - within);
}

/// The marker is away for a tenth of the time.
std::vector<Vector3> truth_at(int shown) {
  if (shown % 100 >= 90) return {};
  return {sweep_pose({}, shown / rate_hz).translation};
}

/// Writes CSV text, and counts the frames that are right.
struct Judge : TrackSink {
  std::unique_ptr<TrackWriter> writer = open_track_writer("/dev/null");
  int frames = 0;
  int right = 0;

  void begin(const TrackLayout& layout) override { writer->begin(layout); }
  void add(double time_s, const TrackedFrame& frame) override {
    writer->add(time_s, frame);
    const std::vector<Vector3> truth = truth_at(shown_at(frames++));
    const auto& point = frame.markers[0];
    right +=
        (truth.empty() ? !point : point && (point->position - truth[0]).norm() < 0.002) ? 1 : 0;
  }
};

using Clip = std::vector<std::vector<GreyImage>>;

void track_live(const Rig& rig, const TrackingOptions& options, const Clip& clip, int frames,
                Judge& judge) {
  ImageTracker tracker(rig, {}, options.detector);
  const TrackLayout layout{{"tip"}, false, rate_hz};
  TrackStatistics statistics(rig, layout, 0);
  judge.begin(layout);
  for (int i = 0; i < frames; ++i) {
    const TrackedFrame frame = tracker.track(clip[shown_at(i)]);
    statistics.add(i / rate_hz, frame);
    judge.add(i / rate_hz, frame);
  }
}

/// What track_markers does with the frames that it has decoded.
void track_recording(const Rig& rig, const TrackingOptions& options, const Clip& clip, int frames,
                     Judge& judge) {
  using namespace camera;
  LoggedRecording recording{std::vector<SpotLog>(rig.cameras.size()), {{"tip"}, false, rate_hz}};
  std::vector<CameraWatch> watches;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    std::vector<GreyImage> samples;
    for (int i = 0; i < clip_length; i += 19) samples.push_back(clip[i][c]);
    watches.emplace_back(c, options, median_image(std::move(samples)));
  }
  for (int i = 0; i < frames; ++i) {
    for (std::size_t c = 0; c < watches.size(); ++c)
      watches[c].add(i / rate_hz, clip[shown_at(i)][c], recording.logs[c]);
  }
  for (std::size_t c = 0; c < watches.size(); ++c)
    std::ranges::move(watches[c].finish(recording.logs[c]), std::back_inserter(recording.pictures));
  static_cast<void>(track_logged(MarkerTracker(rig, {}), std::move(recording), options, judge));
}

void time_tracking(const Arguments& arguments) {
  Rig rig = make_rig({.width = 640, .height = 480});
  rig.covariance = Matrix::Identity(64, 64) * 1e-10;
  const Renderer renderer(rig, {}, {{0, {400, 170}, 7}});
  Clip clip;
  for (int i = 0; i < clip_length; ++i) {
    clip.push_back(renderer.markers(truth_at(i), i));
    for (std::size_t c = 0; c < 4 && arguments.at(2) == "cluttered"; ++c)
      add_clutter(clip.back()[c], c);
  }
  const TrackingOptions options{
      .detector = {arguments.at(1) == "edges" ? Detector::edges : Detector::sphere}};
  const int frames = std::stoi(arguments.at(3));
  Judge judge;
  const double start = cpu_seconds();
  (arguments.at(0) == "live" ? track_live : track_recording)(rig, options, clip, frames, judge);
  const double seconds = cpu_seconds() - start;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print(R"({{"sets_per_second": {}, "right": {}, "peak_mb": {}}})", frames / seconds,
             1.0 * judge.right / frames, usage.ru_maxrss / 1024.0);
}

}  // namespace
}  // namespace rigscope

int main(int argc, char** argv) {
  const rigscope::Arguments arguments(argv + 1, argv + argc);
  rigscope::with_threads(1, [&] { rigscope::time_tracking(arguments); });
}
