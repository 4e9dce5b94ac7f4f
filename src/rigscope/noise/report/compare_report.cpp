#include "rigscope/noise/report/compare_report.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/report/parts.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t most_channels_drawn = 24;

/// The messages of one kind, about the result with this label or else about any.
std::vector<std::string> messages(const Comparison& comparison, std::string_view kind,
                                  const std::string* label = nullptr) {
  std::vector<std::string> lines;
  for (const Finding& finding : comparison.findings) {
    if (finding.kind == kind && (label == nullptr || finding.label == *label))
      lines.push_back(finding.message);
  }
  return lines;
}

Table results_table(const Comparison& comparison) {
  Table table{{comparison.counts.empty() ? "label" : "cameras", "recording", "length", "rate",
               "worse", "better"}};
  for (const auto& [label, result] : comparison.results) {
    const ChannelNoise& first = result.channels.front();
    const bool is_baseline = table.rows.size() < comparison.baseline_count;
    table.rows.push_back(
        {label, result.source, format_duration(first.duration()),
         format_quantity(first.rate_hz, "Hz", 6),
         is_baseline ? "baseline" : format_count(messages(comparison, "worse", &label).size()),
         is_baseline ? "" : format_count(messages(comparison, "better", &label).size())});
  }
  return table;
}

std::string legend_label(const Comparison& comparison, std::size_t result) {
  return comparison.results[result].label + (comparison.counts.empty() ? "" : " cameras");
}

Figure curves_figure(const Comparison& comparison, const ChannelNoise& baseline,
                     const std::string& unit) {
  Figure figure = deviation_axes(channel_title(baseline) + ": Allan deviation", unit);
  for (const Finding& finding : comparison.findings) {
    if (finding.channel != baseline.name || finding.kind != "worse" || !finding.tau_from) continue;
    figure.span(*finding.tau_from, *finding.tau_to,
                {.label = "worse", .colour = alarm_ink, .opacity = 0.3});
  }
  for (std::size_t i = 0; i < comparison.results.size(); ++i) {
    const ChannelNoise* channel = find_channel(comparison.results[i].result, baseline.name);
    if (channel == nullptr) continue;
    const Curve& curve = channel->allan;
    figure.band(curve.tau, curve.low, curve.high, {.colour = palette(i), .opacity = 0.6});
    figure.line(curve.tau, curve.dev, {.label = legend_label(comparison, i), .colour = palette(i)});
  }
  return figure;
}

void add_point(Figure& figure, double x, const Estimate& y, const Style& style) {
  figure.error_bars({&x, 1}, {&y.low, 1}, {&y.high, 1}, {.colour = style.colour, .size = 1.2});
  figure.points({&x, 1}, {&y.value, 1}, style);
}

/// Nothing if no result shows the law.
std::optional<Figure> count_figure(const Comparison& comparison, const std::string& name, Law law,
                                   const std::string& unit) {
  Figure figure{fmt::format("{}: {} against cameras", name, law_name(law)),
                {"cameras N", true},
                {fmt::format("{} ({})", law_symbol(law), law_unit(law, unit)), true}};
  figure.height = 280;
  std::vector<double> times_count;
  for (std::size_t i = 0; i < comparison.results.size(); ++i) {
    const double count = comparison.counts[i];
    figure.x.ticks.emplace_back(count, format_number(count));
    const ChannelNoise* channel = find_channel(comparison.results[i].result, name);
    if (channel == nullptr || !channel->fit) continue;
    const Estimate& h = channel->fit->model[law];
    if (h.is_absent()) {
      figure.points({&count, 1}, {&h.high, 1},
                    {.label = "upper bound", .colour = faint_ink, .size = 3});
    } else {
      add_point(figure, count, h, {.label = "measured", .colour = palette(0), .size = 3.5});
      times_count.push_back(h.value * count);
    }
  }
  if (times_count.empty()) return std::nullopt;
  std::ranges::sort(figure.x.ticks);
  const auto [fewest, most] = std::ranges::minmax(comparison.counts);
  const double level = median(times_count);
  figure.segment(fewest, level / fewest, most, level / most,
                 {.label = "deviation ∝ 1/√N", .colour = palette(1), .dashed = true});
  return figure;
}

std::optional<Figure> markov_figure(const Comparison& comparison, const std::string& name,
                                    const std::string& unit) {
  Figure figure{name + ": Markov terms", {"Tc (s)", true}, {fmt::format("q ({}/√s)", unit), true}};
  figure.height = 280;
  for (std::size_t i = 0; i < comparison.results.size(); ++i) {
    const ChannelNoise* channel = find_channel(comparison.results[i].result, name);
    if (channel == nullptr || !channel->fit) continue;
    for (const auto& [q, tc] : channel->fit->model.markov) {
      figure.segment(tc.low, q.value, tc.high, q.value, {.colour = palette(i), .size = 1.2});
      add_point(figure, tc.value, q,
                {.label = legend_label(comparison, i), .colour = palette(i), .size = 3.5});
    }
  }
  return figure.marks.empty() ? std::nullopt : std::optional(figure);
}

Document channel_section(const Comparison& comparison, const ChannelNoise& baseline) {
  const std::string unit = noise_unit(baseline, comparison.results.front().result.phase);
  Document section;
  section.figure(curves_figure(comparison, baseline, unit));
  if (const auto figure = markov_figure(comparison, baseline.name, unit)) section.figure(*figure);
  for (const Law law : all_laws) {
    if (comparison.counts.empty()) break;
    if (const auto figure = count_figure(comparison, baseline.name, law, unit))
      section.figure(*figure);
  }
  return section;
}

}  // namespace

Document comparison_summary(const Comparison& comparison) {
  Document summary(
      comparison.counts.empty()
          ? fmt::format("Noise against the baseline '{}'{}", comparison.results.front().label,
                        comparison.baseline_count == 1
                            ? ""
                            : fmt::format(" and {} more", comparison.baseline_count - 1))
          : "Noise against the number of cameras");
  summary.table(results_table(comparison));
  if (!comparison.count_laws.empty()) {
    Table table{{"channel", "exponent (95% interval)", "fits 1/√N"}};
    for (const auto& [channel, exponent] : comparison.count_laws) {
      table.rows.push_back(
          {channel, format_estimate(exponent), exponent.contains(-0.5) ? "yes" : "no"});
    }
    summary.heading(
        "The white noise's deviation as a power of the count; independent, equal cameras give "
        "-0.5");
    summary.table(table);
  }
  if (comparison.findings.empty()) summary.paragraph("Nothing changed beyond chance.");
  add_short_list("Worse", messages(comparison, "worse"), summary);
  add_short_list("Better", messages(comparison, "better"), summary);
  add_short_list("Not compared", messages(comparison, "not_compared"), summary);
  return summary;
}

Document comparison_report(const Comparison& comparison) {
  Document page = comparison_summary(comparison);
  std::vector<const ChannelNoise*> channels;
  for (const ChannelNoise& channel : comparison.results.front().result.channels) {
    if (!channel.allan.tau.empty()) channels.push_back(&channel);
  }
  const auto is_worse = [&](const ChannelNoise* channel) {
    return std::ranges::any_of(comparison.findings, [&](const Finding& finding) {
      return finding.channel == channel->name && finding.kind == "worse";
    });
  };
  std::ranges::stable_partition(channels, is_worse);
  page.heading(channels.size() > most_channels_drawn
                   ? fmt::format("{} of the channels, the worse ones first", most_channels_drawn)
                   : "Each channel");
  for (std::size_t i = 0; i < std::min(channels.size(), most_channels_drawn); ++i) {
    page.folded(channels[i]->name + (is_worse(channels[i]) ? ": worse" : ""),
                channel_section(comparison, *channels[i]),
                i == 0 || (i < 3 && is_worse(channels[i])));
  }
  return page;
}

}  // namespace rigscope
