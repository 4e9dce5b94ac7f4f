#include "rigscope/image/frame_sets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

constexpr std::size_t most_examples = 8;    ///< In one warning.
constexpr double rate_tolerance = 0.02;     ///< 29.97 Hz passes for 30, but 24 not for 25.
constexpr std::size_t hopeless_faults = 5;  ///< So many from the start lie in the set-up.

}  // namespace

void FrameSets::Examples::add(std::string example) {
  if (++count <= most_examples) first.push_back(std::move(example));
}

std::string FrameSets::Examples::text() const {
  return join(first, "; ") +
         (count > first.size() ? fmt::format("; and {} more", count - first.size()) : "");
}

FrameSets::FrameSets(const std::vector<CameraSource>& sources, bool keep_gaps)
    : FrameSets(sources, keep_gaps, false) {}

bool FrameSets::is_same_rate(double a_hz, double b_hz) {
  return std::abs(a_hz / b_hz - 1) <= rate_tolerance;
}

FrameSets::FrameSets(const std::vector<CameraSource>& sources, bool keep_gaps, bool has_own_times)
    : has_own_times_(has_own_times) {
  if (sources.empty()) throw InputError("name at least one camera: --camera NAME=PATTERN");
  std::set<std::string> names;
  std::vector<CameraSource> stills;
  for (const CameraSource& source : sources) {
    if (!names.insert(source.name).second) {
      throw InputError("two cameras are named '{}'", source.name);
    }
    if (source.files.empty()) throw InputError("camera '{}' has no images", source.name);
    sources_.push_back({source.name, FrameSequence::of(source), stills.size()});
    if (!sources_.back().sequence.is_video()) stills.push_back(source);
    const std::optional<double> rate = sources_.back().sequence.rate_hz();
    if (rate && rate_hz_ && !has_own_times && !is_same_rate(*rate, *rate_hz_)) {
      throw InputError(
          "{}: the video has {:g} frames a second and another has {:g}, so their frames are "
          "mismatched; record all cameras at one rate",
          source.files.front(), *rate, *rate_hz_);
    }
    if (!rate_hz_) rate_hz_ = rate;
  }
  // Beside a video, a gap in the files' numbers must keep its place whatever the caller wants.
  if (!stills.empty()) matching_ = match_frames(stills, keep_gaps || has_video());
}

void FrameSets::advance_video(Source& source) const {
  if (!source.ended && (!source.instant || *source.instant < index())) {
    source.ended = !source.sequence.advance();
    if (!source.ended) source.instant = index() + source.sequence.dropped_before();
  }
  source.present = !source.ended && source.instant == index();
  if (!source.ended && !source.present) source.dropped.add(std::to_string(index()));
}

bool FrameSets::advance() {
  ++entered_;
  const bool has_stills = index() < matching_.frames.size();
  parallel_for(sources_.size(), [&](std::size_t c) {
    Source& source = sources_[c];
    if (source.sequence.is_video()) {
      advance_video(source);
    } else {
      source.ended = !has_stills;
      source.present =
          has_stills && matching_.frames[index()].files[source.column] && source.sequence.advance();
    }
  });
  return has_stills || std::ranges::any_of(sources_, [](const Source& source) {
           return source.sequence.is_video() && !source.ended;
         });
}

std::vector<GreyImage> FrameSets::read() { return read(&FrameSequence::grey); }

std::vector<GreyImage> FrameSets::read(
    const std::function<GreyImage(const FrameSequence&)>& decode) {
  std::vector<GreyImage> images(sources_.size());
  parallel_for(sources_.size(), [&](std::size_t c) {
    if (!sources_[c].present) return;
    try {
      images[c] = decode(sources_[c].sequence);
      ++sources_[c].usable;
    } catch (const InputError& error) {
      sources_[c].unusable.add(error.what());
    }
  });
  return images;
}

void FrameSets::discard(std::size_t camera, const std::string& cause) {
  Source& source = sources_[camera];
  const std::string problem = frame_name(camera) + ": " + cause;
  if (--source.usable == 0 && source.unusable.count >= hopeless_faults) throw InputError(problem);
  source.unusable.add(problem);
}

std::vector<std::string> FrameSets::finish() const {
  std::vector<std::string> warnings = matching_.warnings;
  std::vector<std::string> lengths;
  std::set<std::size_t> distinct_lengths;
  for (const Source& source : sources_) {
    if (source.usable == 0) {
      throw InputError("camera '{}' has no usable image: {}", source.name,
                       source.unusable.count > 0
                           ? source.unusable.first.front()
                           : source.sequence.files().front() + " holds no frames");
    }
    for (const std::string& warning : source.sequence.warnings()) warnings.push_back(warning);
    if (source.unusable.count > 0) {
      warnings.push_back(
          fmt::format("camera '{}': left out {}", source.name, source.unusable.text()));
    }
    if (source.dropped.count > 0) {
      warnings.push_back(
          fmt::format("{}: its time stamps show that it is missing frame {}; its other frames keep "
                      "their places",
                      source.sequence.files().front(), source.dropped.text()));
    }
    const bool is_video = source.sequence.is_video();
    const std::size_t length = is_video ? source.instant.value_or(0) + 1 : matching_.frames.size();
    distinct_lengths.insert(length);
    lengths.push_back(fmt::format("'{}' has {}", source.name, length));
  }
  if (distinct_lengths.size() > 1 && !has_own_times_) {
    warnings.push_back(fmt::format(
        "the cameras have different numbers of frames ({}). They are paired from the first; if the "
        "frames are missing anywhere but at the end, the cameras are shifted from there on.",
        list_some(lengths, 12)));
  }
  return warnings;
}

std::string FrameSets::label() const {
  return has_video() ? std::to_string(index()) : matching_.frames[index()].label;
}

std::string FrameSets::frame_name(std::size_t camera) const {
  return sources_[camera].sequence.frame_name();
}

std::size_t FrameSets::size() const {
  std::size_t size = matching_.frames.size();
  for (const Source& source : sources_) size = std::max(size, source.sequence.size());
  return size;
}

bool FrameSets::has_video() const {
  return std::ranges::any_of(sources_, [](const Source& s) { return s.sequence.is_video(); });
}

}  // namespace rigscope
