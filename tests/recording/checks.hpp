#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "recording/samples/samples.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope::test {

inline constexpr double gap = missing_value;

inline Recording parse(std::string_view content, const ReadOptions& options = {}) {
  return parse_recording(content, "sample", options);
}

inline const Channel& channel(const Recording& recording, std::string_view name) {
  return recording.channels[match_channels(recording, name)[0]];
}

/// The channels' names, with blanks between them.
inline std::string names(const Recording& recording) {
  std::vector<std::string> all;
  for (const Channel& each : recording.channels) all.push_back(each.name);
  return join(all, " ");
}

inline testing::AssertionResult warns(const Recording& recording, std::string_view fragment) {
  return contains(join(recording.warnings, "\n"), fragment);
}

/// Equal to within `tolerance`, with gaps in the same places.
inline testing::AssertionResult holds(const Channel& actual, const std::vector<double>& expected,
                                      double tolerance = 0) {
  bool same = actual.values.size() == expected.size();
  for (std::size_t i = 0; same && i < expected.size(); ++i) {
    same = std::isnan(expected[i]) ? std::isnan(actual.values[i])
                                   : std::abs(actual.values[i] - expected[i]) <= tolerance;
  }
  if (same) return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << actual.name << " holds " << testing::PrintToString(actual.values);
}

/// `header`, and then row(0) to row(count - 1), each as a line.
template <class Row>
std::string lines(const std::string& header, int count, const Row& row) {
  std::string text = header.empty() ? "" : header + '\n';
  for (int i = 0; i < count; ++i) text += row(i) + '\n';
  return text;
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

}  // namespace rigscope::test
