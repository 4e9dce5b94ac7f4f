#pragma once

#include "rigscope/fusion/fuse.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document fusion_summary(const Fusion& fusion);
/// The summary, the path, the error bands, the innovations, the biases and the noise.
[[nodiscard]] Document fusion_report(const Fusion& fusion, const FilterOptions& options = {});

}  // namespace rigscope
