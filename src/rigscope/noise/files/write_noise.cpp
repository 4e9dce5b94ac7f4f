#include <functional>

#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/imu_figures.hpp"

namespace rigscope {
namespace {

template <class Items, class Convert>
Json list_of(const Items& items, const Convert& convert) {
  Json list = Json::array();
  for (const auto& item : items) list.push_back(std::invoke(convert, item));
  return list;
}

Json curve_json(const Curve& curve) {
  Json json;
  json["estimator"] = estimator_key(curve.estimator);
  json["tau"] = curve.tau;
  json["dev"] = curve.dev;
  json["low"] = curve.low;
  json["high"] = curve.high;
  json["dof"] = curve.dof;
  return json;
}

Json markov_json(const MarkovTerm& term) { return {{"q", term.q}, {"tc", term.tc}}; }

Json fit_json(const ModelFit& fit) {
  Json json;
  json["fits"] = fit.quality.fits;
  json["p_value"] = fit.quality.p_value;
  json["dispersion"] = fit.quality.dispersion;
  json["worst_frequency"] = fit.quality.worst_frequency;
  json["worst_ratio"] = fit.quality.worst_ratio;
  if (fit.quality.band_limit) json["band_limit"] = *fit.quality.band_limit;
  json["markov_bounds"] = list_of(fit.markov_bounds, markov_json);
  return json;
}

Json spectrum_json(const Spectrum& spectrum) {
  Json json;
  json["frequency"] = list_of(spectrum.bins, &SpectralBin::frequency);
  json["density"] = list_of(spectrum.bins, &SpectralBin::density);
  json["leakage"] = list_of(spectrum.bins, &SpectralBin::leakage);
  json["dof"] = list_of(spectrum.bins, &SpectralBin::dof);
  json["has_tone"] = list_of(spectrum.bins, &SpectralBin::has_tone);
  json["tone_limit"] = spectrum.tone_limit;
  return json;
}

Json highlights_json(const Highlights& highlights) {
  Json json;
  json["at_one_frame"] = highlights.at_one_frame;
  json["best_tau"] = highlights.best_tau;
  json["at_best_tau"] = highlights.at_best_tau;
  json["still_falling"] = highlights.still_falling;
  json["dominant"] = list_of(highlights.regimes, [](const Regime& regime) {
    return Json{{"from", regime.from}, {"to", regime.to}, {"term", regime.term}};
  });
  return json;
}

Json imu_json(const ImuFiguresInUnits& shown) {
  Json json;
  json["noise_density"] = shown.figures.noise_density;
  json["bias_instability"] = shown.figures.bias_instability;
  json["random_walk"] = shown.figures.random_walk;
  json["units"] = {{"noise_density", shown.noise_density_unit},
                   {"bias_instability", shown.bias_instability_unit},
                   {"random_walk", shown.random_walk_unit}};
  return json;
}

Json event_json(const NoiseEvent& event) {
  return {{"kind", event_key(event.kind)},
          {"from", event.from},
          {"to", event.to},
          {"size", event.size}};
}

Json channel_json(const ChannelNoise& channel) {
  Json json;
  json["name"] = channel.name;
  json["unit"] = channel.unit;
  json["rate_hz"] = channel.rate_hz;
  json["samples"] = channel.samples;
  json["missing"] = channel.missing;
  json["mean"] = channel.mean;
  json["sd"] = channel.sd;
  json["role"] = role_name(channel.role);
  json["group"] = channel.group;
  json["status"] = status_key(channel.status);
  json["start"] = channel.start;
  json["step"] = channel.step;
  json["outliers"] = channel.outliers;
  json["outlier_times"] = channel.outlier_times;
  json["curve"] = curve_json(channel.curve);
  if (channel.allan.dev != channel.curve.dev) json["allan"] = curve_json(channel.allan);
  json["model"] = channel.fit ? model_json(channel.fit->model) : Json();
  if (channel.fit) json["fit"] = fit_json(*channel.fit);
  if (channel.highlights) json["highlights"] = highlights_json(*channel.highlights);
  if (channel.average) {
    json["average"] = {{"tau", channel.average->tau},
                       {"standard_error", channel.average->standard_error},
                       {"naive", channel.average->naive}};
  }
  if (const auto imu = imu_report(channel)) {
    json["imu"] = imu_json(imu->plain);
    if (imu->datasheet) json["imu_datasheet"] = imu_json(*imu->datasheet);
  }
  if (channel.imu_to_si) json["imu_to_si"] = *channel.imu_to_si;
  json["events"] = list_of(channel.timeline.events, event_json);
  json["spectrum"] = spectrum_json(channel.spectrum);
  return json;
}

Json gaussian_json(const std::string& name, const GaussianSeries& series) {
  Json json;
  json["name"] = name;
  json["mean"] = series.mean;
  json["sd"] = series.sd;
  json["skewness"] = series.normality.skewness;
  json["excess_kurtosis"] = series.normality.excess_kurtosis;
  json["normality_p"] = series.normality.p_value;
  return json;
}

Json pair_json(const GaussianPair& pair) {
  Json json;
  json["unit"] = pair.unit;
  json["first"] = gaussian_json(pair.first_name, pair.first);
  json["second"] = gaussian_json(pair.second_name, pair.second);
  json["distance"] = gaussian_json(pair.first_name + "-" + pair.second_name, pair.distance);
  json["covariance"] = pair.covariance;
  json["correlation"] = pair.correlation;
  json["sigma_a1"] = pair.sigma_a1;
  json["sigma_a2"] = pair.sigma_a2;
  json["sigma_b"] = pair.sigma_b;
  json["sigma_c"] = pair.sigma_c;
  return json;
}

Json finding_json(const Finding& finding) {
  Json json;
  json["label"] = finding.label;
  json["against"] = finding.against;
  json["channel"] = finding.channel;
  json["kind"] = finding.kind;
  json["cause"] = finding.cause;
  json["message"] = finding.message;
  if (finding.ratio) json["ratio"] = *finding.ratio;
  if (finding.tau_from) json["tau_from"] = *finding.tau_from;
  if (finding.tau_to) json["tau_to"] = *finding.tau_to;
  return json;
}

Json compared_json(const LabelledResult& compared) {
  Json json;
  json["label"] = compared.label;
  json["file"] = compared.result.source;
  json["channels"] = list_of(compared.result.channels, [](const ChannelNoise& channel) {
    return Json{{"name", channel.name},
                {"unit", channel.unit},
                {"model", channel.fit ? model_json(channel.fit->model) : Json()}};
  });
  return json;
}

}  // namespace

Json model_json(const NoiseModel& model) {
  Json json;
  for (const Law law : all_laws) json[std::string(law_key(law))] = model[law];
  json["markov"] = list_of(model.markov, markov_json);
  json["periodic"] = list_of(model.periodic, [](const Tone& tone) {
    return Json{{"amplitude", tone.amplitude}, {"frequency", tone.frequency}};
  });
  return json;
}

Json noise_json(const NoiseResult& result) {
  Json json = result_header(noise_format, noise_format_version, result.warnings);
  json["file"] = result.source;
  json["phase"] = result.phase;
  json["solver"] = result.solver == NoiseSolver::anneal_ants ? "anneal-ants" : "default";
  json["channels"] = list_of(result.channels, channel_json);
  json["pairs"] = list_of(result.pairs, pair_json);
  return json;
}

Json comparison_json(const Comparison& comparison) {
  Json json = result_header("rigscope.compare", 1, comparison.warnings);
  json["findings"] = list_of(comparison.findings, finding_json);
  json["counts"] = comparison.counts;
  json["count_laws"] = list_of(comparison.count_laws, [](const CountLaw& law) {
    return Json{{"channel", law.channel}, {"exponent", law.exponent}};
  });
  json["results"] = list_of(comparison.results, compared_json);
  return json;
}

}  // namespace rigscope
