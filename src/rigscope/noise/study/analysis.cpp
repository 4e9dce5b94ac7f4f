#include "rigscope/noise/analysis.hpp"

#include <algorithm>
#include <atomic>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/study/channel.hpp"
#include "rigscope/noise/study/cleaning.hpp"

namespace rigscope {
namespace {

using namespace noise;

/// Channels are analysed side by side only while their samples stay under this many, so that
/// memory does not grow with the number of cores. Within a channel, all cores work anyway.
constexpr std::size_t samples_in_flight = 8'000'000;

void run_bounded(std::size_t count, std::size_t samples_each,
                 const std::function<void(std::size_t)>& task) {
  const std::size_t lanes = std::clamp<std::size_t>(
      samples_in_flight / std::max<std::size_t>(1, samples_each), 1, thread_count());
  std::atomic<std::size_t> next = 0;
  std::vector<std::exception_ptr> errors(count);
  parallel_for(lanes, [&](std::size_t) {
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        task(i);
      } catch (...) {
        errors[i] = std::current_exception();
        next = count;
      }
    }
  });
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

std::optional<GaussianPair> analyse_pair(const PairSeries& pair, NoiseOptions options) {
  options.curve.phase = false;
  auto result = gaussian_pair(CleanedSeries(pair.first, options).values,
                              CleanedSeries(pair.second, options).values,
                              CleanedSeries(pair.distance, options).values);
  if (result) {
    result->first_name = pair.first.name;
    result->second_name = pair.second.name;
    result->unit = pair.distance.unit;
  }
  return result;
}

NoiseResult analyse_plan(const SeriesPlan& plan, const NoiseOptions& options, NoiseResult result) {
  const ScratchPool pool;
  result.phase = options.curve.phase;
  result.solver = options.solver;
  result.channels.resize(plan.channels.size());
  std::vector<std::optional<GaussianPair>> pairs(plan.pairs.size());
  std::size_t longest = 0;
  for (const Series& series : plan.channels) longest = std::max(longest, series.stored.size());

  const std::size_t tasks = plan.channels.size() + pairs.size();
  std::atomic<std::size_t> done = 0;
  run_bounded(tasks, longest, [&](std::size_t i) {
    options.progress("Analysing channels", done, tasks);
    if (i < plan.channels.size()) {
      result.channels[i] = analyse_series(plan.channels[i], options);
    } else {
      pairs[i - plan.channels.size()] = analyse_pair(plan.pairs[i - plan.channels.size()], options);
    }
    ++done;
  });
  for (auto& pair : pairs) {
    if (pair) result.pairs.push_back(std::move(*pair));
  }
  spread_motion(result.channels);
  finish_channels(result.channels);
  std::vector<std::string> warnings;
  if (!result.phase) warnings = resolve_imu_units(result.channels, plan.channels);
  std::ranges::move(noise_warnings(result.channels, options), std::back_inserter(warnings));
  if (std::ranges::none_of(result.channels, [](const ChannelNoise& channel) {
        return channel.highlights.has_value();
      })) {
    throw UndeterminedError(
        "{}: no channel has noise to measure ({}). Record a still sensor for longer, at full "
        "resolution and unfiltered",
        result.source, warnings.empty() ? "there are no channels" : join(warnings, "; "));
  }
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  return result;
}

}  // namespace

std::string_view status_key(ChannelStatus status) {
  constexpr std::array keys{"still", "moving", "constant", "empty", "too_short"};
  return keys.at(static_cast<std::size_t>(status));
}

NoiseResult analyse_noise(const Recording& recording, const NoiseOptions& options) {
  check_options(options);
  return analyse_plan(plan_series(recording, options), options,
                      {.source = recording.source, .warnings = recording.warnings});
}

NoiseResult analyse_noise(const std::vector<NoiseSamples>& columns, double rate_hz,
                          const NoiseOptions& options) {
  check_options(options);
  if (!options.channels.empty() || !options.distances.empty() || !options.rigid_bodies.empty() ||
      !options.scales.empty()) {
    throw InputError(
        "channels, distances, rigid bodies and scales need a recording, not plain samples");
  }
  SeriesPlan plan;
  for (const auto& [name, unit, values] : columns)
    plan.channels.push_back(chosen_part({name, unit, {}, "", rate_hz, 0, values}, options));
  return analyse_plan(plan, options, {.source = "samples"});
}

}  // namespace rigscope
