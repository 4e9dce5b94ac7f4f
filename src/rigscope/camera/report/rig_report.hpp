#pragma once

#include <span>

#include "rigscope/camera/error_map.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

/// "83.21 ± 0.05", with the digits that the deviation supports; four digits when it is 0.
[[nodiscard]] std::string plus_minus(double value, double deviation);

/// The same with the 95% margin of that standard deviation.
[[nodiscard]] std::string with_margin(double value, double deviation);

/// The lenses and where the cameras stand, with 95% margins if the rig has them.
[[nodiscard]] Document rig_summary(const Rig& rig);
/// The same with the layout drawn.
[[nodiscard]] Document rig_report(const Rig& rig);

/// The cameras and their fields of view from two sides, among `points` (boards or a track).
void add_layout_figures(Document& page, const Rig& rig, std::span<const Vector3> points,
                        const std::string& points_label);

[[nodiscard]] Document error_map_summary(const Rig& rig, const ErrorMap& map);
[[nodiscard]] Document error_map_report(const Rig& rig, const ErrorMap& map);

}  // namespace rigscope
