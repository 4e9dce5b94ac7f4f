#include <algorithm>
#include <cmath>
#include <map>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/bytes/storage.hpp"
#include "rigscope/recording/c3d/layout.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/provenance.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {
namespace {

/// Frames are decoded in batches that stay in the cache while each channel is picked out.
constexpr std::size_t batch_bytes = std::size_t{512} << 10;

/// value = (stored - offset) * scale.
struct AnalogScale {
  double offset = 0;
  double scale = 1;
};

struct Channels {
  std::vector<Channel> points;  ///< Three for each.
  std::vector<Channel> analog;
  std::vector<AnalogScale> scales;
  bool is_unsigned = false;
};

std::vector<Channel> point_channels(const C3dLayout& layout, std::vector<std::string>& warnings) {
  const Parameters& parameters = layout.parameters;
  std::vector<std::string> labels = parameters.texts("POINT:LABELS");
  labels.resize(layout.frame.points);
  std::map<std::string, std::string> output_units;
  for (const PointKind& kind : point_kinds) {
    const std::string unit =
        tidy_unit(parameters.text(std::string("POINT:") + kind.unit_parameter));
    for (const std::string& label : parameters.texts(std::string("POINT:") + kind.list)) {
      if (!label.empty()) output_units.try_emplace(label, unit.empty() ? kind.usual_unit : unit);
    }
  }
  std::vector<std::string> names = labels;
  make_unique(names, "point", warnings);
  const std::string unit = length_unit(parameters.text("POINT:UNITS"));
  std::vector<Channel> channels;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const auto output = output_units.find(labels[i]);
    const bool is_marker = output == output_units.end();
    for (Channel& channel : vector_channels(names[i], is_marker ? unit : output->second,
                                            is_marker ? Role::marker : Role::unknown)) {
      channels.push_back(std::move(channel));
    }
  }
  return channels;
}

/// Older programs store unsigned samples without saying so. An offset near the middle of their
/// range shows it, which as a signed number is at the very end, where no converter has its zero.
bool shows_unsigned(const C3dLayout& layout, const std::vector<double>& offsets,
                    std::string_view frame) {
  constexpr double far_offset = 0.375 * word_range;
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    if (std::abs(offsets[i]) < far_offset) continue;
    const std::size_t at = (4 * layout.frame.points + i) * layout.frame.word_bytes();
    if (!layout.frame.is_float || (offsets[i] < 0 && load_real(&frame[at], layout.processor) > 0))
      return true;
  }
  return false;
}

void add_analog_channels(const C3dLayout& layout, std::string_view first_frame, Channels& channels,
                         std::vector<std::string>& warnings) {
  const Parameters& parameters = layout.parameters;
  const std::size_t count = layout.analog_channels;
  std::vector<std::string> labels = parameters.texts("ANALOG:LABELS");
  std::vector<std::string> units = parameters.texts("ANALOG:UNITS");
  std::vector<double> scales = parameters.numbers("ANALOG:SCALE");
  std::vector<double> offsets = parameters.numbers("ANALOG:OFFSET");
  labels.resize(count);
  units.resize(count);
  scales.resize(count, 1);
  offsets.resize(count, 0);
  make_unique(labels, "analog", warnings);
  channels.is_unsigned = name_key(parameters.text("ANALOG:FORMAT")) == "unsigned";
  if (!channels.is_unsigned && shows_unsigned(layout, offsets, first_frame)) {
    channels.is_unsigned = true;
    warnings.emplace_back(
        "the analog samples are taken as unsigned, since their offsets are near 32,768; "
        "ANALOG:FORMAT does not say so");
  }
  const double general = parameters.number("ANALOG:GEN_SCALE").value_or(1);
  for (std::size_t i = 0; i < count; ++i) {
    channels.analog.push_back({.name = labels[i], .unit = tidy_unit(units[i])});
    const bool wrapped = channels.is_unsigned && offsets[i] < 0;
    channels.scales.push_back({offsets[i] + (wrapped ? word_range : 0), scales[i] * general});
  }
}

/// The next `count` values of a channel, to be filled in.
double* extend(Channel& channel, std::size_t count) {
  channel.values.resize(channel.values.size() + count);
  return channel.values.data() + channel.values.size() - count;
}

template <class Load>
void decode_point(std::string_view frames, const C3dLayout& layout, std::size_t index,
                  Channels& channels, Load load_at) {
  const std::size_t word = layout.frame.word_bytes();
  const std::size_t stride = layout.frame.bytes();
  const std::size_t count = frames.size() / stride;
  double* const xs = extend(channels.points[3 * index], count);
  double* const ys = extend(channels.points[3 * index + 1], count);
  double* const zs = extend(channels.points[3 * index + 2], count);
  const bool zero_is_gap = channels.points[3 * index].role == Role::marker;
  const double scale = layout.scale;
  for (std::size_t i = 0; i < count; ++i) {
    const char* const at = frames.data() + i * stride + 4 * word * index;
    const double x = load_at(at);
    const double y = load_at(at + word);
    const double z = load_at(at + 2 * word);
    const double size = std::abs(x) + std::abs(y) + std::abs(z);
    const bool gap = load_at(at + 3 * word) < 0 || !(size < infinity) || (size == 0 && zero_is_gap);
    const double factor = gap ? missing_value : scale;
    xs[i] = x * factor;
    ys[i] = y * factor;
    zs[i] = z * factor;
  }
}

template <class Load>
void decode_analog(std::string_view frames, const C3dLayout& layout, std::size_t index,
                   Channels& channels, Load load_at) {
  const FrameShape& frame = layout.frame;
  const std::size_t samples = frame.analog_words / layout.analog_channels;
  const std::size_t step = layout.analog_channels * frame.word_bytes();
  const std::size_t stride = frame.bytes();
  const auto [offset, scale] = channels.scales[index];
  const double wrap = channels.is_unsigned && !frame.is_float ? word_range : 0;
  double* target = extend(channels.analog[index], frames.size() / stride * samples);
  for (std::size_t at = (4 * frame.points + index) * frame.word_bytes(); at < frames.size();
       at += stride) {
    for (std::size_t k = 0; k < samples; ++k) {
      const double stored = load_at(frames.data() + at + k * step);
      const double value = (stored + (stored < 0 ? wrap : 0) - offset) * scale;
      *target++ = std::abs(value) < infinity ? value : missing_value;
    }
  }
}

template <class Load>
void decode_with(std::string_view frames, const C3dLayout& layout, Channels& channels,
                 Load load_at) {
  const std::size_t points = layout.frame.points;
  parallel_for(points + layout.analog_channels, [&](std::size_t i) {
    if (i < points) {
      decode_point(frames, layout, i, channels, load_at);
    } else {
      decode_analog(frames, layout, i - points, channels, load_at);
    }
  });
}

void decode(std::string_view frames, const C3dLayout& layout, Channels& channels) {
  const Processor processor = layout.processor;
  if (!layout.frame.is_float) {
    decode_with(frames, layout, channels, [processor](const char* at) {
      return static_cast<double>(static_cast<std::int16_t>(load_word(at, processor)));
    });
  } else if (processor == Processor::intel) {
    decode_with(frames, layout, channels, [](const char* at) { return double{load<float>(at)}; });
  } else {
    decode_with(frames, layout, channels,
                [processor](const char* at) { return load_real(at, processor); });
  }
}

/// Decodes to the end of the input, and returns how many of those frames are real.
std::uint64_t read_frames(Input& input, const C3dLayout& layout, Channels& channels,
                          std::vector<std::string>& warnings) {
  const std::size_t stride = layout.frame.bytes();
  const std::size_t expected = input.remaining().value_or(0) / stride;
  for (Channel& channel : channels.points) reserve_samples(channel.values, expected);
  for (Channel& channel : channels.analog) {
    reserve_samples(channel.values,
                    expected * (layout.frame.analog_words / layout.analog_channels));
  }
  std::uint64_t bytes = 0;
  std::uint64_t before_zeros = 0;
  while (!input.at_end()) {
    const std::string_view batch =
        input.take(std::max<std::size_t>(1, batch_bytes / stride) * stride);
    const std::string_view frames = batch.substr(0, batch.size() / stride * stride);
    decode(frames, layout, channels);
    const std::size_t last = frames.find_last_not_of('\0');
    if (last != std::string_view::npos) before_zeros = (bytes + last) / stride + 1;
    bytes += batch.size();
  }
  return count_frames(layout, bytes, before_zeros, warnings);
}

void add_channels(std::vector<Channel>& channels, const Clock& clock, std::size_t samples,
                  Recording& recording) {
  const bool same = !recording.channels.empty() && recording.channels[0].values.size() == samples;
  const auto shared = same ? recording.channels[0].clock : std::make_shared<const Clock>(clock);
  for (Channel& channel : channels) {
    channel.values.resize(samples);
    channel.clock = shared;
    recording.channels.push_back(std::move(channel));
  }
}

}  // namespace

void read_c3d(Input& input, const ReadOptions& options, Recording& recording) {
  std::vector<std::string>& warnings = recording.warnings;
  const C3dLayout layout = read_c3d_layout(input, warnings);
  recording.format = "C3D";
  Clock clock;
  choose_rate(layout.rate_hz, options, clock, warnings);
  if (clock.rate_hz > 0)
    clock.start_ns = add_seconds(0, double(layout.first_frame - 1) / clock.rate_hz);
  Channels channels{.points = point_channels(layout, warnings)};
  add_analog_channels(layout, input.peek(layout.frame.bytes()), channels, warnings);
  const std::uint64_t frames = read_frames(input, layout, channels, warnings);
  if (frames == 0) throw InputError("the C3D file has no frames");

  mark_as_stated(channels.points);
  add_channels(channels.points, clock, frames, recording);
  if (channels.analog.empty()) return;
  recognise_vectors(channels.analog);
  mark_as_stated(channels.analog);
  for (Channel& channel : channels.analog) {
    if (channel.role == Role::marker || channel.role == Role::position)
      channel.role = Role::unknown;
  }
  const std::size_t samples_per_frame = layout.frame.analog_words / layout.analog_channels;
  clock.rate_hz *= static_cast<double>(samples_per_frame);
  add_channels(channels.analog, clock, frames * samples_per_frame, recording);
}

}  // namespace rigscope::reading
