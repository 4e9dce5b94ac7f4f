//   markers_bench track centroid|edges clean|cluttered FRAMES

#include <fmt/core.h>
#include <sys/resource.h>

#include <ctime>

#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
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

/// Detection, matching, triangulation with the rig's covariance, statistics and CSV text. The
/// images, 250 MB of them, are drawn beforehand and played forwards and backwards.
void time_tracking(const Arguments& arguments) {
  constexpr int clip_length = 200;
  Rig rig = make_rig({.width = 640, .height = 480});
  rig.covariance = Matrix::Identity(64, 64) * 1e-10;
  const Renderer renderer(rig, {}, {{0, {400, 170}, 7}});
  std::vector<std::vector<GreyImage>> clip;
  std::vector<Vector3> truth;
  for (int i = 0; i < clip_length; ++i) {
    truth.push_back(sweep_pose({}, i / 60.0).translation);
    clip.push_back(renderer.markers(std::span(&truth.back(), i % 100 < 90 ? 1 : 0), i));
    for (std::size_t c = 0; c < 4 && arguments.at(2) == "cluttered"; ++c)
      add_clutter(clip.back()[c], c);
  }
  ImageTracker tracker(rig, {},
                       {arguments.at(1) == "edges" ? Detector::edges : Detector::centroid});
  const TrackLayout layout{{"tip"}, false, 60};
  TrackStatistics statistics(rig, layout, 0);
  const auto writer = open_track_writer("/dev/null");
  writer->begin(layout);
  const int frames = std::stoi(arguments.at(3));
  int right = 0;
  const double start = cpu_seconds();
  for (int i = 0; i < frames; ++i) {
    const int shown = std::min(i % (2 * clip_length), 2 * clip_length - 1 - i % (2 * clip_length));
    const TrackedFrame frame = tracker.track(clip[shown]);
    statistics.add(i / 60.0, frame);
    writer->add(i / 60.0, frame);
    const auto& point = frame.markers[0];
    right += (shown % 100 < 90 ? point && (point->position - truth[shown]).norm() < 0.002 : !point)
                 ? 1
                 : 0;
  }
  const double seconds = cpu_seconds() - start;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print(R"({{"sets_per_second": {}, "right": {}, "peak_mb": {}}})", frames / seconds,
             1.0 * right / frames, usage.ru_maxrss / 1024.0);
}

}  // namespace
}  // namespace rigscope

int main(int argc, char** argv) {
  const rigscope::Arguments arguments(argv + 1, argv + argc);
  rigscope::with_threads(1, [&] { rigscope::time_tracking(arguments); });
}
