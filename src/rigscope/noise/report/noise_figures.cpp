#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/report/parts.hpp"

namespace rigscope::noise {
namespace {

void add_measured(Figure& figure, const Curve& curve) {
  figure.band(curve.tau, curve.low, curve.high,
              {.label = format_number(100 * curve.confidence) + "% band", .colour = palette(0)});
  figure.points(curve.tau, curve.dev, {.label = "measured", .colour = palette(0), .size = 2});
  figure.y.min = moments(curve.low).min / 2.5;
  figure.y.max = moments(curve.high).max * 1.3;
}

void add_events(Figure& figure, const ChannelNoise& channel) {
  for (const NoiseEvent& event : channel.timeline.events) {
    std::string label(event_key(event.kind));
    std::ranges::replace(label, '_', '-');
    const std::array<std::size_t, 4> colours{4, 3, 2, 2};
    figure.span(event.from, event.to,
                {.label = label,
                 .colour = palette(colours.at(static_cast<std::size_t>(event.kind))),
                 .opacity = event.to - event.from > channel.duration() / 30 ? 0.6 : 3.0});
  }
}

Axis time_axis(const ChannelNoise& channel) {
  return {.label = "time (s)", .min = channel.start, .max = channel.start + channel.duration()};
}

std::vector<double> shifted(std::vector<double> values, double origin) {
  for (double& value : values) value -= origin;
  return values;
}

}  // namespace

Figure deviation_axes(std::string title, const std::string& unit) {
  return {std::move(title),
          {"averaging time τ (s)", true},
          {fmt::format("deviation ({})", unit), true}};
}

Figure allan_figure(const ChannelNoise& channel, bool phase) {
  Figure figure =
      deviation_axes(channel_title(channel) + ": Allan deviation", noise_unit(channel, phase));
  const Curve& curve = channel.allan;
  add_measured(figure, curve);
  if (!channel.fit || channel.status == ChannelStatus::moving) return figure;
  std::vector<std::vector<TermVariance>> terms;
  std::vector<double> total;
  for (const double tau : curve.tau) {
    terms.push_back(term_allan_variances(channel.fit->model, tau, channel.rate_hz));
    double sum = 0;
    for (const TermVariance& term : terms.back()) sum += term.variance;
    total.push_back(std::sqrt(sum));
  }
  figure.line(curve.tau, total, {.label = "model", .colour = ink, .size = 1.3});
  std::size_t drawn = 0;
  for (std::size_t k = 0; k < terms.front().size() && terms.front().size() > 1; ++k) {
    std::vector<double> dev;
    bool matters = false;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      dev.push_back(std::sqrt(terms[i][k].variance));
      matters = matters || (dev.back() > 0.1 * total[i] && dev.back() > *figure.y.min);
    }
    if (!matters || drawn == 7) continue;
    figure.line(
        curve.tau, dev,
        {.label = terms.front()[k].name, .colour = palette(++drawn), .size = 1.3, .dashed = true});
  }
  return figure;
}

Figure estimator_figure(const ChannelNoise& channel, bool phase) {
  const Estimator estimator = channel.curve.estimator;
  Figure figure =
      deviation_axes(fmt::format("{}: {}", channel_title(channel), estimator_name(estimator)),
                     noise_unit(channel, phase) + (estimator == Estimator::tdev ? "·s" : ""));
  add_measured(figure, channel.curve);
  return figure;
}

Figure spectrum_figure(const ChannelNoise& channel, bool phase) {
  const std::string unit = law_unit(Law::white, noise_unit(channel, phase));
  Figure figure{channel_title(channel) + ": spectrum",
                {"frequency (Hz)", true},
                {"density (" + unit + ")", true}};
  const std::vector<double> frequency = values_of(channel.spectrum.bins, &SpectralBin::frequency);
  const std::vector<double> density = values_of(channel.spectrum.bins, &SpectralBin::density);
  std::vector<double> model;
  for (const SpectralBin& bin : channel.spectrum.bins) {
    const bool is_modelled = channel.fit && channel.status != ChannelStatus::moving &&
                             bin.frequency <= channel.fit->quality.band_limit.value_or(infinity);
    model.push_back(is_modelled ? model_density(channel.fit->model, bin.frequency, channel.rate_hz)
                                : missing_value);
  }
  figure.line(frequency, density, {.label = "measured (Welch)", .size = 1.3});
  if (moments(model).count > 0)
    figure.line(frequency, model, {.label = "model", .colour = ink, .size = 1.3});
  for (const Tone& tone : channel.spectrum.tones) {
    double peak = 0;
    for (const SpectralBin& bin : channel.spectrum.bins) {
      if (bin.has_tone && std::abs(bin.frequency / tone.frequency.value - 1) < 0.15)
        peak = std::max(peak, bin.density);
    }
    figure.points({&tone.frequency.value, 1}, {&peak, 1},
                  {.label = "tone", .colour = palette(1), .size = 3.5});
    if (channel.spectrum.tones.size() == 1)
      figure.text(tone.frequency.value, peak, format_quantity(tone.frequency.value, "Hz", 4));
  }
  return figure;
}

Figure signal_figure(const ChannelNoise& channel, bool phase) {
  const SignalOutline& outline = channel.outline;
  const double centre = phase ? 0 : channel.mean;
  Figure figure{channel_title(channel) + ": signal",
                time_axis(channel),
                {fmt::format("{} ({})", phase ? "rate of change" : "from the mean",
                             noise_unit(channel, phase))}};
  figure.height = 260;
  const std::vector<double> values = shifted(outline.value, centre);
  figure.line(outline.time, values, {.label = "cleaned", .size = 1.5});
  if (!outline.outlier_value.empty()) {
    // A wild outlier stands at the edge rather than flattening the signal.
    const Moments range = moments(values);
    std::vector<double> outliers = shifted(outline.outlier_value, centre);
    for (double& x : outliers)
      x = std::clamp(x, 2 * range.min - range.max, 2 * range.max - range.min);
    figure.points(channel.outlier_times, outliers,
                  {.label = format_count(channel.outliers, "outlier") + " (far ones at the edge)",
                   .colour = alarm_ink,
                   .size = 1.6});
  }
  add_events(figure, channel);
  return figure;
}

Figure timeline_figure(const ChannelNoise& channel, bool phase) {
  Figure figure{channel_title(channel) + ": Allan deviation over time",
                time_axis(channel),
                {fmt::format("deviation ({})", noise_unit(channel, phase)), true}};
  figure.height = 260;
  for (const DeviationOverTime& series : channel.timeline.deviations) {
    if (series.time.size() >= 8)
      figure.line(series.time, series.dev,
                  {.label = "τ = " + format_duration(series.tau), .size = 1.3});
  }
  add_events(figure, channel);
  return figure;
}

Figure overlay_figure(const std::vector<const ChannelNoise*>& channels, bool phase) {
  const std::string unit = noise_unit(*channels.front(), phase);
  const ChannelNoise& first = *channels.front();
  const bool one_group =
      !first.group.empty() &&
      std::ranges::count(channels, first.group, &ChannelNoise::group) == std::ssize(channels);
  const bool one_role =
      first.role != Role::unknown &&
      std::ranges::count(channels, first.role, &ChannelNoise::role) == std::ssize(channels);
  const std::string sensor = one_role    ? std::string(role_name(first.role)) + " "
                             : one_group ? first.group + " "
                                         : "";
  Figure figure = deviation_axes(
      fmt::format("Allan deviation of {}", channels.size() == 1
                                               ? channel_title(*channels.front())
                                               : format_count(channels.size(), sensor + "channel")),
      unit);
  const std::size_t coloured = channels.size() > 8 ? 4 : channels.size();
  for (std::size_t i = coloured; i < channels.size(); ++i) {
    figure.line(channels[i]->allan.tau, channels[i]->allan.dev,
                {.label = "the others", .colour = faint_ink, .size = 0.8, .opacity = 0.4});
  }
  for (std::size_t i = 0; i < coloured; ++i)
    figure.line(channels[i]->allan.tau, channels[i]->allan.dev, {.label = channels[i]->name});
  return figure;
}

std::vector<Figure> pair_figures(const GaussianPair& pair) {
  const std::string unit = pair.unit.empty() ? "unit" : pair.unit;
  const std::string name = pair.first_name + "-" + pair.second_name;
  Figure positions{name + ": positions along their line",
                   {fmt::format("from the mean ({})", unit)},
                   {.label = fmt::format("probability density (1/{})", unit), .min = 0}};
  Figure distance = positions;
  distance.title = name + ": distance";
  const auto add = [](Figure& figure, const GaussianSeries& series, const std::string& label) {
    figure.line(shifted(series.density.value, series.mean.value), series.density.density,
                {.label = label});
  };
  add(positions, pair.first, pair.first_name);
  add(positions, pair.second, pair.second_name);
  add(distance, pair.distance, "measured");
  const std::vector<double> offsets =
      shifted(pair.distance.density.value, pair.distance.mean.value);
  for (const auto& [label, sd] : {std::pair("normal with σ_C", pair.sigma_c.value),
                                  std::pair("normal with σ_B", pair.sigma_b.value)}) {
    std::vector<double> normal;
    for (const double x : offsets)
      normal.push_back(std::exp(-square(x / sd) / 2) / (sd * std::sqrt(2 * pi)));
    distance.line(offsets, normal, {.label = label, .dashed = true});
  }
  return {positions, distance};
}

}  // namespace rigscope::noise
