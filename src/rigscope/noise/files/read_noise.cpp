#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/noise/files/noise_file.hpp"

// Few fields are required, so that a person or another tool can write a model.

namespace rigscope {
namespace {

const Json& list_at(const Json& json, const char* key) {
  static const Json empty = Json::array();
  if (!json.contains(key)) return empty;
  if (!json[key].is_array()) throw InputError(R"("{}" must be a list)", key);
  return json[key];
}

std::vector<double> numbers(const Json& json, const char* key) {
  return list_at(json, key).get<std::vector<double>>();
}

double number(const Json& json, const char* key, double fallback) {
  return json.contains(key) ? number_or(json[key], fallback) : fallback;
}

std::size_t count(const Json& json, const char* key) {
  const double value = number(json, key, 0);
  if (!(value >= 0 && value < 1e15)) throw InputError(R"("{}" must be a count)", key);
  return static_cast<std::size_t>(value);
}

/// A plain number stands for an exact value.
Estimate estimate(const Json& json, const char* key) {
  if (!json.at(key).is_number()) return json[key].get<Estimate>();
  const double value = json[key];
  return {value, value, value};
}

template <class Enum, class Key>
Enum enum_from_key(const std::string& text, Enum last, const Key& key) {
  for (int i = 0; i <= static_cast<int>(last); ++i) {
    if (key(static_cast<Enum>(i)) == text) return static_cast<Enum>(i);
  }
  throw InputError(R"("{}" is not a value that this release knows)", text);
}

Curve read_curve(const Json& json) {
  Curve curve{estimator_from_key(json.value("estimator", "oadev")),
              numbers(json, "tau"),
              numbers(json, "dev"),
              numbers(json, "low"),
              numbers(json, "high"),
              numbers(json, "dof")};
  const std::size_t size = curve.tau.size();
  const bool is_whole =
      curve.dev.size() == size && curve.low.size() == size && curve.high.size() == size;
  // Where they are not given: ln dev has the standard error 1 / √(2 dof).
  for (std::size_t i = curve.dof.size(); is_whole && i < size; ++i) {
    curve.dof.push_back(2 * square(z95 / std::log(curve.high[i] / curve.low[i])));
  }
  const auto is_positive = [](double x) { return x > 0 && std::isfinite(x); };
  if (!is_whole || curve.dof.size() != size || !std::ranges::all_of(curve.tau, is_positive) ||
      !std::ranges::all_of(curve.dof, is_positive)) {
    throw InputError(
        "a curve's lists must be equally long, with τ and degrees of freedom above zero");
  }
  return curve;
}

std::vector<MarkovTerm> read_markov(const Json& list) {
  std::vector<MarkovTerm> terms;
  for (const Json& term : list) {
    terms.push_back({estimate(term, "q"), estimate(term, "tc")});
    if (!(terms.back().tc.value > 0)) throw InputError(R"("tc" must be above zero)");
  }
  return terms;
}

ModelFit read_fit(const Json& model, const Json& about) {
  ModelFit fit;
  for (const Law law : all_laws) {
    const std::string key(law_key(law));
    if (model.contains(key)) fit.model[law] = estimate(model, key.c_str());
    if (fit.model[law].value < 0) throw InputError(R"("{}" must not be negative)", key);
  }
  fit.model.markov = read_markov(list_at(model, "markov"));
  for (const Json& tone : list_at(model, "periodic")) {
    fit.model.periodic.push_back({estimate(tone, "amplitude"), estimate(tone, "frequency")});
  }
  fit.quality = {about.value("fits", true), number(about, "p_value", 1),
                 number(about, "dispersion", 1), number(about, "worst_frequency", 0),
                 number(about, "worst_ratio", 1)};
  if (about.contains("band_limit")) fit.quality.band_limit = about["band_limit"].get<double>();
  fit.markov_bounds = read_markov(list_at(about, "markov_bounds"));
  return fit;
}

Spectrum read_spectrum(const Json& json, const ChannelNoise& channel) {
  Spectrum spectrum{.rate_hz = channel.rate_hz,
                    .duration = channel.duration(),
                    .tone_limit = number(json, "tone_limit", 0)};
  for (std::size_t i = 0; i < list_at(json, "frequency").size(); ++i) {
    spectrum.bins.push_back({json["frequency"][i], json.at("density").at(i),
                             json.at("leakage").at(i), json.at("dof").at(i),
                             json.at("has_tone").at(i)});
  }
  return spectrum;
}

Highlights read_highlights(const Json& json) {
  Highlights highlights{estimate(json, "at_one_frame"), json.at("best_tau"),
                        estimate(json, "at_best_tau"), json.at("still_falling")};
  for (const Json& regime : list_at(json, "dominant")) {
    highlights.regimes.push_back({regime.at("from"), regime.at("to"), regime.at("term")});
  }
  return highlights;
}

ChannelNoise read_channel(const Json& json) {
  ChannelNoise channel{
      .name = json.at("name"),
      .unit = json.value("unit", ""),
      .role = enum_from_key(json.value("role", "unknown"), Role::orientation, role_name),
      .group = json.value("group", ""),
      .rate_hz = json.at("rate_hz"),
      .start = number(json, "start", 0),
      .samples = count(json, "samples"),
      .missing = count(json, "missing"),
      .mean = json.contains("mean") ? number_or(json["mean"], missing_value) : 0,
      .sd = number(json, "sd", missing_value),
      .step = number(json, "step", 0),
      .status = enum_from_key(json.value("status", "still"), ChannelStatus::too_short, status_key),
      .outliers = count(json, "outliers"),
      .outlier_times = numbers(json, "outlier_times")};
  if (!(channel.rate_hz > 0)) throw InputError(R"("rate_hz" must be above zero)");
  const auto has = [&](const char* key) { return json.contains(key) && !json[key].is_null(); };
  if (has("curve")) channel.curve = read_curve(json["curve"]);
  channel.allan = has("allan") ? read_curve(json["allan"]) : channel.curve;
  if (has("model"))
    channel.fit = read_fit(json["model"], has("fit") ? json["fit"] : Json::object());
  if (has("spectrum")) channel.spectrum = read_spectrum(json["spectrum"], channel);
  if (has("highlights")) channel.highlights = read_highlights(json["highlights"]);
  if (has("average")) {
    const Json& average = json["average"];
    channel.average = {average.at("tau"), estimate(average, "standard_error"), average.at("naive")};
  }
  if (has("imu_to_si")) channel.imu_to_si = json["imu_to_si"].get<double>();
  for (const Json& event : list_at(json, "events")) {
    channel.timeline.events.push_back(
        {enum_from_key(event.at("kind"), NoiseEvent::Kind::drift, event_key), event.at("from"),
         event.at("to"), estimate(event, "size")});
  }
  return channel;
}

GaussianSeries read_gaussian(const Json& json) {
  return {estimate(json, "mean"),
          estimate(json, "sd"),
          {json.at("skewness"), json.at("excess_kurtosis"), json.at("normality_p")}};
}

GaussianPair read_pair(const Json& json) {
  return {json.at("first").at("name"),
          json.at("second").at("name"),
          json.at("unit"),
          read_gaussian(json["first"]),
          read_gaussian(json["second"]),
          read_gaussian(json.at("distance")),
          estimate(json, "covariance"),
          estimate(json, "correlation"),
          estimate(json, "sigma_a1"),
          estimate(json, "sigma_a2"),
          estimate(json, "sigma_b"),
          estimate(json, "sigma_c")};
}

}  // namespace

NoiseResult noise_from_json(const Json& json, const std::string& source) {
  check_format(json, source, noise_format, noise_format_version);
  return convert_json(source, [&] {
    NoiseResult result{.source = json.value("file", source),
                       .phase = json.value("phase", false),
                       .solver = json.value("solver", "") == "anneal-ants"
                                     ? NoiseSolver::anneal_ants
                                     : NoiseSolver::whittle,
                       .warnings = list_at(json, "warnings").get<std::vector<std::string>>()};
    for (const Json& channel : list_at(json, "channels")) {
      const std::string place = fmt::format("channel {}", result.channels.size() + 1);
      result.channels.push_back(convert_json(place, [&] { return read_channel(channel); }));
    }
    if (result.channels.empty()) throw InputError(R"(it has no "channels")");
    for (const Json& pair : list_at(json, "pairs")) result.pairs.push_back(read_pair(pair));
    return result;
  });
}

NoiseResult read_noise_result(const std::string& path) {
  return noise_from_json(read_result(path, noise_format, noise_format_version), path);
}

}  // namespace rigscope
