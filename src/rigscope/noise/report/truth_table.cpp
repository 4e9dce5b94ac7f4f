#include <fmt/core.h>

#include "rigscope/core/format.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/noise/report/noise_tables.hpp"

namespace rigscope {
namespace {

using namespace noise;

std::string verdict(double truth, const Estimate* estimate) {
  return estimate == nullptr ? "not resolved" : estimate->contains(truth) ? "yes" : "no";
}

}  // namespace

Table truth_table(const NoiseModel& truth, const ChannelNoise& channel) {
  Table table{{"coefficient", "truth", "estimate (95% interval)", "inside"}};
  if (!channel.fit) return table;
  const NoiseModel& model = channel.fit->model;
  const auto add = [&](const std::string& name, double value, const Estimate* estimate) {
    table.rows.push_back({name, format_number(value),
                          estimate != nullptr ? format_estimate(*estimate) : "–",
                          verdict(value, estimate)});
  };
  for (const Law law : all_laws)
    add(law_name(law) + " " + law_symbol(law), truth[law].value, &model[law]);
  for (const auto& [q, tc] : truth.markov) {
    const MarkovTerm* found = markov_near(model, tc.value);
    add("Markov q", q.value, found != nullptr ? &found->q : nullptr);
    add("  its Tc (s)", tc.value, found != nullptr ? &found->tc : nullptr);
  }
  for (const auto& [amplitude, frequency] : truth.periodic) {
    const Tone* found = tone_near(model, frequency.value);
    add("tone", amplitude.value, found != nullptr ? &found->amplitude : nullptr);
    add("  its frequency (Hz)", frequency.value, found != nullptr ? &found->frequency : nullptr);
  }
  return table;
}

}  // namespace rigscope
