#include "rigscope/noise/compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/noise/compare/channel_change.hpp"
#include "rigscope/noise/option_declarations.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr int most_cameras = 999;  // Larger numbers are dates or serial numbers.

/// Rescales what a comparison uses and shows.
void change_unit(ChannelNoise& channel, const std::string& unit, double factor) {
  channel.unit = unit;
  channel.mean *= factor;
  channel.sd *= factor;
  for (Curve* curve : {&channel.curve, &channel.allan}) {
    for (std::vector<double>* values : {&curve->dev, &curve->low, &curve->high}) {
      for (double& value : *values) value *= factor;
    }
  }
  channel.spectrum.tone_limit *= factor;
  for (SpectralBin& bin : channel.spectrum.bins) bin.density *= square(factor);
  if (channel.fit) channel.fit->model = channel.fit->model.scaled(factor);
}

/// Tables name their columns freely, so results of one channel each are compared whatever its name,
/// and a unit in brackets after a name does not count.
void match_names(const NoiseResult& baseline, LabelledResult& labelled,
                 std::vector<std::string>& warnings) {
  auto& [label, result] = labelled;
  const auto plain = [](const std::string& name) {
    return lower_case(trim(name.substr(0, name.find_first_of("[("))));
  };
  for (ChannelNoise& channel : result.channels) {
    if (find_channel(baseline, channel.name) != nullptr) continue;
    const bool only_one = baseline.channels.size() == 1 && result.channels.size() == 1;
    for (const ChannelNoise& other : baseline.channels) {
      if ((only_one || plain(other.name) == plain(channel.name)) &&
          find_channel(result, other.name) == nullptr) {
        if (only_one)
          warnings.push_back(
              fmt::format("{} of '{}' is compared with {}", channel.name, label, other.name));
        channel.name = other.name;
        break;
      }
    }
  }
}

void align(const LabelledResult& baseline, LabelledResult& other,
           std::vector<std::string>& warnings) {
  if (other.result.phase != baseline.result.phase) {
    throw InputError("only one of '{}' and '{}' was made with --phase", baseline.label,
                     other.label);
  }
  match_names(baseline.result, other, warnings);
  std::size_t shared = 0;
  for (ChannelNoise& channel : other.result.channels) {
    const ChannelNoise* reference = find_channel(baseline.result, channel.name);
    if (reference == nullptr) continue;
    ++shared;
    const auto factor = conversion_factor(channel.unit, reference->unit);
    if (!factor) {
      const auto shown = [](const std::string& unit) {
        return unit.empty() ? "no stated unit" : unit;
      };
      throw InputError(
          "{} is in {} in '{}' but in {} in '{}', and one unit cannot be converted to the other. "
          "'rigscope noise --unit' states a unit that the file lacks",
          channel.name, shown(reference->unit), baseline.label, shown(channel.unit), other.label);
    }
    change_unit(channel, reference->unit, *factor);
  }
  if (shared == 0)
    throw InputError("'{}' and '{}' have no channel in common", baseline.label, other.label);
}

std::vector<int> camera_counts(const std::vector<LabelledResult>& results) {
  std::vector<int> counts;
  for (const LabelledResult& each : results) {
    const double count = parse_number(each.label).value_or(0);
    if (count < 1 || count > most_cameras || count != std::floor(count)) return {};
    counts.push_back(static_cast<int>(count));
  }
  return counts;
}

/// Pairs (before, after) of indices into the results.
std::vector<std::pair<std::size_t, std::size_t>> pairs_to_test(const Comparison& comparison) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t i = comparison.baseline_count; i < comparison.results.size(); ++i)
    pairs.emplace_back(0, i);
  std::vector<std::size_t> order(comparison.counts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return comparison.counts[i]; });
  for (std::size_t k = 1; k < order.size(); ++k) {
    if (order[k - 1] != 0) pairs.emplace_back(order[k - 1], order[k]);
  }
  return pairs;
}

std::vector<Finding> compare_channel(const std::vector<const ChannelNoise*>& baselines,
                                     const ChannelNoise* after, double false_alarm,
                                     double tolerance) {
  const ChannelNoise& before = *baselines.front();
  if (after == nullptr)
    return {{.kind = "not_compared", .message = "this result does not have the channel."}};
  const bool was_still = before.status == ChannelStatus::still;
  const bool is_still = after->status == ChannelStatus::still;
  if (was_still && is_still) return channel_changes(baselines, *after, false_alarm, tolerance);
  if (before.status == after->status) return {};
  // A channel that has frozen, emptied or begun to move is a fault that a health check must raise.
  return {{.kind = was_still ? "worse" : "not_compared",
           .cause = "status",
           .message = fmt::format("its status went from {} to {}, so its noise cannot be compared.",
                                  status_key(before.status), status_key(after->status))}};
}

/// The channel in each of the baseline's results where it is still; or else in the first.
std::vector<const ChannelNoise*> baselines_of(const Comparison& comparison,
                                              const ChannelNoise& channel) {
  std::vector<const ChannelNoise*> baselines;
  for (const LabelledResult& day : std::span(comparison.results).first(comparison.baseline_count)) {
    const ChannelNoise* same = find_channel(day.result, channel.name);
    if (same != nullptr && same->status == ChannelStatus::still) baselines.push_back(same);
  }
  return baselines.empty() ? std::vector{&channel} : baselines;
}

std::string subject(const Finding& finding, bool has_counts, bool added_cameras) {
  if (added_cameras && finding.kind == "worse") {
    return fmt::format("Going from {} to {} cameras made {} worse", finding.against, finding.label,
                       finding.channel);
  }
  return has_counts ? fmt::format("{} with {} cameras, against {}", finding.channel, finding.label,
                                  finding.against)
                    : fmt::format("{} in '{}', against '{}'", finding.channel, finding.label,
                                  finding.against);
}

/// A straight line through ln √h₀ against ln N. Cameras differ, so the scatter about the line
/// counts as well as each point's own error.
std::optional<Estimate> count_exponent(const Comparison& comparison, const std::string& name) {
  std::vector<double> x;
  std::vector<double> y;
  double own_variance = 0;
  for (std::size_t i = 0; i < comparison.counts.size(); ++i) {
    const ChannelNoise* channel = find_channel(comparison.results[i].result, name);
    if (channel == nullptr || !channel->fit || channel->fit->model[Law::white].value <= 0) continue;
    const Estimate& white = channel->fit->model[Law::white];
    x.push_back(std::log(comparison.counts[i]));
    y.push_back(std::log(white.value) / 2);
    own_variance += square(white.deviation() / white.value / 2);
  }
  const Moments across = moments(x);
  if (x.size() < 3 || across.sd == 0) return std::nullopt;
  const auto count = static_cast<double>(x.size());
  const double spread = square(across.sd) * (count - 1);
  const double mean_y = moments(y).mean;
  double slope = 0;
  for (std::size_t i = 0; i < x.size(); ++i) slope += (x[i] - across.mean) * y[i] / spread;
  double scatter = 0;
  for (std::size_t i = 0; i < x.size(); ++i)
    scatter += square(y[i] - mean_y - slope * (x[i] - across.mean)) / (count - 2);
  const double margin = std::max(student_quantile(0.975, count - 2) * std::sqrt(scatter),
                                 z95 * std::sqrt(own_variance / count)) /
                        std::sqrt(spread);
  return Estimate{slope, slope - margin, slope + margin};
}

}  // namespace

bool Comparison::any_worse() const {
  return std::ranges::count(findings, "worse", &Finding::kind) > 0;
}

const ChannelNoise* find_channel(const NoiseResult& result, const std::string& name) {
  const auto found = std::ranges::find(result.channels, name, &ChannelNoise::name);
  return found == result.channels.end() ? nullptr : &*found;
}

Comparison compare_noise(std::vector<LabelledResult> results, const CompareOptions& options) {
  check_options(options);
  const auto baseline_count = static_cast<std::size_t>(options.baseline_count);
  if (results.size() <= baseline_count) {
    throw InputError("a comparison needs at least {} results: the baseline, then the others",
                     baseline_count == 1 ? "two" : std::to_string(baseline_count + 1));
  }
  Comparison comparison{.results = std::move(results), .baseline_count = baseline_count};
  const LabelledResult& baseline = comparison.results.front();
  for (std::size_t i = 1; i < comparison.results.size(); ++i)
    align(baseline, comparison.results[i], comparison.warnings);
  if (baseline_count == 1) comparison.counts = camera_counts(comparison.results);

  const auto pairs = pairs_to_test(comparison);
  const double false_alarm =
      options.false_alarm / static_cast<double>(pairs.size() * baseline.result.channels.size());
  for (const auto& [first, second] : pairs) {
    const LabelledResult& before = comparison.results[first];
    const LabelledResult& after = comparison.results[second];
    const bool added_cameras =
        !comparison.counts.empty() && comparison.counts[second] > comparison.counts[first];
    for (const ChannelNoise& channel : before.result.channels) {
      if (find_channel(baseline.result, channel.name) == nullptr) continue;  // Units not aligned.
      for (Finding& finding : compare_channel(
               first == 0 ? baselines_of(comparison, channel) : std::vector{&channel},
               find_channel(after.result, channel.name), false_alarm, options.tolerance)) {
        if (first != 0 && finding.kind != "worse") continue;  // More cameras should be better.
        finding.label = after.label;
        finding.against = baseline_count == 1
                              ? before.label
                              : fmt::format("{} and {} more", before.label, baseline_count - 1);
        finding.channel = channel.name;
        finding.message =
            subject(finding, !comparison.counts.empty(), added_cameras) + ": " + finding.message;
        comparison.findings.push_back(std::move(finding));
      }
    }
  }
  for (const ChannelNoise& channel : baseline.result.channels) {
    if (const auto exponent = count_exponent(comparison, channel.name))
      comparison.count_laws.push_back({channel.name, *exponent});
  }
  return comparison;
}

}  // namespace rigscope
