#include "rigscope/recording/files/marker_c3d.hpp"

#include <cmath>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope {
namespace {

constexpr std::size_t most_markers = 15'000;  // Their labels fill C3D's parameter section.
constexpr std::size_t block_bytes = 512;
constexpr std::size_t long_file_frames = 65535;
constexpr double most_rounding = 0.03;  // Of the RMS step from frame to frame, as in write_c3d.

}  // namespace

MarkerC3dFile::MarkerC3dFile(const std::string& path, std::vector<std::string> labels,
                             double rate_hz)
    : path_(path),
      file_(path),
      labels_(std::move(labels)),
      rate_hz_(rate_hz),
      spool_(std::tmpfile(), std::fclose) {
  if (labels_.size() > most_markers) {
    throw InputError("{}: C3D has room for {} points, not {}", path, most_markers, labels_.size());
  }
  if (!spool_) throw InputError(path + ": cannot create a temporary file");
}

void MarkerC3dFile::append(const std::vector<float>& words) {
  if (std::fwrite(words.data(), sizeof(float), words.size(), spool_.get()) != words.size()) {
    throw InputError(path_ + ": the folder for temporary files is full");
  }
  ++frames_;
}

void MarkerC3dFile::add(double time_s, std::span<const std::optional<Vector3>> positions,
                        std::size_t most_lost) {
  std::vector<float> words(4 * labels_.size());
  for (std::size_t i = 0; i < labels_.size(); ++i) words[4 * i + 3] = -1;
  const double periods = std::round((time_s - last_time_s_) * rate_hz_);
  for (std::size_t lost = 1; lost <= most_lost && static_cast<double>(lost) < periods; ++lost)
    append(words);
  last_time_s_ = time_s;
  for (std::size_t i = 0; i < labels_.size(); ++i) {
    if (!positions[i]) continue;
    for (const int axis : {0, 1, 2}) {
      const double value = 1000 * (*positions[i])[axis];
      words[4 * i + axis] = static_cast<float>(value);
      Detail& detail = details_[3 * i + axis];
      const double step = value - std::exchange(detail.last, value);
      if (std::isnan(step)) continue;
      detail.rounding += square(value - words[4 * i + axis]);
      detail.change += square(step);
    }
    words[4 * i + 3] = 0;
  }
  append(words);
}

std::vector<std::string> MarkerC3dFile::warnings() const {
  std::vector<std::string> coarse;
  for (std::size_t i = 0; i < details_.size(); ++i) {
    if (details_[i].change > 0 && details_[i].rounding > square(most_rounding) * details_[i].change)
      coarse.push_back(labels_[i / 3] + '.' + "xyz"[i % 3]);
  }
  if (coarse.empty()) return {};
  return {"C3D's seven digits lose detail that CSV would keep, in " + list_some(coarse)};
}

void MarkerC3dFile::commit() {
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

}  // namespace rigscope
