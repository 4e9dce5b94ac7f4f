
#include "rigscope/core/sequences.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/imu_figures.hpp"

namespace rigscope {
namespace {

Json curve_json(const Curve& curve) {
  return {{"estimator", estimator_key(curve.estimator)},
          {"tau", curve.tau},
          {"dev", curve.dev},
          {"low", curve.low},
          {"high", curve.high},
          {"dof", curve.dof}};
}

Json markov_json(const MarkovTerm& term) { return {{"q", term.q}, {"tc", term.tc}}; }

Json fit_json(const ModelFit& fit) {
  Json json{{"fits", fit.quality.fits},
            {"p_value", fit.quality.p_value},
            {"dispersion", fit.quality.dispersion},
            {"worst_frequency", fit.quality.worst_frequency},
            {"worst_ratio", fit.quality.worst_ratio}};
  if (fit.quality.band_limit) json["band_limit"] = *fit.quality.band_limit;
  json["markov_bounds"] = values_of(fit.markov_bounds, markov_json);
  return json;
}

Json spectrum_json(const Spectrum& spectrum) {
  return {{"frequency", values_of(spectrum.bins, &SpectralBin::frequency)},
          {"density", values_of(spectrum.bins, &SpectralBin::density)},
          {"leakage", values_of(spectrum.bins, &SpectralBin::leakage)},
          {"dof", values_of(spectrum.bins, &SpectralBin::dof)},
          {"has_tone", values_of(spectrum.bins, &SpectralBin::has_tone)},
          {"tone_limit", spectrum.tone_limit}};
}

Json highlights_json(const Highlights& highlights) {
  const auto regime_json = [](const Regime& regime) {
    return Json{{"from", regime.from}, {"to", regime.to}, {"term", regime.term}};
  };
  return {{"at_one_frame", highlights.at_one_frame},
          {"best_tau", highlights.best_tau},
          {"at_best_tau", highlights.at_best_tau},
          {"still_falling", highlights.still_falling},
          {"dominant", values_of(highlights.regimes, regime_json)}};
}

Json imu_json(const ImuFiguresInUnits& shown) {
  return {{"noise_density", shown.figures.noise_density},
          {"bias_instability", shown.figures.bias_instability},
          {"random_walk", shown.figures.random_walk},
          {"units",
           {{"noise_density", shown.noise_density_unit},
            {"bias_instability", shown.bias_instability_unit},
            {"random_walk", shown.random_walk_unit}}}};
}

Json event_json(const NoiseEvent& event) {
  return {{"kind", event_key(event.kind)},
          {"from", event.from},
          {"to", event.to},
          {"size", event.size}};
}

Json channel_json(const ChannelNoise& channel) {
  Json json{{"name", channel.name},
            {"unit", channel.unit},
            {"rate_hz", channel.rate_hz},
            {"samples", channel.samples},
            {"missing", channel.missing},
            {"mean", channel.mean},
            {"sd", channel.sd},
            {"role", role_name(channel.role)},
            {"group", channel.group},
            {"status", status_key(channel.status)},
            {"start", channel.start},
            {"step", channel.step},
            {"outliers", channel.outliers},
            {"outlier_times", channel.outlier_times},
            {"curve", curve_json(channel.curve)}};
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
  json["events"] = values_of(channel.timeline.events, event_json);
  json["spectrum"] = spectrum_json(channel.spectrum);
  return json;
}

Json gaussian_json(const std::string& name, const GaussianSeries& series) {
  return {{"name", name},
          {"mean", series.mean},
          {"sd", series.sd},
          {"skewness", series.normality.skewness},
          {"excess_kurtosis", series.normality.excess_kurtosis},
          {"normality_p", series.normality.p_value}};
}

Json pair_json(const GaussianPair& pair) {
  return {{"unit", pair.unit},
          {"first", gaussian_json(pair.first_name, pair.first)},
          {"second", gaussian_json(pair.second_name, pair.second)},
          {"distance", gaussian_json(pair.first_name + "-" + pair.second_name, pair.distance)},
          {"covariance", pair.covariance},
          {"correlation", pair.correlation},
          {"sigma_a1", pair.sigma_a1},
          {"sigma_a2", pair.sigma_a2},
          {"sigma_b", pair.sigma_b},
          {"sigma_c", pair.sigma_c}};
}

Json finding_json(const Finding& finding) {
  Json json{{"label", finding.label}, {"against", finding.against}, {"channel", finding.channel},
            {"kind", finding.kind},   {"cause", finding.cause},     {"message", finding.message}};
  if (finding.ratio) json["ratio"] = *finding.ratio;
  if (finding.tau_from) json["tau_from"] = *finding.tau_from;
  if (finding.tau_to) json["tau_to"] = *finding.tau_to;
  return json;
}

Json compared_json(const LabelledResult& compared) {
  const auto model_of = [](const ChannelNoise& channel) {
    return Json{{"name", channel.name},
                {"unit", channel.unit},
                {"model", channel.fit ? model_json(channel.fit->model) : Json()}};
  };
  return {{"label", compared.label},
          {"file", compared.result.source},
          {"channels", values_of(compared.result.channels, model_of)}};
}

}  // namespace

Json model_json(const NoiseModel& model) {
  Json json;
  for (const Law law : all_laws) json[std::string(law_key(law))] = model[law];
  json["markov"] = values_of(model.markov, markov_json);
  json["periodic"] = values_of(model.periodic, [](const Tone& tone) {
    return Json{{"amplitude", tone.amplitude}, {"frequency", tone.frequency}};
  });
  return json;
}

Json noise_json(const NoiseResult& result) {
  Json json = result_header(noise_format, noise_format_version, result.warnings);
  json["file"] = result.source;
  json["phase"] = result.phase;
  json["solver"] = result.solver == NoiseSolver::anneal_ants ? "anneal-ants" : "default";
  json["channels"] = values_of(result.channels, channel_json);
  json["pairs"] = values_of(result.pairs, pair_json);
  return json;
}

Json comparison_json(const Comparison& comparison) {
  Json json = result_header("rigscope.compare", 1, comparison.warnings);
  json["findings"] = values_of(comparison.findings, finding_json);
  json["counts"] = comparison.counts;
  json["count_laws"] = values_of(comparison.count_laws, [](const CountLaw& law) {
    return Json{{"channel", law.channel}, {"exponent", law.exponent}};
  });
  json["results"] = values_of(comparison.results, compared_json);
  return json;
}

}  // namespace rigscope
