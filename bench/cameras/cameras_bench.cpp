// The parts of bench/cameras/run.py that must run inside one process. Each prints a JSON object.
//   cameras_bench solve BOARD SQUARE_M CORNERS.csv... [--like-mrcal]
//   cameras_bench intervals TRIALS

#include <fmt/core.h>

#include <ctime>

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/camera/track/image_tracker.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

using Arguments = std::vector<std::string>;

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

void time_solve(const Arguments& arguments) {
  const Board board = parse_board(arguments.at(1), std::stod(arguments.at(2)));
  const bool dents = arguments.back() != "--like-mrcal";
  const BoardViews views = read_corner_tables(
      find_camera_sources({arguments.begin() + 3, arguments.end() - (dents ? 0 : 1)}), board, {});
  std::vector<double> solve;
  std::vector<double> whole;
  for (int repeat = 0; repeat < 5; ++repeat) {
    const double start = cpu_seconds();
    const auto note_solved = [&](std::string_view stage, std::size_t, std::size_t) {
      if (stage == "estimating errors") solve.push_back(cpu_seconds() - start);
    };
    CalibrationOptions options{.progress = {note_solved}};
    options.dents = dents;
    if (!dents) options.model = LensModel::pinhole;
    static_cast<void>(calibrate_cameras(views, options));
    whole.push_back(cpu_seconds() - start);
  }
  fmt::print(R"({{"solve": {}, "with_errors": {}}})", median(solve), median(whole));
}

struct Tally {
  double count = 0;
  double inside = 0;
  double squares = 0;
  void add(double error, double variance) {
    if (!(variance > 0)) return;
    ++count;
    inside += square(error) <= square(z95) * variance ? 1 : 0;
    squares += square(error);
  }
  [[nodiscard]] std::string json() const {
    return fmt::format(R"({{"inside": {}, "rms": {}}})", inside / count,
                       std::sqrt(3 * squares / count));
  }
};

Rig calibrate_from_images(const Renderer& renderer, std::uint64_t seed) {
  const Board board{8, 7, 0.035};
  const Rig& rig = renderer.rig();
  Random random(seed, 99);
  const std::vector<Pose> poses = board_poses(rig, board, {0, 0, 0.1}, 15, random);
  BoardViews views = simulate_corners(rig, board, poses, 0, random);
  for (BoardView& view : views.views) {
    view.corners = detect_board(
        renderer.board(view.camera, board, poses[view.frame], view.frame, {3e-4, -2e-4, 1e-4}),
        board);
  }
  return calibrate_cameras(views, {.world_frame = "0"}).rig;
}

/// The whole chain from rendered images, with new board poses and noise in every trial.
void count_intervals(const Arguments& arguments) {
  const Rig truth = make_rig();
  Tally parameters;
  std::array<Tally, 2> tracks;  // With the calibrated rig, and with the true one.
  for (int seed = 1; seed <= std::stoi(arguments.at(1)); ++seed) {
    const Renderer renderer(truth, {.seed = static_cast<std::uint64_t>(seed)});
    const Rig rig = calibrate_from_images(renderer, seed);
    for (std::size_t c = 0; c < 4; ++c) {
      Vector error(camera_parameter_count);
      error << parameters_of(truth.cameras[c].lens) - parameters_of(rig.cameras[c].lens),
          rig.cameras[c].camera_from_world.step_to(truth.cameras[c].camera_from_world);
      for (int i = 0; i < error.size(); ++i)
        parameters.add(error[i], rig.covariance.diagonal()[c * error.size() + i]);
    }
    std::array trackers{ImageTracker(rig), ImageTracker(truth)};
    for (int frame = 0; frame < 200; ++frame) {
      const Vector3 tip = sweep_pose({}, seed + frame / 20.0).translation;
      const std::vector<GreyImage> images = renderer.markers({&tip, 1}, 1000 + frame);
      for (int k = 0; k < 2; ++k) {
        const TriangulatedPoint point = trackers[k].track(images).markers[0].value();
        for (int i = 0; i < 3; ++i)
          tracks[k].add(point.position[i] - tip[i], point.covariance()(i, i));
      }
    }
  }
  fmt::print(R"({{"parameters": {}, "calibrated": {}, "true": {}}})", parameters.json(),
             tracks[0].json(), tracks[1].json());
}

}  // namespace
}  // namespace rigscope

int main(int argc, char** argv) {
  const rigscope::Arguments arguments(argv + 1, argv + argc);
  rigscope::with_threads(1, [&] {
    if (arguments.at(0) == "solve") rigscope::time_solve(arguments);
    if (arguments.at(0) == "intervals") rigscope::count_intervals(arguments);
  });
}
