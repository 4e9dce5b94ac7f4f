#include "rigscope/noise/simulate/noise_simulation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr double most_samples = 1e9;  // 8 GB.

/// x[i] = φ x[i-1] + step × normal, from x[-1] = `state`.
void add_autoregression(std::vector<double>& samples, double phi, double step, double state,
                        Random& random) {
  for (double& x : samples) x += state = phi * state + random.normal(0, step);
}

/// Flicker and blue noise have no short recursion, so they are drawn frequency by frequency, over
/// more than twice the length to keep the end from joining up with the start.
void add_half_integer_laws(std::vector<double>& samples, const NoiseModel& model, double rate_hz,
                           Random& random) {
  const std::size_t length = std::bit_ceil(2 * samples.size() + 2);
  const auto size = static_cast<double>(length);
  std::vector<Complex> spectrum(length / 2 + 1);
  for (std::size_t k = 1; k < spectrum.size(); ++k) {
    const double blue = law_density(Law::blue, rate_hz * static_cast<double>(k) / size, rate_hz);
    const double density = model[Law::flicker].value / blue + model[Law::blue].value * blue;
    const double sd = std::sqrt(density * rate_hz * size / 4);
    spectrum[k] = {random.normal(0, sd), random.normal(0, sd)};
  }
  spectrum.back() = spectrum.back().real() * std::sqrt(2.0);
  const std::vector<double> noise = inverse_fourier(spectrum);
  std::transform(samples.begin(), samples.end(), noise.begin(), samples.begin(), std::plus());
}

/// Without a shift of phase. The ends are mirrored, so that they do not join up.
void apply_filter(std::vector<double>& samples, const SensorFilter& filter, double rate_hz) {
  constexpr double settling_cycles = 8;  // Of the cutoff.
  const std::size_t count = samples.size();
  const auto margin = static_cast<std::size_t>(
      std::min(settling_cycles * rate_hz / filter.cutoff.value, static_cast<double>(count)));
  samples.resize(std::bit_ceil(count + 2 * margin + 2));
  for (std::size_t i = 0; i < margin; ++i) {
    samples[count + i] = samples[count - 1 - i];
    samples[samples.size() - 1 - i] = samples[i];
  }
  std::vector<Complex> spectrum = fourier(samples);
  for (std::size_t k = 0; k < spectrum.size(); ++k)
    spectrum[k] *= std::sqrt(filter.gain(
        rate_hz * static_cast<double>(k) / static_cast<double>(samples.size()), rate_hz));
  samples = inverse_fourier(spectrum);
  samples.resize(count);
}

/// If the recording is long enough to show the tone's band, its frequency wanders over that as a
/// Markov process, slowly enough for the spectrum to have the same spread.
void add_tone(std::vector<double>& samples, const Tone& tone, double rate_hz, Random& random) {
  constexpr double slowness = 2;  // The correlation time, times the spread.
  const double spread = tone.frequency.deviation();
  const bool wanders = spread * static_cast<double>(samples.size()) > rate_hz;
  const double x = spread / (slowness * rate_hz);
  const double step = spread * std::sqrt(-std::expm1(-2 * x));
  const double keep = std::exp(-x);
  double phase = random.uniform(0, 2 * pi);
  double offset = wanders ? random.normal(0, spread) : 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i] +=
        tone.amplitude.value *
        std::sin(2 * pi * tone.frequency.value * static_cast<double>(i) / rate_hz + phase);
    if (!wanders) continue;
    offset = keep * offset + random.normal(0, step);
    phase += 2 * pi * offset / rate_hz;
  }
}

void check(const NoiseModel& model) {
  const auto require = [](double value, bool zero_allowed) {
    if (std::isfinite(value) && (value > 0 || (zero_allowed && value == 0))) return;
    throw InputError("a noise model cannot have a coefficient of {}", value);
  };
  for (const Estimate& h : model.laws) require(h.value, true);
  for (const auto& [q, tc] : model.markov) {
    require(q.value, true);
    require(tc.value, false);
  }
  for (const auto& [sd, tc] : model.phase_markov) {
    require(sd.value, true);
    require(tc.value, false);
  }
  if (model.filter) require(model.filter->cutoff.value, false);
  for (const auto& [amplitude, frequency] : model.periodic) {
    require(amplitude.value, true);
    require(frequency.value, false);
  }
}

}  // namespace

std::vector<double> simulate_noise(const NoiseModel& model, double rate_hz, std::size_t count,
                                   Random& random) {
  check(model);
  std::vector<double> samples(count);
  if (const double h = model[Law::white].value; h > 0)
    add_autoregression(samples, 0, std::sqrt(h * rate_hz / 2), 0, random);
  if (const double h = model[Law::random_walk].value; h > 0) {
    add_autoregression(samples, 1, pi * std::sqrt(2 * h / rate_hz), 0, random);
  }
  if (const double h = model[Law::violet].value; h > 0) {
    const double sd = rate_hz * std::sqrt(h * rate_hz / 8) / pi;
    double previous = random.normal(0, sd);
    for (double& x : samples) {
      const double next = random.normal(0, sd);
      x += next - previous;
      previous = next;
    }
  }
  if (model[Law::flicker].value > 0 || model[Law::blue].value > 0)
    add_half_integer_laws(samples, model, rate_hz, random);
  for (const auto& [q, tc] : model.markov) {
    const double sd = q.value * std::sqrt(tc.value / 2);
    const double x = 1 / (tc.value * rate_hz);
    add_autoregression(samples, std::exp(-x), sd * std::sqrt(-std::expm1(-2 * x)),
                       random.normal(0, sd), random);
  }
  for (const auto& [sd, tc] : model.phase_markov) {
    const double x = 1 / (tc.value * rate_hz);
    std::vector<double> phase(count + 1);
    add_autoregression(phase, std::exp(-x), sd.value * std::sqrt(-std::expm1(-2 * x)),
                       random.normal(0, sd.value), random);
    for (std::size_t i = 0; i < count; ++i) samples[i] += (phase[i + 1] - phase[i]) * rate_hz;
  }
  if (model.filter) apply_filter(samples, *model.filter, rate_hz);
  for (const Tone& tone : model.periodic) add_tone(samples, tone, rate_hz, random);
  return samples;
}

void add_spikes(std::vector<double>& samples, double share, double noise_sd, Random& random) {
  for (auto n = std::lround(share * static_cast<double>(samples.size())); n > 0; --n) {
    const double size = random.uniform(10, 50) * noise_sd;
    const double sign = random.uniform() < 0.5 ? -1 : 1;
    samples[random.index(samples.size())] += sign * size;
  }
}

void add_gaps(std::vector<double>& samples, double share, double mean_length, Random& random) {
  for (double left = share * static_cast<double>(samples.size()); left >= 1;) {
    const double length =
        std::clamp(std::round(-mean_length * std::log1p(-random.uniform())), 1.0, left);
    const std::size_t first = random.index(samples.size());
    std::fill_n(&samples[first], std::min(static_cast<std::size_t>(length), samples.size() - first),
                missing_value);
    left -= length;
  }
}

Recording simulate_recording(const NoiseSimulation& simulation) {
  check_options(simulation.faults);
  const std::vector<SimulatedChannel>& channels = simulation.channels;
  const Faults& faults = simulation.faults;
  const double rate_hz = simulation.rate_hz;
  const double length = std::round(simulation.duration * rate_hz);
  if (!(rate_hz > 0 && length >= 2 &&
        length * static_cast<double>(channels.size()) <= most_samples)) {
    throw InputError(
        "a simulation needs at least 2 samples in each channel and at most {} in all, "
        "not {} in each",
        format_number(most_samples), format_number(length));
  }
  Recording recording{"simulation", "simulation", std::vector<Channel>(channels.size())};
  const auto clock = std::make_shared<const Clock>(Clock{rate_hz});
  parallel_for(channels.size(), [&](std::size_t i) {
    const SimulatedChannel& channel = channels[i];
    Random random(simulation.seed, 2 * i);
    std::vector<double> values =
        simulate_noise(channel.model, rate_hz, static_cast<std::size_t>(length), random);
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] += channel.mean + channel.drift * (static_cast<double>(k) - length / 2) / rate_hz;
    add_spikes(values, faults.spike_share,
               std::sqrt(model_allan_variance(channel.model, 0, rate_hz)), random);
    const auto first = std::ranges::find(channels, channel.group, &SimulatedChannel::group);
    const std::size_t place = channel.group.empty() ? 0 : i - (first - channels.begin());
    Random shared(simulation.seed, 2 * (i - place) + 1);
    add_gaps(values, faults.gap_share, faults.gap_length * rate_hz, shared);
    const bool is_vector =
        std::ranges::count(channels, channel.group, &SimulatedChannel::group) == 3 && place < 3 &&
        !channel.group.empty();
    Channel& made = recording.channels[i];
    made = {channel.name, channel.unit, Role::unknown, "", 0, clock, std::move(values)};
    if (is_vector)
      std::tie(made.role, made.group, made.component) =
          std::tie(channel.role, channel.group, "xyz"[place]);
  });
  return recording;
}

NoiseSimulation simulation_like(const NoiseResult& result) {
  NoiseSimulation simulation;
  for (const ChannelNoise& channel : result.channels) {
    if (!channel.fit) continue;
    if (simulation.channels.empty()) {
      simulation.rate_hz = channel.rate_hz;
      simulation.duration = channel.duration();
    }
    if (channel.rate_hz != simulation.rate_hz) continue;
    simulation.channels.push_back({channel.name, result.phase ? "" : channel.unit, channel.role,
                                   channel.group, result.phase ? 0 : channel.mean,
                                   channel.fit->model});
  }
  if (simulation.channels.empty())
    throw InputError("the result has no noise model; make it without --no-fit");
  return simulation;
}

std::vector<SimulatedChannel> marker_channels(int count, const NoiseModel& model) {
  std::vector<SimulatedChannel> channels;
  for (int i = 0; i < count; ++i) {
    const std::string label = fmt::format("M{}", i + 1);
    channels.push_back({label + ".x", "mm", Role::marker, label, 6 + 160.0 * i, model});
    channels.push_back({label + ".y", "mm", Role::marker, label, i % 4 < 2 ? 20.0 : 60.0, model});
    channels.push_back({label + ".z", "mm", Role::marker, label, 35, model});
  }
  return channels;
}

std::vector<SimulatedChannel> imu_channels(const NoiseModel& gyro,
                                           const NoiseModel& accelerometer) {
  std::vector<SimulatedChannel> channels;
  for (const char* name : {"gx", "gy", "gz"})
    channels.push_back({name, "rad/s", Role::gyro, "gyro", 0, gyro});
  for (const char* name : {"ax", "ay", "az"})
    channels.push_back({name, "m/s^2", Role::accelerometer, "accelerometer", 0, accelerometer});
  channels.back().mean = standard_gravity;
  return channels;
}

}  // namespace rigscope
