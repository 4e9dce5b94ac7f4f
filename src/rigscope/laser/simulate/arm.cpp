#include "rigscope/laser/simulate/arm.hpp"

#include <ctime>

#include "rigscope/laser/solve/sampling.hpp"

namespace rigscope {

LaserCalibration follow_advice(
    const LaserScene& scene, LaserCalibrator& calibrator, const ArmOptions& options, Random& random,
    const std::function<void(const ArmMove&, const LaserCalibration&)>& after_move) {
  Matrix6 root = options.position_sd * Matrix6::Identity();
  root.diagonal().head<3>().fill(options.angle_sd);
  LaserCalibration result;
  for (int number = 1; number <= options.max_moves; ++number) {
    ArmMove move{number, result.next.has_value()};
    move.camera_from_board =
        move.advised ? result.next->camera_from_board.perturbed(laser::random_step(root, random))
                     : random_usable_pose(scene, random);
    move.usable = is_usable_pose(scene, move.camera_from_board);
    if (std::optional<View> view = observe_board(scene, move.camera_from_board, random)) {
      const std::clock_t start = std::clock();
      calibrator.add_view(std::move(*view));
      result = calibrator.solve();
      move.answer_seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    }
    if (after_move) after_move(move, result);
    if (result.done && options.stop_when_done) break;
  }
  return result;
}

}  // namespace rigscope
