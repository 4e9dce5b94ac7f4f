#pragma once

#include <array>
#include <optional>

#include "rigscope/camera/rig.hpp"

namespace rigscope {

enum class CameraLayout { line, semicircle, ring };

/// The world has z up, with its origin on the table in the middle of the workspace.
/// The defaults are Parnian's rig.
struct LayoutOptions {
  CameraLayout layout = CameraLayout::semicircle;
  int cameras = 4;
  /// From the origin to each camera along the table. A line stands this far away, and is as long.
  double radius_m = 0.6;
  double height_m = 0.7;
  Vector3 target{0, 0, 0.05};  ///< What the cameras look at.
  int width = 320;
  int height = 240;
  /// Across the image, for lenses without distortion. Unset takes the thesis's lenses in turn.
  std::optional<double> field_of_view;
};

/// The four lenses of the thesis's table 3, at 320 × 240.
[[nodiscard]] std::array<Lens, 4> thesis_lenses();

/// An exact rig with cameras named cam1, cam2, ... in the order in which they stand.
[[nodiscard]] Rig make_rig(const LayoutOptions& options = {});

}  // namespace rigscope
