#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/laser/panel.hpp"
#include "rigscope/laser/result.hpp"
#include "rigscope/laser/segments/board_locator.hpp"
#include "rigscope/laser/view.hpp"

namespace rigscope {

// Far above any real session; they bound the time and memory that bad input can take.
inline constexpr std::size_t max_laser_views = 500;
inline constexpr std::size_t max_lasers = 16;

/// Calibrates lasers to a camera as views arrive, and says where to hold the board next.
///
///     LaserCalibrator calibrator(rig, options);
///     do {
///       calibrator.add_view(capture());
///       result = calibrator.solve();
///       if (result.next) move_board(result.next->camera_from_board);
///     } while (!result.done);
///
/// A result depends only on the views and options, not on when solve() was called before.
class LaserCalibrator {
 public:
  /// Throws InputError for options that do not fit the rig or each other.
  LaserCalibrator(Rig rig, LaserOptions options);

  /// Throws InputError, and changes nothing, for a view that cannot be used. Gives false for an
  /// exact copy of an earlier view, which is left out because it would count as fresh evidence.
  bool add_view(View view);

  /// Tells of the robot's fixed joints, through which `options.parent` is found.
  void add_links(const std::vector<FrameLink>& links);

  /// Works with any number of views, even none.
  [[nodiscard]] LaserCalibration solve() const;

  [[nodiscard]] const Rig& rig() const { return rig_; }
  [[nodiscard]] const LaserOptions& options() const { return options_; }
  [[nodiscard]] const Panel& panel() const { return panel_; }
  [[nodiscard]] const std::vector<View>& views() const { return views_; }
  [[nodiscard]] const std::vector<FrameLink>& links() const { return links_; }
  /// The rig's cameras, with the camera of the results as their world.
  [[nodiscard]] const std::vector<Camera>& cameras() const { return locator_.cameras(); }
  /// A camera's place in the rig; without a name, that of the results' camera.
  [[nodiscard]] std::size_t camera_named(const std::string& name) const {
    return name.empty() ? camera_ : rig_.index_of(name);
  }

 private:
  void check_view(const View& view) const;

  Rig rig_;
  LaserOptions options_;
  std::size_t camera_;
  Panel panel_;
  BoardLocator locator_;
  std::vector<std::string> lasers_;  ///< In order of first appearance.
  std::vector<View> views_;
  std::vector<LocatedBoard> boards_;
  std::vector<std::vector<std::vector<Segment>>> segments_;  ///< By view, then by its scans.
  std::vector<FrameLink> links_;
};

}  // namespace rigscope
