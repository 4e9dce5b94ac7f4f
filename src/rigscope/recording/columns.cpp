#include "rigscope/recording/columns.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/roles.hpp"
#include "rigscope/recording/timing/clock.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope {
namespace {

using namespace reading;

void set_stamps(Series& series, std::span<const double> times) {
  if (times.empty()) return;
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); })) {
    throw InputError("every time must be a finite number");
  }
  const double origin = std::floor(times.front());
  series.origin_ns = add_seconds(0, origin);
  for (const double time : times) series.stamps.push_back(time - origin);
}

Series series_of(const std::vector<NamedColumn>& columns, std::span<const double> times,
                 std::vector<std::string>& warnings) {
  if (columns.empty() || columns.front().values.empty()) throw InputError("has no samples");
  const std::size_t rows = times.empty() ? columns.front().values.size() : times.size();
  Series series;
  std::vector<std::string> names;
  for (const auto& [header, values] : columns) {
    if (values.size() != rows) throw InputError("the columns and times must be equally long");
    auto [name, unit] = split_unit(header);
    names.push_back(std::move(name));
    series.channels.push_back({.unit = std::move(unit), .values = {values.begin(), values.end()}});
    std::ranges::replace_if(
        series.channels.back().values, [](double value) { return std::isinf(value); },
        missing_value);
  }
  make_unique(names, "channel", warnings);
  for (std::size_t i = 0; i < names.size(); ++i) series.channels[i].name = std::move(names[i]);
  recognise_vectors(series.channels);
  set_stamps(series, times);
  return series;
}

}  // namespace

Recording recording_from_columns(const std::vector<NamedColumn>& columns,
                                 std::span<const double> times, const std::string& source,
                                 const ReadOptions& options) {
  Recording recording{.source = source, .format = "arrays"};
  try {
    if (options.rate_hz && !is_usable_rate(*options.rate_hz)) {
      throw InputError("the rate must be from 1e-9 to 1e12 Hz");
    }
    add_series(series_of(columns, times, recording.warnings), options, recording);
  } catch (const InputError& error) {
    throw InputError(source + ": " + error.what());
  }
  apply_overrides(options, recording);
  return recording;
}

}  // namespace rigscope
