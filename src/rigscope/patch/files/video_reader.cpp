#include "rigscope/patch/files/video_reader.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope::patch {

FrameSource open_video(const VideoFiles& video, const std::optional<Camera>& camera) {
  PerChannel<std::shared_ptr<FrameSequence>> sequences;
  for (const Channel c : both_channels) {
    if (video.files[c].empty()) continue;
    CameraSource source = video.topics[c].open ? video.topics[c] : CameraSource{"", video.files[c]};
    source.as_stored = camera && camera->as_stored;
    sequences[c] = std::make_shared<FrameSequence>(FrameSequence::of(source));
  }
  const auto& [intensity, range] = sequences;
  if (!intensity && !range) throw InputError("there are no frames");
  if (intensity && range && !intensity->is_video() && !range->is_video() &&
      video.files[0].size() != video.files[1].size()) {
    throw InputError("there are {} from {} but {} from {}; each frame needs both",
                     format_count(intensity->size(), "intensity image"), intensity->files().front(),
                     format_count(range->size(), "range image"), range->files().front());
  }
  const Channel lead = intensity ? intensity_channel : range_channel;
  const std::string name = video.files[lead].front();
  auto next = [=, paired = video.files, read = std::size_t{0}, width = 0,
               height = 0]() mutable -> std::optional<PerChannel<FloatImage>> {
    PerChannel<FloatImage> images;
    parallel_for(images.size(), [&](std::size_t c) {
      if (!sequences[c]) return;
      FrameSequence& sequence = *sequences[c];
      // A topic also plays the messages that have no partner.
      const auto is_unpaired = [&] {
        return !sequence.is_video() &&
               (read >= paired[c].size() || sequence.frame_name() != paired[c][read]);
      };
      bool has_frame = sequence.advance();
      while (has_frame && is_unpaired()) has_frame = sequence.advance();
      if (has_frame) images[c] = c == range_channel ? sequence.range() : sequence.full_depth();
    });
    if (images[0].empty() && images[1].empty()) return std::nullopt;
    if (read == 0) std::tie(width, height) = std::pair(images[lead].width, images[lead].height);
    for (const Channel c : both_channels) {
      if (!sequences[c]) continue;
      if (images[c].empty()) {
        throw InputError(
            "{}: the {} ends after {}, but the other channel goes on; each frame needs both",
            sequences[c]->files().back(), c == range_channel ? "range" : "intensity",
            format_count(read, "frame"));
      }
      if (images[c].width == width && images[c].height == height) continue;
      throw InputError("{}: its size is {}x{} but that of {} is {}x{}; {}",
                       sequences[c]->frame_name(), images[c].width, images[c].height, name, width,
                       height,
                       read == 0 ? "range and intensity must be registered pixel for pixel"
                                 : "all frames must have one size");
    }
    ++read;
    return images;
  };
  const auto facts = [=] {
    FrameSource::Facts known{.time = sequences[lead]->time_s()};
    if (sequences[range_channel]) known.range_unit = sequences[range_channel]->range_unit_m();
    for (const auto& sequence : sequences) {
      for (const std::string& warning :
           sequence ? sequence->warnings() : std::vector<std::string>()) {
        if (std::ranges::count(known.warnings, warning) == 0) known.warnings.push_back(warning);
      }
    }
    return known;
  };
  return {next, sequences[lead]->is_video() ? sequences[lead]->size() : video.files[lead].size(),
          sequences[lead]->rate_hz(), name, facts};
}

}  // namespace rigscope::patch
