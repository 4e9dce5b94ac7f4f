#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/report/parts.hpp"

namespace rigscope::noise {
namespace {

using Channels = std::vector<const ChannelNoise*>;
constexpr std::size_t most_lines = 5;  // Of one kind.

/// One thing seen in several channels, with its strongest instance.
template <class Item>
struct Shared {
  Item item;
  const ChannelNoise* strongest;
  double strength;
  std::vector<std::string> names;
};

template <class Item, class Same>
void gather(std::vector<Shared<Item>>& all, const Item& item, const ChannelNoise* channel,
            double strength, const Same& same) {
  auto known =
      std::ranges::find_if(all, [&](const Shared<Item>& other) { return same(other.item, item); });
  if (known == all.end()) known = all.insert(all.end(), Shared<Item>{item, channel, strength, {}});
  std::vector<std::string>& names = known->names;
  if (std::ranges::count(names, channel->name) == 0) names.push_back(channel->name);
  if (strength <= known->strength) return;
  // The size that is quoted is the strongest channel's, so that is named first.
  const auto strongest = std::ranges::find(names, channel->name);
  std::rotate(names.begin(), strongest, strongest + 1);
  *known = {item, channel, strength, names};
}

/// Describes the strongest few, and counts the rest.
template <class Item, class Describe>
void add_lines(std::vector<Shared<Item>> all, const std::string& noun, const Describe& describe,
               std::vector<std::string>& lines) {
  std::ranges::stable_sort(all, std::greater(), &Shared<Item>::strength);
  const std::size_t rest = all.size() - std::min(all.size(), most_lines);
  std::transform(all.begin(), all.end() - rest, std::back_inserter(lines), describe);
  if (rest > 0)
    lines.push_back("The JSON result lists " + format_count(rest, "smaller " + noun) + ".");
}

void add_tones(const Channels& channels, std::vector<std::string>& lines) {
  constexpr double same_tone = 0.005;  // Relative; channels see one source at one frequency.
  std::vector<Shared<ToneFamily>> tones;
  for (const ChannelNoise* channel : channels) {
    for (const ToneFamily& family :
         tone_families(channel->fit ? channel->fit->model.periodic : channel->spectrum.tones,
                       channel->rate_hz)) {
      gather(tones, family, channel, family.fundamental.amplitude.value / channel->sd,
             [](const ToneFamily& a, const ToneFamily& b) {
               const Estimate& first = a.fundamental.frequency;
               const Estimate& second = b.fundamental.frequency;
               return std::abs(first.value - second.value) <
                      same_tone * first.value + std::min(first.deviation(), second.deviation());
             });
    }
  }
  if (tones.empty()) return;
  add_lines(
      std::move(tones), "tone",
      [](const Shared<ToneFamily>& shared) {
        const auto& [tone, harmonics] = shared.item;
        const std::string band =
            wanders(tone, *shared.strongest)
                ? fmt::format(" It wanders from {} to {}.", format_number(tone.frequency.low, 4),
                              format_quantity(tone.frequency.high, "Hz", 4))
                : "";
        return fmt::format(
            "A tone at {} in {}, with an amplitude of up to {}{}.{}",
            format_quantity(tone.frequency.value, "Hz", 4), list_some(shared.names),
            format_quantity(tone.amplitude.value, shared.strongest->unit),
            harmonics.empty() ? "" : " and " + format_count(harmonics.size(), "harmonic"), band);
      },
      lines);
  lines.back() +=
      " Look for a fan, a pump or flickering light at that frequency or an alias of it.";
}

std::string seconds(double time) { return format_number(std::round(time * 100) / 100, 9); }

std::string describe_event(const Shared<NoiseEvent>& shared) {
  const NoiseEvent& event = shared.item;
  const std::string names = list_some(shared.names);
  const std::string size = format_quantity(event.size.value, shared.strongest->unit, 2);
  const bool is_early = event.from - shared.strongest->start < shared.strongest->duration() / 2;
  const std::string cut = is_early ? "--from " + seconds(std::ceil(event.to))
                                   : "--to " + seconds(std::floor(event.from));
  switch (event.kind) {
    case NoiseEvent::Kind::bump:
      return fmt::format(
          "A bump from {} s to {} s in {}: up to {} times the usual noise. {} leaves it out.",
          seconds(event.from), seconds(event.to), names, format_number(event.size.value, 2), cut);
    case NoiseEvent::Kind::step:
      return fmt::format(
          "A step of {} at {} s in {}. It passes for a random walk; {} leaves it out.", size,
          seconds((event.from + event.to) / 2), names, cut);
    case NoiseEvent::Kind::warm_up:
      return fmt::format("Warm-up drift of {} in {}, settled after about {}. {} leaves it out.",
                         size, names, format_duration(event.to), cut);
    case NoiseEvent::Kind::drift:
      break;
  }
  return fmt::format(
      "A drift of {} in {}, which never settles. Let the rig warm up for longer, or take a steady "
      "drift out with --remove-drift.",
      size, names);
}

void add_events(const Channels& channels, std::vector<std::string>& lines) {
  std::vector<Shared<NoiseEvent>> events;
  for (const ChannelNoise* channel : channels) {
    for (const NoiseEvent& event : channel->timeline.events) {
      const double size = std::abs(event.size.value);
      gather(events, event, channel,
             event.kind == NoiseEvent::Kind::bump ? size : 4 * size / channel->allan.dev.front(),
             [](const NoiseEvent& a, const NoiseEvent& b) {
               return a.kind == b.kind && a.from <= b.to && b.from <= a.to;
             });
    }
  }
  add_lines(std::move(events), "event", describe_event, lines);
}

void add_outliers(const Channels& channels, std::vector<std::string>& lines) {
  const ChannelNoise& worst = **std::ranges::max_element(channels, {}, &ChannelNoise::outliers);
  if (worst.outliers == 0) return;
  std::vector<std::string> times;
  for (const double time : worst.outlier_times) times.push_back(seconds(time) + " s");
  times.resize(std::min<std::size_t>(times.size(), 4));
  lines.push_back(fmt::format(
      "{} had {} cleaned away{}, at {}{}.", worst.name, format_count(worst.outliers, "outlier"),
      channels.size() > 1 ? ", the most of any channel" : "", join(times, ", "),
      worst.outliers > times.size() ? " and at other times that the report shows" : ""));
}

void add_drifts(const Channels& channels, bool phase, std::vector<std::string>& lines) {
  std::vector<std::string> drifts;
  for (const ChannelNoise* channel : channels) {
    if (channel->drift)
      drifts.push_back(fmt::format("{} {}/s from {}", format_estimate(*channel->drift),
                                   noise_unit(*channel, phase), channel->name));
  }
  if (!drifts.empty()) lines.push_back("A linear drift was taken out: " + list_some(drifts) + ".");
}

void add_averages(const Channels& channels, std::vector<std::string>& lines) {
  constexpr double misleading = 1.3;  // A judgement: the factor by which sd/√n may err.
  const ChannelNoise* example = nullptr;
  double worst = 0;
  std::vector<std::string> misled;
  for (const ChannelNoise* channel : channels) {
    if (!channel->average) continue;
    const double ratio = channel->average->standard_error.value / channel->average->naive;
    const double factor = std::max(ratio, 1 / ratio);
    if (factor > misleading) misled.push_back(channel->name);
    if (factor <= worst) continue;
    worst = factor;
    example = channel;
  }
  if (example == nullptr) return;
  const AverageError& average = *example->average;
  const std::string fact = fmt::format(
      "An average of {} over {} has a standard error of {}{}{}; SD/√n gives {}.", example->name,
      format_duration(average.tau), format_estimate(average.standard_error),
      example->unit.empty() ? "" : " ", example->unit, format_number(average.naive));
  lines.push_back(misled.empty() ? "A plain standard deviation serves here. " + fact
                                 : fmt::format("A plain standard deviation misleads for {}, "
                                               "because the samples are correlated. {}",
                                               list_some(misled), fact));
}

}  // namespace

std::string describe_regimes(const Highlights& highlights) {
  std::vector<std::string> parts;
  for (const Regime& regime : highlights.regimes) {
    const bool is_last = &regime == &highlights.regimes.back();
    parts.push_back(regime.term + (is_last ? "" : " up to " + format_duration(regime.to)));
  }
  return parts.size() == 1 ? parts.front() + " throughout" : join(parts, ", then ");
}

std::vector<std::string> noise_findings(const NoiseResult& result) {
  Channels still;
  for (const ChannelNoise& channel : result.channels) {
    if (channel.status == ChannelStatus::still && !channel.allan.tau.empty())
      still.push_back(&channel);
  }
  std::vector<std::string> lines;
  if (still.empty()) return lines;
  add_tones(still, lines);
  add_events(still, lines);
  add_outliers(still, lines);
  add_drifts(still, result.phase, lines);
  if (!result.phase) add_averages(still, lines);
  return lines;
}

void add_short_list(const std::string& heading, std::vector<std::string> lines, Document& document,
                    std::size_t most, std::string_view rest_in) {
  if (lines.empty()) return;
  if (lines.size() > most) {
    lines[most] = fmt::format("{} more are in {}.", lines.size() - most, rest_in);
    lines.resize(most + 1);
  }
  document.heading(heading);
  document.list(std::move(lines));
}

}  // namespace rigscope::noise
