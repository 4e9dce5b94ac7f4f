#include "rigscope/patch/files/video_reader.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/parallel.hpp"

namespace rigscope::patch {

VideoReader::VideoReader(const VideoFiles& video) {
  for (const Channel c : both_channels) {
    if (!video.files[c].empty()) sequences_[c].emplace(video.files[c]);
  }
  const auto& [intensity, range] = sequences_;
  if (!intensity && !range) throw InputError("there are no frames");
  if (intensity && range && !intensity->is_video() && !range->is_video() &&
      intensity->size() != range->size()) {
    throw InputError("there are {} from {} but {} from {}; each frame needs both",
                     format_count(intensity->size(), "intensity image"), intensity->files().front(),
                     format_count(range->size(), "range image"), range->files().front());
  }
}

std::optional<PerChannel<FloatImage>> VideoReader::next() {
  PerChannel<FloatImage> images;
  parallel_for(images.size(), [&](std::size_t c) {
    if (sequences_[c] && sequences_[c]->advance()) images[c] = sequences_[c]->full_depth();
  });
  if (images[0].empty() && images[1].empty()) return std::nullopt;
  for (const Channel c : both_channels) {
    if (!sequences_[c] || !images[c].empty()) continue;
    throw InputError(
        "{}: the {} ends after {}, but the other channel goes on; each frame needs both",
        sequences_[c]->files().back(), c == range_channel ? "range" : "intensity",
        format_count(frames_read_, "frame"));
  }
  if (frames_read_ == 0) {
    const FloatImage& first = images[sequences_[0] ? 0 : 1];
    width_ = first.width;
    height_ = first.height;
  }
  for (const Channel c : both_channels) {
    if (!sequences_[c] || (images[c].width == width_ && images[c].height == height_)) continue;
    throw InputError("{}: its size is {}x{} but that of {} is {}x{}; {}",
                     sequences_[c]->frame_name(), images[c].width, images[c].height,
                     lead().files().front(), width_, height_,
                     frames_read_ == 0 ? "range and intensity must be registered pixel for pixel"
                                       : "all frames must have one size");
  }
  ++frames_read_;
  return images;
}

}  // namespace rigscope::patch
