#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/laser/files/bag_views.hpp"
#include "rigscope/laser/options.hpp"
#include "rigscope/laser/simulate/scene.hpp"

namespace rigscope {

/// Splits NAME=VALUE. The name is empty if there is none, or if the text names an existing file.
[[nodiscard]] std::pair<std::string, std::string> split_name(const std::string& text);

/// Those that steer the advice, and that a demo has too.
void declare_advice(OptionSet& set, LaserOptions& options);
void declare(OptionSet& set, LaserOptions& options);
/// How to read scans, each for all lasers or, with NAME=, for one; and a bag's topics.
void declare(OptionSet& set, BagOptions& options);
void declare(OptionSet& set, LaserSceneNoise& noise);
void declare(OptionSet& set, SimulatedLidar& lidar);

}  // namespace rigscope
