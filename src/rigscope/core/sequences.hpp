#pragma once

#include <functional>
#include <type_traits>
#include <vector>

namespace rigscope {

/// value(item) for each item, in order; `value` may also point to a member. It must return a plain
/// value, not an Eigen expression.
template <class Items, class Value>
[[nodiscard]] auto values_of(const Items& items, const Value& value) {
  std::vector<std::decay_t<decltype(std::invoke(value, *std::begin(items)))>> values;
  values.reserve(std::size(items));
  for (const auto& item : items) values.push_back(std::invoke(value, item));
  return values;
}

/// Each value less the one before it.
[[nodiscard]] inline std::vector<double> differences(std::vector<double> values) {
  for (std::size_t i = 1; i < values.size(); ++i) values[i - 1] = values[i] - values[i - 1];
  if (!values.empty()) values.pop_back();
  return values;
}

}  // namespace rigscope
