#include "rigscope/patch/track/loss.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

// The frame less the template, at each of the template's pixels. Missing at a hole.
std::vector<double> changes(const PatchTemplate& patch, Channel channel, const Frame& frame,
                            const Warp& warp) {
  const kernels::Reference pixels = patch.channels[channel].reference();
  std::vector<double> found;
  for (std::size_t i = 0; i < patch.offsets.length(); ++i) {
    if (pixels.root_weight[i] == 0) continue;
    const Eigen::Vector2i at =
        (warp.position + warp.shape * Vector2(patch.offsets[0][i], patch.offsets[1][i]))
            .array()
            .round()
            .cast<int>();
    if (!frame.contains(at.x(), at.y())) continue;
    found.push_back(frame.plane(channel).at(at.x(), at.y()) - pixels.value[i] -
                    patch.channels[channel].level);
  }
  return found;
}

}  // namespace

Status explain_misfit(const PatchTemplate& patch, const Frame& frame, const Warp& warp,
                      bool is_unproven) {
  constexpr double least_cover = 0.1;   // of the patch; robust weights cope with less
  constexpr double mostly_holes = 0.5;  // as when something is too near for the sensor
  constexpr double faint = 1.5;  // times the noise; a patch that this would drown often fails
  PerChannel<double> noise{};
  for (const Channel c : both_channels) {
    if (patch.has(c)) noise[c] = faint * noise_around(frame.channels[c], warp.position, patch.side);
  }
  bool may_be_covered = true;
  if (patch.has(range_channel)) {
    const TemplateChannel& range = patch.channels[range_channel];
    const double nearer = warp.range_offset - surface_jump(range.level, range.noise);
    const std::vector<double> change = changes(patch, range_channel, frame, warp);
    const auto share = [&](const auto& test) {
      return static_cast<double>(std::ranges::count_if(change, test)) /
             static_cast<double>(change.size());
    };
    if (share([&](double c) { return c < nearer; }) > least_cover) return Status::occluded;
    may_be_covered = share([](double c) { return std::isnan(c); }) > mostly_holes;
  }
  if (is_unproven && may_be_covered && patch.has(intensity_channel)) {
    // New noise has the old level and spread, and a cover seldom has both.
    const Moments change = moments(changes(patch, intensity_channel, frame, warp));
    const double variance = patch.channels[intensity_channel].variance;
    may_be_covered = square(change.mean) > variance / 4 || square(change.sd) > 3 * variance;
  }
  if (!has_contrast(patch, noise) || (is_unproven && !may_be_covered)) return Status::low_contrast;
  return may_be_covered ? Status::occluded : Status::not_converged;
}

}  // namespace rigscope::patch
