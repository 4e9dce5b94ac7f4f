#include "rigscope/files/patches/tracks_c3d.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope::patch {
namespace {

constexpr std::size_t most_markers = 15'000;  // their labels fill C3D's parameter section
constexpr double longest_gap = 1000;          // frames
constexpr std::size_t block_bytes = 512;
constexpr std::size_t long_file_frames = 65535;

}  // namespace

TracksC3d::TracksC3d(const std::string& path, std::size_t points, double rate_hz)
    : path_(path), file_(path), rate_hz_(rate_hz), spool_(std::tmpfile(), std::fclose) {
  if (points > most_markers)
    throw InputError(
        fmt::format("{}: C3D has room for {} points, not {}", path, most_markers, points));
  if (!spool_) throw InputError(path + ": cannot create a temporary file");
  for (std::size_t i = 0; i < points; ++i) labels_.push_back(fmt::format("P{}", i));
}

void TracksC3d::append(const std::vector<float>& words) {
  if (std::fwrite(words.data(), sizeof(float), words.size(), spool_.get()) != words.size()) {
    throw InputError(path_ + ": the folder for temporary files is full");
  }
  ++frames_;
}

void TracksC3d::add(const TrackedFrame& frame) {
  std::vector<float> words(4 * labels_.size());
  for (std::size_t i = 0; i < labels_.size(); ++i) words[4 * i + 3] = -1;
  const double periods = std::round((frame.time - last_time_) * rate_hz_);
  const auto dropped = periods > 1 ? static_cast<int>(std::min(periods - 1, longest_gap)) : 0;
  for (int i = 0; i < dropped; ++i) append(words);
  last_time_ = frame.time;
  for (std::size_t i = 0; i < labels_.size(); ++i) {
    if (!frame.locations[i]) continue;
    for (const int axis : {0, 1, 2})
      words[4 * i + axis] = static_cast<float>(1000 * frame.locations[i]->position[axis]);
    words[4 * i + 3] = 0;
  }
  append(words);
}

void TracksC3d::commit() {
  std::ostream& out = file_.stream();
  out << c3d_marker_head(labels_, "mm", rate_hz_, frames_);
  std::vector<char> frame(4 * sizeof(float) * labels_.size());
  bool intact = std::fseek(spool_.get(), 0, SEEK_SET) == 0;
  for (std::size_t i = 0; intact && i < frames_; ++i) {
    intact = std::fread(frame.data(), 1, frame.size(), spool_.get()) == frame.size();
    out.write(frame.data(), static_cast<std::streamsize>(frame.size()));
  }
  if (!intact) throw InputError(path_ + ": the temporary file could not be read back");
  // Other programs read a long file to its end, and would take padding for frames.
  if (frames_ < long_file_frames) out << std::string(-(frames_ * frame.size()) % block_bytes, '\0');
  file_.commit();
}

std::optional<double> rate_of(const std::vector<double>& times) {
  std::vector<double> periods;
  for (std::size_t i = 1; i < times.size(); ++i) periods.push_back(times[i] - times[i - 1]);
  const double usual = median(periods);
  if (!(usual > 0)) return std::nullopt;
  // Stamps jitter, so the whole span is divided by the number of frames it should hold.
  double slots = 0;
  for (const double period : periods) slots += std::max(1.0, std::round(period / usual));
  return slots / (times.back() - times.front());
}

}  // namespace rigscope::patch
