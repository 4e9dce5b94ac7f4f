#pragma once

#include <cstdint>
#include <string>

#include "rigscope/patch/files/scene_files.hpp"
#include "rigscope/patch/result.hpp"
#include "rigscope/patch/simulate/score.hpp"

namespace rigscope::patch {

struct PatchesDemo {
  SurfaceScene scene;
  PatchResult result;
  Score score;
};

/// A surface that comes closer, tilts, turns and brightens while a bar passes in front.
[[nodiscard]] SurfaceScene demo_scene(std::uint64_t seed);

/// Writes the scene into `folder`, tracks those files, and scores the tracks against the truth.
[[nodiscard]] PatchesDemo run_patches_demo(const std::string& folder, std::uint64_t seed,
                                           const Progress& progress = {});

[[nodiscard]] Json demo_to_json(const PatchesDemo& demo);

}  // namespace rigscope::patch
