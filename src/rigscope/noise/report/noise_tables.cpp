#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/imu_figures.hpp"
#include "rigscope/noise/report/parts.hpp"

namespace rigscope::noise {
namespace {

std::string bracketed(const std::string& unit) {
  return unit.find('/') == std::string::npos ? unit : "(" + unit + ")";
}

/// "0.0091 ±0.3%": short enough for a wide table.
std::string with_margin(const Estimate& estimate) {
  if (estimate.is_absent()) return format_estimate(estimate);
  const double percent = 50 * (estimate.high - estimate.low) / estimate.value;
  return fmt::format("{} ±{}%", format_number(estimate.value),
                     format_number(percent, percent < 1 ? 1 : 2));
}

}  // namespace

std::string noise_unit(const ChannelNoise& channel, bool phase) {
  return (channel.unit.empty() ? "unit" : channel.unit) + (phase ? "/s" : "");
}

std::string channel_title(const ChannelNoise& channel) {
  const std::string sensor(role_name(channel.role));
  const bool is_told =
      channel.role == Role::unknown || lower_case(channel.name).find(sensor) != std::string::npos;
  return is_told ? channel.name : channel.name + " (" + sensor + ")";
}

std::string law_symbol(Law law) {
  constexpr std::array symbols{"h₋₂", "h₋₁", "h₀", "h₁", "h₂"};
  return symbols.at(static_cast<std::size_t>(law));
}

std::string law_unit(Law law, const std::string& unit) {
  constexpr std::array per_hertz{"·Hz", "", "/Hz", "/Hz²", "/Hz³"};
  return bracketed(unit) + "²" + per_hertz.at(static_cast<std::size_t>(law));
}

Table overview_table(const NoiseResult& result) {
  Table table{{"channel", "unit", "one frame", "best average", "noise there", "SD", "outliers",
               "missing", ""}};
  for (const ChannelNoise& channel : result.channels) {
    if (channel.status == ChannelStatus::empty) continue;  // A warning names these.
    std::vector<std::string> row{channel.name, channel.unit.empty() && !result.phase
                                                   ? "–"
                                                   : noise_unit(channel, result.phase)};
    if (const auto& highlights = channel.highlights) {
      row.insert(row.end(),
                 {with_margin(highlights->at_one_frame),
                  (highlights->still_falling ? "≥ " : "") + format_duration(highlights->best_tau),
                  with_margin(highlights->at_best_tau)});
    }
    row.resize(5, "–");
    std::string status(channel.status == ChannelStatus::still ? "" : status_key(channel.status));
    std::ranges::replace(status, '_', ' ');
    row.insert(row.end(), {format_number(channel.sd), format_count(channel.outliers),
                           format_count(channel.missing), status});
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table model_table(const ChannelNoise& channel, bool phase) {
  const std::string unit = noise_unit(channel, phase);
  const NoiseModel& model = channel.fit->model;
  Table table{{"term", "coefficient (95% interval)", "unit", ""}};
  for (const Law law : all_laws) {
    table.rows.push_back({law_name(law) + " " + law_symbol(law), format_estimate(model[law]),
                          law_unit(law, unit), model[law].is_absent() ? "not seen" : ""});
  }
  const std::string phase_unit = !phase ? unit + "·s" : noise_unit(channel, false);
  if (const Estimate& h = model[Law::violet]; phase && h.value > 0) {
    const Estimate sd = Estimate{std::sqrt(h.value), std::sqrt(h.low), std::sqrt(h.high)}.scaled(
        std::sqrt(channel.rate_hz / 8) / pi);
    table.rows.push_back({"  as white phase noise, SD", format_estimate(sd), phase_unit, ""});
  }
  for (const auto& [sd, tc] : model.phase_markov)
    table.rows.push_back({"Markov in phase, SD", format_estimate(sd), phase_unit,
                          "Tc " + format_estimate(tc) + " s"});
  for (const auto& [q, tc] : model.markov) {
    table.rows.push_back(
        {"Markov q", format_estimate(q), unit + "/√s", "Tc " + format_estimate(tc) + " s"});
  }
  for (const auto& [tone, harmonics] : tone_families(model.periodic, channel.rate_hz)) {
    table.rows.push_back({"tone", format_estimate(tone.amplitude), unit,
                          (wanders(tone, channel) ? "wandering about " : "at ") +
                              format_estimate(tone.frequency) + " Hz"});
    for (const auto& [order, harmonic] : harmonics)
      table.rows.push_back({fmt::format("  its harmonic {}", order),
                            format_estimate(harmonic.amplitude), unit,
                            "at " + format_quantity(harmonic.frequency.value, "Hz", 4)});
  }
  if (model.periodic.empty() && channel.spectrum.tone_limit > 0) {
    table.rows.push_back(
        {"tone", format_estimate(Estimate::absent(channel.spectrum.tone_limit)), unit, "not seen"});
  }
  if (model.filter)
    table.rows.push_back({"low-pass cutoff", format_estimate(model.filter->cutoff), "Hz",
                          "behind all terms but tones"});
  if (channel.drift)
    table.rows.push_back({"drift", format_estimate(*channel.drift), unit + "/s", "taken out"});
  return table;
}

Table curve_table(const ChannelNoise& channel, bool phase) {
  const Curve& curve = channel.curve;
  const std::string unit =
      noise_unit(channel, phase) + (curve.estimator == Estimator::tdev ? "·s" : "");
  Table table{{"τ (s)", fmt::format("{} ({})", estimator_name(curve.estimator), unit),
               format_number(100 * curve.confidence) + "% from", "to", "noise type"}};
  for (std::size_t i = 0; i < curve.tau.size(); ++i) {
    table.rows.push_back({format_number(curve.tau[i], 6), format_number(curve.dev[i], 7),
                          format_number(curve.low[i], 4), format_number(curve.high[i], 4),
                          curve.alpha.empty() ? "" : law_name(all_laws.at(curve.alpha[i] + 2))});
  }
  return table;
}

Table pair_table(const GaussianPair& pair) {
  Table table{{"", pair.unit.empty() ? "value (95% interval)" : pair.unit + " (95% interval)", ""}};
  constexpr double normality_level =
      0.01;  // Three series share a table, so 5% would often mislead.
  const auto add_series = [&](const std::string& name, const GaussianSeries& series) {
    const Normality& shape = series.normality;
    table.rows.push_back({"mean of " + name, format_estimate(series.mean), ""});
    table.rows.push_back({"SD of " + name, format_estimate(series.sd),
                          shape.p_value > normality_level
                              ? "consistent with normal"
                              : fmt::format("not normal: skewness {}, excess kurtosis {}",
                                            format_number(shape.skewness, 2),
                                            format_number(shape.excess_kurtosis, 2))});
  };
  add_series(pair.first_name, pair.first);
  add_series(pair.second_name, pair.second);
  table.rows.push_back({"covariance", format_estimate(pair.covariance), "in the unit squared"});
  table.rows.push_back({"correlation", format_estimate(pair.correlation), "no unit"});
  add_series("the distance", pair.distance);
  table.rows.push_back({"σ_A1", format_estimate(pair.sigma_a1),
                        "if both were like " + pair.first_name + ", and independent"});
  table.rows.push_back({"σ_A2", format_estimate(pair.sigma_a2),
                        "if both were like " + pair.second_name + ", and independent"});
  table.rows.push_back({"σ_B", format_estimate(pair.sigma_b), "if they were independent"});
  table.rows.push_back({"σ_C", format_estimate(pair.sigma_c), "with their covariance"});
  return table;
}

Table imu_table(const NoiseResult& result, bool datasheet_units) {
  Table table{{"channel", "noise density", "", "bias instability", "", "random walk", ""}};
  for (const ChannelNoise& channel : result.channels) {
    const auto imu = imu_report(channel);
    if (!imu || (datasheet_units && !imu->datasheet)) continue;
    const ImuFiguresInUnits& shown = datasheet_units ? *imu->datasheet : imu->plain;
    table.rows.push_back({channel.name, with_margin(shown.figures.noise_density),
                          shown.noise_density_unit, with_margin(shown.figures.bias_instability),
                          shown.bias_instability_unit, with_margin(shown.figures.random_walk),
                          shown.random_walk_unit});
  }
  return table;
}

Table read_off_table(const NoiseResult& result) {
  Table table{{"channel", "at 1 s", "", "minimum", "at τ", "minimum / 0.664", ""}};
  for (const ChannelNoise& channel : result.channels) {
    const auto imu = imu_report(channel);
    if (!imu || !imu->plain.minimum) continue;
    const ImuFiguresInUnits& shown = imu->datasheet.value_or(imu->plain);
    const std::string bound = channel.highlights->still_falling ? "≤ " : "";
    table.rows.push_back(
        {channel.name, shown.at_one_second ? with_margin(*shown.at_one_second) : "–",
         shown.noise_density_unit, bound + with_margin(*shown.minimum),
         format_duration(channel.highlights->minimum_tau),
         bound + with_margin(*shown.minimum_over_0664), shown.bias_instability_unit});
  }
  return table;
}

}  // namespace rigscope::noise
