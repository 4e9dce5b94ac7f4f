#include "rigscope/noise/report/noise_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "rigscope/core/format.hpp"
#include "rigscope/noise/report/parts.hpp"

namespace rigscope {
namespace {

using namespace noise;

using Channels = std::vector<const ChannelNoise*>;

// What keeps the terminal readable and the page small, however many channels there are.
constexpr std::size_t most_models_in_terminal = 3;
constexpr std::size_t most_regime_lines = 12;
constexpr std::size_t most_curve_rows_in_terminal = 24;
constexpr std::size_t most_with_all_figures = 12;
constexpr std::size_t most_with_a_figure = 60;
constexpr std::size_t most_rows_unfolded = 24;

Document opening(const NoiseResult& result) {
  Document document("Noise in " + result.source);
  const ChannelNoise& first = result.channels.front();
  const bool one_clock = std::ranges::all_of(result.channels, [&](const ChannelNoise& channel) {
    return channel.rate_hz == first.rate_hz;
  });
  document.paragraph(fmt::format(
      "{}, {} at {}{}. The noise figures are Allan deviations, with their 95% margins.",
      format_count(result.channels.size(), "channel"), format_duration(first.duration()),
      format_quantity(first.rate_hz, "Hz", 6), one_clock ? "" : " and other rates"));
  return document;
}

bool has_regimes(const ChannelNoise& channel) {
  return channel.status == ChannelStatus::still && channel.highlights &&
         !channel.highlights->regimes.empty();
}

void add_regimes(const NoiseResult& result, Document& document) {
  std::vector<std::string> lines;
  for (const ChannelNoise& channel : result.channels) {
    if (has_regimes(channel))
      lines.push_back(channel.name + ": " + describe_regimes(*channel.highlights));
  }
  add_short_list("The dominant noise at each averaging time", std::move(lines), document,
                 most_regime_lines, "the report and the JSON result");
}

void add_imu(const NoiseResult& result, Document& document) {
  for (const bool datasheet_units : {false, true}) {
    const Table table = imu_table(result, datasheet_units);
    if (table.rows.empty()) continue;
    document.heading(datasheet_units
                         ? "IMU figures in datasheet units"
                         : "IMU figures (< marks the upper bound of a term that is not seen)");
    document.table(table);
  }
  if (const Table table = read_off_table(result); !table.rows.empty()) {
    document.heading("Read off the curve, as datasheets do (≤ marks a curve that still falls)");
    document.table(table);
  }
}

void add_pair(const GaussianPair& pair, Document& document) {
  document.heading(fmt::format("{} and {} as normal variables, along the line between them",
                               pair.first_name, pair.second_name));
  document.table(pair_table(pair));
}

/// The channels with a curve by unit, each unit's noisiest first.
std::map<std::string, Channels> by_unit(const NoiseResult& result) {
  std::map<std::string, Channels> groups;
  for (const ChannelNoise& channel : result.channels) {
    if (channel.allan.tau.empty()) continue;
    const bool is_unlabelled = channel.unit.empty() &&
                               (channel.role == Role::gyro || channel.role == Role::accelerometer ||
                                channel.role == Role::orientation);
    // A magnetometer or a barometer has no role, but its axes are a group.
    const bool by_group = channel.unit.empty() && channel.role == Role::unknown;
    groups[is_unlabelled ? std::string(role_name(channel.role))
           : by_group    ? channel.group
                         : channel.unit]
        .push_back(&channel);
  }
  for (auto& [unit, channels] : groups) {
    if (channels.size() <= 8) continue;
    std::ranges::stable_sort(channels, std::greater(), [](const ChannelNoise* channel) {
      return channel->allan.dev.front();
    });
  }
  return groups;
}

Document channel_section(const ChannelNoise& channel, bool phase, std::size_t rank) {
  Document section;
  if (has_regimes(channel))
    section.paragraph("The dominant noise is " + describe_regimes(*channel.highlights) + ".");
  if (rank < most_with_a_figure) section.figure(allan_figure(channel, phase));
  if (rank < most_with_all_figures) {
    if (channel.curve.estimator != Estimator::oadev ||
        channel.curve.confidence != channel.allan.confidence)
      section.figure(estimator_figure(channel, phase));
    section.figure(spectrum_figure(channel, phase));
    if (!channel.outline.time.empty()) section.figure(signal_figure(channel, phase));
    if (!channel.timeline.deviations.empty()) section.figure(timeline_figure(channel, phase));
  }
  if (channel.fit && channel.status == ChannelStatus::still)
    section.table(model_table(channel, phase));
  if (rank < most_with_all_figures) {
    Document points;
    points.table(curve_table(channel, phase));
    section.folded("The curve and the noise type at each τ", points);
  }
  return section;
}

void add_channels(const NoiseResult& result, const std::map<std::string, Channels>& groups,
                  Document& page) {
  // The units take turns, so that each gets its share of the figures.
  std::map<const ChannelNoise*, std::size_t> ranks;
  for (std::size_t place = 0; place < result.channels.size(); ++place) {
    for (const auto& [unit, channels] : groups) {
      if (place < channels.size()) ranks.emplace(channels[place], ranks.size());
    }
  }
  page.heading("Each channel");
  if (ranks.size() > most_with_all_figures) {
    page.paragraph(fmt::format(
        "The {} noisiest channels have every figure. --channels gives them for any other.",
        most_with_all_figures));
  }
  for (const ChannelNoise& channel : result.channels) {
    const auto rank = ranks.find(&channel);
    if (rank == ranks.end()) continue;
    const bool is_still = channel.status == ChannelStatus::still;
    page.folded(
        is_still ? channel.name : fmt::format("{} ({})", channel.name, status_key(channel.status)),
        channel_section(channel, result.phase, rank->second),
        rank->second < (ranks.size() <= most_models_in_terminal ? most_models_in_terminal : 1));
  }
}

}  // namespace

Document noise_summary(const NoiseResult& result) {
  Document summary = opening(result);
  summary.table(overview_table(result));
  add_regimes(result, summary);
  add_imu(result, summary);
  for (const GaussianPair& pair : result.pairs) add_pair(pair, summary);
  const bool is_few = result.channels.size() <= most_models_in_terminal;
  for (const ChannelNoise& channel : result.channels) {
    const bool was_asked_for = channel.curve.low != channel.allan.low;
    if (was_asked_for && (is_few || channel.curve.tau.size() <= most_curve_rows_in_terminal)) {
      summary.heading("The curve of " + channel.name);
      summary.table(curve_table(channel, result.phase));
    }
    if (is_few && channel.fit && channel.status == ChannelStatus::still) {
      summary.heading("The model of " + channel.name);
      summary.table(model_table(channel, result.phase));
    }
  }
  add_short_list("Findings", noise_findings(result), summary);
  if (!is_few)
    summary.paragraph("For every coefficient and the figures, add --report FILE.html or --json.");
  return summary;
}

Document noise_report(const NoiseResult& result) {
  Document page = opening(result);
  const auto groups = by_unit(result);
  for (const auto& [unit, channels] : groups) {
    if (result.channels.size() > 1) page.figure(overlay_figure(channels, result.phase));
  }
  Document overview;
  overview.table(overview_table(result));
  if (result.channels.size() > most_rows_unfolded) {
    page.folded("Table of all channels", overview);
  } else {
    page.append(overview);
  }
  add_short_list("Findings", noise_findings(result), page);
  add_imu(result, page);
  add_channels(result, groups, page);
  for (const GaussianPair& pair : result.pairs) {
    add_pair(pair, page);
    if (pair.distance.density.value.empty()) continue;
    for (const Figure& figure : pair_figures(pair)) page.figure(figure);
  }
  return page;
}

Table truth_table(const NoiseModel& truth, const ChannelNoise& channel) {
  Table table{{"coefficient", "truth", "estimate (95% interval)", "inside"}};
  if (!channel.fit) return table;
  const NoiseModel& model = channel.fit->model;
  const auto add = [&](const std::string& name, double value, const Estimate* estimate) {
    table.rows.push_back({name, format_number(value),
                          estimate != nullptr ? format_estimate(*estimate) : "–",
                          estimate == nullptr         ? "not resolved"
                          : estimate->contains(value) ? "yes"
                                                      : "no"});
  };
  for (const Law law : all_laws)
    add(law_name(law) + " " + law_symbol(law), truth[law].value, &model[law]);
  for (const auto& [q, tc] : truth.markov) {
    const MarkovTerm* found = markov_near(model, tc.value);
    add("Markov q", q.value, found != nullptr ? &found->q : nullptr);
    add("  its Tc (s)", tc.value, found != nullptr ? &found->tc : nullptr);
  }
  for (const auto& [amplitude, frequency] : truth.periodic) {
    const Tone* found = tone_near(model, frequency.value);
    add("tone", amplitude.value, found != nullptr ? &found->amplitude : nullptr);
    add("  its frequency (Hz)", frequency.value, found != nullptr ? &found->frequency : nullptr);
  }
  return table;
}

}  // namespace rigscope
