#include "rigscope/noise/files/noise_file.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/noise/files/fields.hpp"
#include "rigscope/noise/imu_figures.hpp"

// Few fields are required, so that a person or another tool can write a model.

namespace rigscope::noise {

void fields(auto& io, Curve& curve) {
  io.word("estimator", curve.estimator, Estimator::totdev, estimator_key);
  io.has("tau", curve.tau);
  io.has("dev", curve.dev);
  io.has("low", curve.low);
  io.has("high", curve.high);
  io.has("dof", curve.dof);
  io.lists("variation", curve.variation);
  io.lists("alpha", curve.alpha);
  io.has("confidence", curve.confidence);
  const std::size_t size = curve.tau.size();
  const bool is_whole =
      curve.dev.size() == size && curve.low.size() == size && curve.high.size() == size;
  // Where they are not given: ln dev has the standard error 1 / √(2 dof).
  for (std::size_t i = curve.dof.size(); is_whole && i < size; ++i)
    curve.dof.push_back(2 * square(z95 / std::log(curve.high[i] / curve.low[i])));
  const auto is_positive = [](double x) { return x > 0 && std::isfinite(x); };
  if (!is_whole || curve.dof.size() != size || !std::ranges::all_of(curve.tau, is_positive) ||
      !std::ranges::all_of(curve.dof, is_positive)) {
    throw InputError(
        "a curve's lists must be equally long, with τ and degrees of freedom above zero");
  }
  const auto is_exponent = [](int alpha) { return std::abs(alpha) <= 2; };
  if ((!curve.variation.empty() && curve.variation.size() != size) ||
      (!curve.alpha.empty() && curve.alpha.size() != size) ||
      !std::ranges::all_of(curve.alpha, is_exponent))
    throw InputError(
        R"(a curve's "variation" and "alpha" must be as long as "tau", with α from -2 to 2)");
}

void fields(auto& io, PhaseMarkovTerm& term) {
  io.needs("sd", term.sd);
  io.needs("tc", term.tc);
  if (!(term.tc.value > 0)) throw InputError(R"("tc" must be above zero)");
}

void fields(auto& io, SensorFilter& filter) {
  io.needs("cutoff", filter.cutoff);
  io.needs("shape", filter.shape);
  io.has("floor", filter.floor);
  if (!(filter.cutoff.value > 0 && std::ranges::min(filter.shape) >= 0 && filter.floor >= 0 &&
        filter.floor <= 1))
    throw InputError(
        "a filter needs a cutoff above zero, no negative shape, and a floor from 0 to 1");
}

void fields(auto& io, MarkovTerm& term) {
  io.needs("q", term.q);
  io.needs("tc", term.tc);
  if (!(term.tc.value > 0)) throw InputError(R"("tc" must be above zero)");
}

void fields(auto& io, Tone& tone) {
  io.needs("amplitude", tone.amplitude);
  io.needs("frequency", tone.frequency);
}

void fields(auto& io, ToneFamily::Harmonic& harmonic) {
  io.has("order", harmonic.order);
  fields(io, harmonic.tone);
}

void fields(auto& io, ToneFamily& family) {
  fields(io, family.fundamental);
  io.lists("harmonics", family.harmonics);
}

/// A model and the rate at which its harmonics alias.
struct SampledModel {
  NoiseModel& model;
  double rate_hz;
};

template <class Io>
void fields(Io& io, SampledModel& sampled) {
  NoiseModel& model = sampled.model;
  for (const Law law : all_laws) {
    io.has(std::string(law_key(law)).c_str(), model[law]);
    if (model[law].value < 0) throw InputError(R"("{}" must not be negative)", law_key(law));
  }
  io.has("markov", model.markov);
  std::vector<ToneFamily> families = tone_families(model.periodic, sampled.rate_hz);
  io.has("periodic", families);
  if constexpr (Io::reads) {
    for (const auto& [fundamental, harmonics] : families) {
      model.periodic.push_back(fundamental);
      for (const auto& [order, tone] : harmonics) model.periodic.push_back(tone);
    }
    std::ranges::stable_sort(model.periodic, {},
                             [](const Tone& tone) { return tone.frequency.value; });
  }
  io.lists("phase_markov", model.phase_markov);
  io.has("filter", model.filter);
}

void fields(auto& io, ModelFit& fit) {
  io.has("fits", fit.quality.fits);
  io.has("p_value", fit.quality.p_value);
  io.has("dispersion", fit.quality.dispersion);
  io.has("worst_frequency", fit.quality.worst_frequency);
  io.has("worst_ratio", fit.quality.worst_ratio);
  io.has("band_limit", fit.quality.band_limit);
  io.has("worst_tau", fit.quality.worst_tau);
  if (fit.quality.worst_tau) io.has("curve_ratio", fit.quality.curve_ratio);
  io.has("markov_bounds", fit.markov_bounds);
  io.has("white_level", fit.white_level);
  io.has("diffusion", fit.diffusion);
}

template <class Io>
void fields(Io& io, Spectrum& spectrum) {
  const auto column = [&](const char* key, auto member) {
    if constexpr (Io::reads) {
      for (std::size_t i = 0; i < spectrum.bins.size(); ++i)
        spectrum.bins[i].*member = io.json.at(key).at(i);
    } else {
      io.json[key] = values_of(spectrum.bins, member);
    }
  };
  if (io.json.contains("frequency")) spectrum.bins.resize(io.json["frequency"].size());
  column("frequency", &SpectralBin::frequency);
  column("density", &SpectralBin::density);
  column("leakage", &SpectralBin::leakage);
  column("dof", &SpectralBin::dof);
  column("has_tone", &SpectralBin::has_tone);
  io.has("tone_limit", spectrum.tone_limit);
}

void fields(auto& io, Regime& regime) {
  io.needs("from", regime.from);
  io.needs("to", regime.to);
  io.needs("term", regime.term);
}

void fields(auto& io, Highlights& highlights) {
  io.needs("at_one_frame", highlights.at_one_frame);
  io.needs("best_tau", highlights.best_tau);
  io.needs("at_best_tau", highlights.at_best_tau);
  io.needs("still_falling", highlights.still_falling);
  io.has("dominant", highlights.regimes);
  io.has("at_one_second", highlights.at_one_second);
  io.has("minimum", highlights.minimum);
  if (highlights.minimum) io.has("minimum_tau", highlights.minimum_tau);
}

void fields(auto& io, AverageError& average) {
  io.needs("tau", average.tau);
  io.needs("standard_error", average.standard_error);
  io.needs("naive", average.naive);
}

void fields(auto& io, NoiseEvent& event) {
  io.word("kind", event.kind, NoiseEvent::Kind::drift, event_key);
  io.needs("from", event.from);
  io.needs("to", event.to);
  io.needs("size", event.size);
}

void fields(FieldWriter& io, ImuFiguresInUnits& shown) {
  io.json = {{"noise_density", shown.figures.noise_density},
             {"bias_instability", shown.figures.bias_instability},
             {"random_walk", shown.figures.random_walk},
             {"units",
              {{"noise_density", shown.noise_density_unit},
               {"bias_instability", shown.bias_instability_unit},
               {"random_walk", shown.random_walk_unit}}}};
  io.has("at_one_second", shown.at_one_second);
  io.has("minimum", shown.minimum);
  io.has("minimum_over_0664", shown.minimum_over_0664);
}

template <class Io>
void fields(Io& io, ChannelNoise& channel) {
  if (Io::reads) channel.status = ChannelStatus::still;
  if (Io::reads && !io.json.contains("mean")) channel.mean = 0;
  io.needs("name", channel.name);
  io.has("unit", channel.unit);
  io.needs("rate_hz", channel.rate_hz);
  if (!(channel.rate_hz > 0)) throw InputError(R"("rate_hz" must be above zero)");
  io.has("samples", channel.samples);
  io.has("missing", channel.missing);
  io.has("mean", channel.mean);
  io.has("sd", channel.sd);
  io.word("role", channel.role, Role::orientation, role_name);
  io.has("group", channel.group);
  io.word("status", channel.status, ChannelStatus::too_short, status_key);
  io.has("start", channel.start);
  io.has("step", channel.step);
  io.has("outliers", channel.outliers);
  io.has("outlier_times", channel.outlier_times);
  io.has("curve", channel.curve);
  if (Io::reads && !io.json.contains("allan")) channel.allan = channel.curve;
  if (Io::reads || channel.allan.low != channel.curve.low) io.has("allan", channel.allan);
  if constexpr (!Io::reads) io.json["model"] = nullptr;
  if (io.json.contains("model") && !io.json["model"].is_null()) channel.fit.emplace();
  if (channel.fit) {
    SampledModel sampled{channel.fit->model, channel.rate_hz};
    io.has("model", sampled);
    io.has("fit", *channel.fit);
  }
  io.has("drift", channel.drift);
  io.has("highlights", channel.highlights);
  io.has("average", channel.average);
  if constexpr (!Io::reads) {
    if (const auto imu = imu_report(channel)) {
      io.has("imu", imu->plain);
      io.has("imu_datasheet", imu->datasheet);
    }
  }
  io.has("imu_to_si", channel.imu_to_si);
  io.has("events", channel.timeline.events);
  io.has("spectrum", channel.spectrum);
  channel.spectrum.rate_hz = channel.rate_hz;
  channel.spectrum.duration = channel.duration();
}

void fields(auto& io, std::pair<std::string&, GaussianSeries&>& named) {
  auto& [name, series] = named;
  io.has("name", name);
  io.needs("mean", series.mean);
  io.needs("sd", series.sd);
  io.needs("skewness", series.normality.skewness);
  io.needs("excess_kurtosis", series.normality.excess_kurtosis);
  io.needs("normality_p", series.normality.p_value);
}

void fields(auto& io, GaussianPair& pair) {
  const auto series = [&](const char* key, std::pair<std::string&, GaussianSeries&> named) {
    io.needs(key, named);
  };
  std::string both = pair.first_name + "-" + pair.second_name;
  io.needs("unit", pair.unit);
  series("first", {pair.first_name, pair.first});
  series("second", {pair.second_name, pair.second});
  series("distance", {both, pair.distance});
  io.needs("covariance", pair.covariance);
  io.needs("correlation", pair.correlation);
  io.needs("sigma_a1", pair.sigma_a1);
  io.needs("sigma_a2", pair.sigma_a2);
  io.needs("sigma_b", pair.sigma_b);
  io.needs("sigma_c", pair.sigma_c);
}

void fields(auto& io, NoiseResult& result) {
  io.has("warnings", result.warnings);
  io.has("file", result.source);
  io.has("phase", result.phase);
  io.word("solver", result.solver, NoiseSolver::anneal_ants, [](NoiseSolver solver) {
    return solver == NoiseSolver::anneal_ants ? "anneal-ants" : "default";
  });
  io.has("channels", result.channels);
  io.has("pairs", result.pairs);
}

void fields(FieldWriter& io, Finding& finding) {
  io.json = {{"label", finding.label}, {"against", finding.against}, {"channel", finding.channel},
             {"kind", finding.kind},   {"cause", finding.cause},     {"message", finding.message}};
  io.has("ratio", finding.ratio);
  io.has("tau_from", finding.tau_from);
  io.has("tau_to", finding.tau_to);
}

void fields(FieldWriter& io, LabelledResult& compared) {
  const auto model_of = [](const ChannelNoise& channel) {
    return Json{{"name", channel.name},
                {"unit", channel.unit},
                {"model", channel.fit ? model_json(channel.fit->model) : Json()}};
  };
  io.json = {{"label", compared.label},
             {"file", compared.result.source},
             {"channels", values_of(compared.result.channels, model_of)}};
}

}  // namespace rigscope::noise

namespace rigscope {

Json model_json(const NoiseModel& model) {
  NoiseModel copy = model;
  constexpr double no_aliases = 1e300;
  return noise::FieldWriter::of(noise::SampledModel{copy, no_aliases});
}

Json noise_json(const NoiseResult& result) {
  Json json = result_header(noise_format, noise_format_version, {});
  json.update(noise::FieldWriter::of(result));
  return json;
}

NoiseResult noise_from_json(const Json& json, const std::string& source) {
  check_format(json, source, noise_format, noise_format_version);
  return convert_json(source, [&] {
    NoiseResult result{.source = source};
    noise::FieldReader::read(json, "", result);
    if (result.channels.empty()) throw InputError(R"(it has no "channels")");
    return result;
  });
}

NoiseResult read_noise_result(const std::string& path) {
  return noise_from_json(read_result(path, noise_format, noise_format_version), path);
}

Json comparison_json(const Comparison& comparison) {
  noise::FieldWriter io{result_header("rigscope.compare", 1, comparison.warnings)};
  io.has("findings", comparison.findings);
  io.has("counts", comparison.counts);
  io.json["count_laws"] = values_of(comparison.count_laws, [](const CountLaw& law) {
    return Json{{"channel", law.channel}, {"exponent", law.exponent}};
  });
  io.has("results", comparison.results);
  io.has("baseline_count", comparison.baseline_count);
  return io.json;
}

}  // namespace rigscope
