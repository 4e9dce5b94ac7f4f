#pragma once

#include "rigscope/camera/tracking.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document tracking_summary(const TrackingSummary& summary);
/// The summary, and the first marker's or the tip's path, error and cameras over time.
[[nodiscard]] Document tracking_report(const TrackingSummary& summary);

}  // namespace rigscope
