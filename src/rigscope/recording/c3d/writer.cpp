#include <algorithm>
#include <cmath>
#include <ostream>
#include <set>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/c3d/layout.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope {
namespace {

using namespace reading;
using Warnings = std::vector<std::string>;

constexpr std::size_t max_word = word_range - 1;
constexpr double whole_multiple = 1e-4;     // How near a ratio of rates must be to a whole number.
constexpr double harmless_rounding = 0.03;  // Of the change between samples: 0.2% more variance.

struct Point {
  VectorChannels channels;
  double factor = 1;  ///< To the file's unit.
  const PointKind* kind = nullptr;

  [[nodiscard]] std::string label() const {
    return channels.group.empty() ? "position" : channels.group;
  }
};

/// What goes where in the file.
struct Plan {
  std::vector<Point> points;
  std::string unit;
  std::vector<const Channel*> analog;
  std::size_t analog_samples = 1;  ///< In each frame.
  std::size_t frames = 0;
  std::size_t first_frame = 1;
  double rate_hz = 0;
};

/// Markers and positions, and the model outputs that C3D stores as points, in the file's order.
std::vector<Point> find_points(const Recording& recording) {
  std::vector<Point> points;
  for (const Role role : {Role::marker, Role::position}) {
    for (const VectorChannels& vector : find_vectors(recording, role)) points.push_back({vector});
  }
  const Clock* const marker_clock =
      points.empty() ? nullptr : points[0].channels.xyz[0]->clock.get();
  for (const VectorChannels& vector : find_vectors(recording, Role::unknown)) {
    const Channel& x = *vector.xyz[0];
    const auto kind = std::ranges::find(point_kinds, x.unit, &PointKind::usual_unit);
    if (kind == point_kinds.end() || x.unit.empty() || x.name != x.group + ".x") continue;
    if (x.clock.get() == marker_clock) points.push_back({vector, 1, &*kind});
  }
  std::ranges::sort(points, {}, [](const Point& point) { return point.channels.xyz[0]; });
  return points;
}

Plan make_plan(const Recording& recording, Warnings& warnings) {
  if (recording.channels.empty()) throw InputError("there are no channels to write");
  const std::vector<Point> points = find_points(recording);
  const auto marker = std::ranges::find(points, nullptr, &Point::kind);
  const Channel& lead = marker == points.end() ? recording.channels[0] : *marker->channels.xyz[0];
  Plan plan{.unit = points.empty() ? "mm" : lead.unit,
            .frames = lead.values.size(),
            .rate_hz = lead.clock->rate_hz};
  // Samples in each frame, or 0 for a channel that does not keep step with the frames.
  const auto per_frame = [&](const Channel& channel) -> std::size_t {
    const std::size_t samples = channel.values.size() / std::max<std::size_t>(plan.frames, 1);
    const bool in_step =
        samples * plan.frames == channel.values.size() &&
        std::abs(channel.clock->rate_hz / plan.rate_hz - double(samples)) < whole_multiple &&
        std::abs(double(channel.clock->start_ns) - double(lead.clock->start_ns)) <
            0.5e9 / plan.rate_hz;
    return in_step ? samples : 0;
  };
  std::set<const Channel*> placed;
  for (Point point : points) {
    const Channel& x = *point.channels.xyz[0];
    const auto factor = point.kind != nullptr ? 1.0 : conversion_factor(x.unit, plan.unit);
    if (per_frame(x) != 1 || !factor) continue;
    point.factor = *factor;
    plan.points.push_back(point);
    placed.insert(point.channels.xyz.begin(), point.channels.xyz.end());
  }
  std::vector<std::string> left_out;
  for (const Channel& channel : recording.channels) {
    if (placed.contains(&channel)) continue;
    if (plan.analog.empty() && per_frame(channel) > 0) plan.analog_samples = per_frame(channel);
    if (per_frame(channel) == plan.analog_samples) {
      plan.analog.push_back(&channel);
    } else {
      left_out.push_back(channel.name);
    }
  }
  if (!left_out.empty())
    warnings.push_back("left out channels on another clock: " + list_some(left_out));
  if (!lead.clock->times.empty())
    warnings.emplace_back("C3D has one even rate, so the time stamps are not kept");
  if (plan.unit.empty())
    warnings.emplace_back(
        "the points have no unit, and most programs will assume mm; --unit '*=m' sets one");
  const double skipped = std::round(double(lead.clock->start_ns) * 1e-9 * plan.rate_hz);
  if (skipped > 0 && skipped + double(plan.frames) < max_word)
    plan.first_frame += std::size_t(skipped);
  return plan;
}

/// 32-bit numbers have seven digits, which a large offset can use up.
bool loses_detail(const Channel& channel) {
  double rounding = 0;
  double change = 0;
  const std::size_t count = std::min<std::size_t>(channel.values.size(), 2000);
  for (std::size_t i = 1; i < count; ++i) {
    const double value = channel.values[i];
    if (std::isnan(value - channel.values[i - 1])) continue;
    rounding += square(value - static_cast<float>(value));
    change += square(value - channel.values[i - 1]);
  }
  return change > 0 && rounding > square(harmless_rounding) * change;
}

std::vector<ParameterGroup> parameters(const Plan& plan, std::uint16_t data_block) {
  using Word = std::uint16_t;
  using Texts = std::vector<std::string>;
  ParameterGroup::second_type point{{"USED", Word(plan.points.size())},
                                    {"FRAMES", Word(std::min(plan.frames, max_word))}};
  if (plan.frames >= max_word) point.emplace_back("LONG_FRAMES", float(plan.frames));
  point.insert(point.end(), {{"DATA_START", data_block},
                             {"SCALE", -1.0F},
                             {"RATE", float(plan.rate_hz)},
                             {"UNITS", plan.unit},
                             {"LABELS", values_of(plan.points, &Point::label)},
                             {"DESCRIPTIONS", Texts(plan.points.size())}});
  for (const PointKind& kind : point_kinds) {
    Texts labels;
    for (const Point& output : plan.points) {
      if (output.kind == &kind) labels.push_back(output.label());
    }
    if (!labels.empty())
      point.insert(point.end(), {{kind.list, labels}, {kind.unit_parameter, kind.usual_unit}});
  }
  const std::size_t count = plan.analog.size();
  const auto two_words = [](std::size_t frame) {
    return std::vector{Word(frame), Word(frame >> 16)};
  };
  return {{"POINT", point},
          {"ANALOG",
           {{"USED", Word(count)},
            {"RATE", float(plan.rate_hz * double(plan.analog_samples))},
            {"GEN_SCALE", 1.0F},
            {"FORMAT", "SIGNED"},
            {"BITS", Word{16}},
            {"LABELS", values_of(plan.analog, &Channel::name)},
            {"DESCRIPTIONS", Texts(count)},
            {"UNITS", values_of(plan.analog, &Channel::unit)},
            {"SCALE", std::vector<float>(count, 1)},
            {"OFFSET", std::vector<Word>(count, 0)}}},
          {"FORCE_PLATFORM", {{"USED", Word{0}}}},
          {"TRIAL",
           {{"ACTUAL_START_FIELD", two_words(plan.first_frame)},
            {"ACTUAL_END_FIELD", two_words(plan.first_frame + plan.frames - 1)}}},
          {"MANUFACTURER", {{"SOFTWARE", "rigscope"}}}};
}

/// The header's block and the parameters.
std::string head(const Plan& plan) {
  const std::uint16_t data_block = 2 + parameter_section(parameters(plan, 0)).size() / c3d_block;
  std::string block{2, c3d_key};
  for (const std::size_t word :
       {plan.points.size(), plan.analog.size() * plan.analog_samples, plan.first_frame,
        std::min(plan.first_frame + plan.frames - 1, max_word), std::size_t{0}}) {
    block += bytes_of(std::uint16_t(word));
  }
  block += bytes_of(-1.0F) + bytes_of(data_block) + bytes_of(std::uint16_t(plan.analog_samples)) +
           bytes_of(float(plan.rate_hz));
  block.resize(c3d_block);
  return block + parameter_section(parameters(plan, data_block));
}

void append_frame(const Plan& plan, std::size_t frame, std::vector<float>& words) {
  for (const Point& point : plan.points) {
    const auto [x, y, z] = point.channels.xyz;
    const bool gap = std::isnan(x->values[frame] + y->values[frame] + z->values[frame]);
    for (const Channel* axis : {x, y, z}) {
      words.push_back(gap ? 0 : static_cast<float>(axis->values[frame] * point.factor));
    }
    words.push_back(gap ? -1 : 0);
  }
  for (std::size_t k = frame * plan.analog_samples; k < (frame + 1) * plan.analog_samples; ++k) {
    for (const Channel* channel : plan.analog)
      words.push_back(static_cast<float>(channel->values[k]));
  }
}

}  // namespace

std::string c3d_marker_head(const std::vector<std::string>& labels, const std::string& unit,
                            double rate_hz, std::size_t frames) {
  Plan plan{.unit = unit, .frames = frames, .rate_hz = rate_hz};
  for (const std::string& label : labels) plan.points.push_back({{label}});
  return head(plan);
}

Warnings write_c3d(const Recording& recording, std::ostream& out) {
  Warnings warnings;
  const Plan plan = make_plan(recording, warnings);
  if (plan.points.size() > max_word || plan.analog.size() * plan.analog_samples > max_word) {
    throw InputError(
        "a C3D frame holds at most 65,535 points and as many analog samples; choose fewer "
        "--channels");
  }
  std::vector<std::string> coarse;
  for (const Channel& channel : recording.channels) {
    if (loses_detail(channel)) coarse.push_back(channel.name);
  }
  if (!coarse.empty())
    warnings.push_back("C3D's seven digits lose detail that CSV would keep, in " +
                       list_some(coarse));

  out << head(plan);
  std::vector<float> words;
  std::size_t written = 0;
  for (std::size_t frame = 0; frame < plan.frames; ++frame) {
    append_frame(plan, frame, words);
    if (words.size() < max_word && frame + 1 < plan.frames) continue;
    out.write(reinterpret_cast<const char*>(words.data()), std::streamsize(4 * words.size()));
    written += 4 * words.size();
    words.clear();
  }
  // Other programs read a long file to its end, and would take padding for frames.
  if (plan.frames < max_word) out << std::string(-written % c3d_block, '\0');
  return warnings;
}

}  // namespace rigscope
