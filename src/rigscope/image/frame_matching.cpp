#include "rigscope/image/frame_matching.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <tuple>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

using Frames = std::vector<MatchedFrame>;
using Files = std::vector<std::optional<std::size_t>>;
/// Holds a 19-digit stamp in nanoseconds exactly.
using Number = long double;
using Numbers = std::vector<Number>;

constexpr Number least_stamp = 1e8L;     ///< Nine digits: above any counter, below Unix time.
constexpr double stamp_tolerance = 0.4;  ///< Of a period; from a half, two frames could match.
// Numbers that span more frames than these allow are not a count of frames, and leave no gaps.
constexpr double most_frames_per_file = 10;
constexpr double most_further_frames = 100;

/// The file's name without an extension. The fraction of a time stamp is not one.
std::string stem_of(const std::string& path) {
  const std::filesystem::path file(path);
  return parse_number("0" + file.extension().string()) ? file.filename() : file.stem();
}

/// The numbers in a name. A point joins two runs of digits only after a long one: a time stamp.
Numbers numbers_in(const std::string& stem) {
  constexpr const char* digits = "0123456789";
  Numbers numbers;
  for (std::size_t first = stem.find_first_of(digits); first != std::string::npos;) {
    std::size_t end = std::min(stem.find_first_not_of(digits, first), stem.size());
    Number value = 0;
    for (std::size_t i = first; i < end; ++i) value = 10 * value + (stem[i] - '0');
    if (end - first >= 9 && end < stem.size() && stem[end] == '.') {
      Number place = 1;
      for (++end; end < stem.size() && stem[end] >= '0' && stem[end] <= '9'; ++end) {
        value += (stem[end] - '0') * (place /= 10);
      }
    }
    numbers.push_back(value);
    first = stem.find_first_of(digits, end);
  }
  return numbers;
}

/// Each file's frame number; nothing if no number rises throughout.
std::optional<Numbers> frame_numbers(const CameraSource& source) {
  std::vector<Numbers> fields;
  for (const std::string& file : source.files) fields.push_back(numbers_in(stem_of(file)));
  for (std::size_t from_end = 1;; ++from_end) {
    Numbers numbers;
    for (const Numbers& own : fields) {
      if (own.size() < from_end) return std::nullopt;
      numbers.push_back(own[own.size() - from_end]);
    }
    if (std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end()) return numbers;
  }
}

/// The usual step from one frame to the next.
double usual_step(const std::vector<Numbers>& cameras) {
  std::vector<double> steps;
  for (const Numbers& numbers : cameras) {
    for (std::size_t i = 1; i < numbers.size(); ++i) steps.push_back(numbers[i] - numbers[i - 1]);
  }
  if (steps.empty()) return 1;
  const auto lower_middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, lower_middle);
  return *lower_middle;
}

std::string label_of(Number number) {
  return fmt::format("{:.{}f}", number, number == std::floor(number) ? 0 : 6);
}

Frames by_number(const std::vector<Numbers>& cameras, bool keep_gaps) {
  std::vector<std::tuple<Number, std::size_t, std::size_t>> entries;  // Number, camera and file.
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    for (std::size_t i = 0; i < cameras[c].size(); ++i) entries.emplace_back(cameras[c][i], c, i);
  }
  std::ranges::sort(entries);
  const double step = usual_step(cameras);
  const Number first = std::get<0>(entries.front());
  const Number last = std::get<0>(entries.back());
  // Counters must be equal. The time stamps of one instant may differ by part of a period.
  const double tolerance = last >= least_stamp ? stamp_tolerance * step : 0;
  const bool is_mostly_present =
      (last - first) / step < most_frames_per_file * entries.size() + most_further_frames;
  Frames frames;
  Number current = first;
  for (const auto& [number, camera, file] : entries) {
    if (frames.empty() || number - current > tolerance || frames.back().files[camera]) {
      const long periods =
          keep_gaps && is_mostly_present ? std::lround((number - current) / step) : 0;
      for (long k = 1; k < periods; ++k) {
        frames.push_back({label_of(current + k * step), Files(cameras.size())});
      }
      frames.push_back({label_of(number), Files(cameras.size())});
      current = number;
    }
    frames.back().files[camera] = file;
  }
  return frames;
}

Frames by_name(const std::vector<CameraSource>& sources) {
  std::map<std::string, MatchedFrame, decltype(&natural_less)> named(natural_less);
  for (std::size_t c = 0; c < sources.size(); ++c) {
    for (std::size_t i = 0; i < sources[c].files.size(); ++i) {
      std::string label = stem_of(sources[c].files[i]);
      const std::size_t own = label.find(sources[c].name);
      if (own != std::string::npos && sources[c].name.size() > 1) {
        label.erase(own, sources[c].name.size());
      }
      label.erase(0, label.find_first_not_of("-_ ."));
      MatchedFrame& frame = named[label];
      frame.label = label;
      frame.files.resize(sources.size());
      if (frame.files[c]) return {};
      frame.files[c] = i;
    }
  }
  Frames frames;
  for (auto& entry : named) frames.push_back(std::move(entry.second));
  return frames;
}

/// Whether every camera has some frame in common with another.
bool pairs_up(const Frames& frames, std::size_t camera_count) {
  std::vector<bool> paired(camera_count, camera_count == 1);
  for (const MatchedFrame& frame : frames) {
    if (std::ranges::count(frame.files, true, [](auto file) { return file.has_value(); }) < 2)
      continue;
    for (std::size_t c = 0; c < camera_count; ++c) paired[c] = paired[c] || frame.files[c];
  }
  return !frames.empty() && std::ranges::count(paired, false) == 0;
}

FrameMatching in_order(const std::vector<CameraSource>& sources) {
  FrameMatching matching;
  std::vector<std::string> counts;
  std::vector<std::string> firsts;
  bool equal = true;
  for (const CameraSource& source : sources) {
    counts.push_back(fmt::format("'{}' has {}", source.name, source.files.size()));
    firsts.push_back(source.files.front());
    equal = equal && source.files.size() == sources.front().files.size();
  }
  if (!equal) {
    throw InputError(
        "the cameras' images cannot be paired: their names share no frame numbers, and "
        "their counts differ ({}). Give images taken at the same instant the same number.",
        list_some(counts, 12));
  }
  for (std::size_t i = 0; i < sources.front().files.size(); ++i) {
    matching.frames.push_back({std::to_string(i), Files(sources.size(), i)});
  }
  if (sources.size() > 1) {
    matching.warnings.push_back(fmt::format(
        "the cameras' file names share no frame numbers, so they are paired in order, starting "
        "with {}",
        list_some(firsts)));
  }
  return matching;
}

/// A camera whose own numbers skip where the others' do not has lost a frame, and pairing in order
/// would shift it. Counting each camera from its own first frame keeps it in place.
std::optional<FrameMatching> by_own_count(const std::vector<CameraSource>& sources,
                                          std::vector<Numbers> numbers, bool keep_gaps) {
  const Number span = numbers.front().back() - numbers.front().front();
  std::vector<std::string> firsts;
  for (std::size_t c = 0; c < numbers.size(); ++c) {
    const Number first = numbers[c].front();
    for (Number& number : numbers[c]) number -= first;
    if (numbers[c].back() != span || first >= least_stamp) return std::nullopt;
    firsts.push_back(sources[c].files.front());
  }
  return FrameMatching{by_number(numbers, keep_gaps),
                       {fmt::format("the cameras' file names share no frame numbers, so each is "
                                    "counted from its first: {}",
                                    list_some(firsts))}};
}

FrameMatching pair_files(const std::vector<CameraSource>& sources, bool keep_gaps) {
  std::vector<Numbers> numbers;
  for (const CameraSource& source : sources) {
    if (auto own = frame_numbers(source)) numbers.push_back(std::move(*own));
  }
  if (numbers.size() == sources.size()) {
    Frames frames = by_number(numbers, keep_gaps);
    if (pairs_up(frames, sources.size())) return {std::move(frames)};
    if (auto matching = by_own_count(sources, numbers, keep_gaps)) return *matching;
  }
  Frames frames = by_name(sources);
  return pairs_up(frames, sources.size()) ? FrameMatching{std::move(frames)} : in_order(sources);
}

}  // namespace

FrameMatching match_frames(const std::vector<CameraSource>& sources, bool keep_gaps) {
  FrameMatching matching = pair_files(sources, keep_gaps);
  for (std::size_t c = 0; c < sources.size(); ++c) {
    std::vector<std::string> missing;
    for (const MatchedFrame& frame : matching.frames) {
      if (!frame.files[c]) missing.push_back(frame.label);
    }
    if (missing.empty()) continue;
    matching.warnings.push_back(
        fmt::format("camera '{}' is missing frame {}; its other frames keep their places",
                    sources[c].name, list_some(missing, 12)));
  }
  return matching;
}

}  // namespace rigscope
