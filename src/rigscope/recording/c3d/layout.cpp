#include "rigscope/recording/c3d/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {
namespace {

using Warnings = std::vector<std::string>;

constexpr double same_real = 1e-5;  // Relative: two copies of a number agree to six digits.
constexpr std::size_t max_parameter_bytes = std::size_t{1} << 20;

struct Header {
  std::size_t points, analog_words, first_frame, last_frame, data_block, analog_samples;
  double scale, rate_hz;
};

Header read_header(const char* block, Processor processor) {
  const auto word = [&](std::size_t number) {
    return load_word(block + 2 * (number - 1), processor);
  };
  const auto real = [&](std::size_t number) {
    return load_real(block + 2 * (number - 1), processor);
  };
  return {word(2), word(3), word(4), word(5), word(9), word(10), real(7), real(11)};
}

std::size_t parameter_start(std::string_view file) {
  return (static_cast<unsigned char>(file[0]) - std::size_t{1}) * c3d_block;
}

bool is_processor(char code) { return code >= 84 && code <= 86; }

/// A frame number in two 16-bit words, the low one first.
std::optional<std::uint64_t> trial_field(const Parameters& parameters, const std::string& name) {
  const std::vector<double> words = parameters.numbers(name);
  if (words.size() < 2) return parameters.count(name);
  if (!(std::abs(words[0]) < word_range && std::abs(words[1]) < word_range)) return std::nullopt;
  const auto bits = [](double word) { return static_cast<std::uint16_t>(std::lround(word)); };
  return bits(words[0]) + word_range * bits(words[1]);
}

void collect_frame_counts(const Header& header, C3dLayout& layout) {
  const Parameters& parameters = layout.parameters;
  const auto start = trial_field(parameters, "TRIAL:ACTUAL_START_FIELD");
  const auto end = trial_field(parameters, "TRIAL:ACTUAL_END_FIELD");
  const bool has_trial = start && end && *end >= *start && *end > 0;
  layout.first_frame = std::max<std::uint64_t>(1, has_trial ? *start : header.first_frame);
  std::vector<std::uint64_t>& counts = layout.stated_frames;
  if (has_trial) counts.push_back(*end - *start + 1);
  counts.push_back(parameters.count("POINT:LONG_FRAMES").value_or(0));
  counts.push_back(parameters.count("POINT:FRAMES").value_or(0));
  if (header.last_frame > 0)
    counts.push_back((header.last_frame + 1 - header.first_frame) % word_range);
  std::erase(counts, 0);
}

/// Whether so many frames fill the data but for the padding of the last block.
bool fills(std::uint64_t frames, std::size_t frame_bytes, std::uint64_t data_bytes) {
  return frame_bytes > 0 && frames <= data_bytes / frame_bytes &&
         data_bytes - frames * frame_bytes <= c3d_block;
}

/// The header's account, and then those that take more and more from the parameters.
std::vector<FrameShape> possible_shapes(const Header& header, const Parameters& parameters,
                                        double rate_hz) {
  const auto start_of = [](std::uint64_t block) {
    return (std::max<std::uint64_t>(block, 1) - 1) * c3d_block;
  };
  const double scale = parameters.number("POINT:SCALE").value_or(header.scale);
  const double samples = std::round(parameters.number("ANALOG:RATE").value_or(0) / rate_hz);
  const std::size_t per_frame =
      samples >= 1 && samples < word_range ? std::size_t(samples) : header.analog_samples;
  const auto small_count = [&](const char* name, std::size_t otherwise) {
    return std::min<std::size_t>(parameters.count(name).value_or(otherwise), word_range - 1);
  };
  std::vector<FrameShape> shapes;
  for (unsigned choice = 0; choice < 16; ++choice) {
    const auto takes = [choice](unsigned bit) { return (choice >> bit & 1U) != 0; };
    shapes.push_back({start_of(takes(0) ? small_count("POINT:DATA_START", 0) : header.data_block),
                      takes(1) ? small_count("POINT:USED", header.points) : header.points,
                      takes(2) ? small_count("ANALOG:USED", 0) * per_frame : header.analog_words,
                      takes(3) ? scale < 0 : header.scale < 0 || (header.scale == 0 && scale < 0)});
  }
  return shapes;
}

FrameShape choose_shape(std::vector<FrameShape> shapes, std::size_t parameters_start,
                        std::size_t parameters_end, const C3dLayout& layout,
                        std::optional<std::uint64_t> file_size, Warnings& warnings) {
  const auto starts_too_early = [&](const FrameShape& shape) {
    return shape.start <= parameters_start;
  };
  if (std::ranges::all_of(shapes, starts_too_early)) {
    for (FrameShape& shape : shapes) shape.start = parameters_end;
  }
  std::erase_if(shapes, [&](const FrameShape& shape) {
    return starts_too_early(shape) || shape.bytes() == 0;
  });
  if (shapes.empty()) throw InputError("the C3D file has neither points nor analog channels");
  for (const FrameShape& shape : shapes) {
    const auto fits = [&](std::uint64_t frames) {
      return file_size && *file_size >= shape.start &&
             fills(frames, shape.bytes(), *file_size - shape.start);
    };
    if (std::ranges::none_of(layout.stated_frames, fits)) continue;
    if (shape != shapes[0]) {
      warnings.emplace_back(
          "the C3D header does not fit the file's size, so the parameters were followed");
    }
    return shape;
  }
  return shapes[0];
}

/// Where both places have a rate, the analog rate shows which is right; POINT:RATE otherwise.
double choose_point_rate(const Header& header, const Parameters& parameters, Warnings& warnings) {
  double rate = parameters.number("POINT:RATE").value_or(0);
  const auto same = [](double a, double b) { return std::abs(a - b) <= same_real * b; };
  const double by_analog =
      parameters.number("ANALOG:RATE").value_or(0) / std::max(1.0, double(header.analog_samples));
  if (!is_usable_rate(rate)) rate = is_usable_rate(header.rate_hz) ? header.rate_hz : by_analog;
  if (!is_usable_rate(rate)) return 0;
  if (is_usable_rate(header.rate_hz) && !same(header.rate_hz, rate)) {
    const double parameter = rate;
    if (same(by_analog, header.rate_hz)) rate = header.rate_hz;
    warnings.push_back(
        fmt::format("the header's rate is {:.6g} Hz but POINT:RATE is {:.6g} Hz; using {:.6g} Hz",
                    header.rate_hz, parameter, rate));
  }
  // 59.94 was meant, not the nearest 32-bit number.
  return parse_number(fmt::format("{}", static_cast<float>(rate))).value_or(rate);
}

/// Programs that rescale integer data update the header, but some forget POINT:SCALE.
double choose_scale(const Header& header, const Parameters& parameters, Warnings& warnings) {
  const double parameter = std::abs(parameters.number("POINT:SCALE").value_or(0));
  const double scale = std::isnormal(header.scale) ? std::abs(header.scale) : parameter;
  if (scale == 0) {
    warnings.emplace_back("the integer coordinates have no scale; using 1");
    return 1;
  }
  if (parameter > 0 && std::abs(parameter - scale) > same_real * scale) {
    warnings.push_back(
        fmt::format("the header's scale is {:.6g} but POINT:SCALE is {:.6g}; using the header's",
                    scale, parameter));
  }
  return scale;
}

std::size_t count_analog_channels(const Header& header, const C3dLayout& layout) {
  const std::size_t words = layout.frame.analog_words;
  const std::size_t used = layout.parameters.count("ANALOG:USED").value_or(0);
  if (words == 0 || (used > 0 && words % used == 0)) return words == 0 ? 0 : used;
  const std::size_t samples = header.analog_samples;
  return samples > 0 && words % samples == 0 ? words / samples
                                             : std::min<std::size_t>(words, word_range);
}

}  // namespace

bool is_c3d(Input& input) {
  const std::string_view start = input.peek(c3d_block);
  if (start.size() < 2 || start[1] != c3d_key || start[0] == 0 || start[0] == 1) return false;
  // Text can start with two such bytes too, but has no zeros.
  return start.find('\0') != std::string_view::npos || start[0] == 2;
}

C3dLayout read_c3d_layout(Input& input, Warnings& warnings) {
  const std::size_t start = parameter_start(input.peek(1));
  const std::string_view front = input.peek(start + max_parameter_bytes);
  if (front.size() < start + 4) throw InputError("the C3D file is cut off before its parameters");
  const char code = front[start + 3];
  if (!is_processor(code)) {
    warnings.push_back(
        fmt::format("the processor type {} is unknown; reading as Intel", int(code)));
  }
  C3dLayout layout{.processor = is_processor(code) ? Processor(code) : Processor::intel};
  const Header header = read_header(&front.front(), layout.processor);
  layout.parameters = Parameters(front.substr(start + 4), layout.processor, warnings);
  layout.rate_hz = choose_point_rate(header, layout.parameters, warnings);
  collect_frame_counts(header, layout);

  const std::size_t end =
      start + c3d_block * std::max(1, int(static_cast<unsigned char>(front[start + 2])));
  const auto shapes =
      possible_shapes(header, layout.parameters, layout.rate_hz > 0 ? layout.rate_hz : 1e12);
  layout.frame = choose_shape(shapes, start, end, layout, input.remaining(), warnings);
  if (layout.frame.analog_words > max_columns * 16) {
    throw InputError("a C3D frame is past the limit of 1,048,576 analog samples");
  }
  if (!layout.frame.is_float && layout.frame.points > 0)
    layout.scale = choose_scale(header, layout.parameters, warnings);
  layout.analog_channels = count_analog_channels(header, layout);
  if (!input.skip(layout.frame.start) ||
      input.peek(layout.frame.bytes()).size() < layout.frame.bytes()) {
    throw InputError("the C3D file is cut off: it has no whole frame from byte {} on",
                     layout.frame.start);
  }
  return layout;
}

std::uint64_t count_frames(const C3dLayout& layout, std::uint64_t data_bytes,
                           std::uint64_t frames_before_zeros, Warnings& warnings) {
  const std::size_t frame_bytes = layout.frame.bytes();
  const std::uint64_t held = data_bytes / frame_bytes;
  for (const std::uint64_t frames : layout.stated_frames) {
    if (frames >= frames_before_zeros && frames <= held) return frames;
  }
  const auto is_saturated = [](std::uint64_t frames) {
    return frames == word_range - 1 || frames == word_range / 2 - 1;
  };
  for (const std::uint64_t frames : layout.stated_frames) {
    if (!is_saturated(frames) && fills(frames, frame_bytes, data_bytes)) return frames;
  }
  const std::uint64_t stated =
      layout.stated_frames.empty() ? 0 : std::ranges::max(layout.stated_frames);
  // Rotations, where there are any, are stored after the last frame.
  const bool has_rotations = layout.parameters.count("ROTATION:USED").value_or(0) > 0;
  const bool may_have_overflowed =
      is_saturated(stated) || (held >= word_range && stated < word_range);
  if (stated > 0 && stated <= held && (has_rotations || !may_have_overflowed)) {
    if (!has_rotations) {
      warnings.push_back(fmt::format("ignored {} after the last frame that the header states",
                                     format_count(data_bytes - stated * frame_bytes, "byte")));
    }
    return stated;
  }
  warnings.push_back(fmt::format(
      "the header states {} but the file holds {}{}", format_count(stated, "frame"),
      format_count(frames_before_zeros),
      stated > held ? ": it is cut off, and the whole frames were read" : ", which were all read"));
  return frames_before_zeros;
}

}  // namespace rigscope::reading
