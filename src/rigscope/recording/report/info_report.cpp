#include "rigscope/recording/report/info_report.hpp"

#include <fmt/core.h>

#include <span>

#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

using Channels = std::span<const Channel>;

constexpr std::size_t most_figures = 12;

/// Takes the first channel off `rest`, with those after it that are `alike`.
template <class Alike>
Channels take_run(Channels& rest, Alike alike) {
  std::size_t count = 1;
  while (count < rest.size() && alike(rest[0], rest[count])) ++count;
  const Channels run = rest.first(count);
  rest = rest.subspan(count);
  return run;
}

/// What the file states needs no remark.
std::string with_source(std::string_view text, Provenance source) {
  return fmt::format("{}{}", text,
                     source == Provenance::guess  ? " (guessed)"
                     : source == Provenance::flag ? " (given)"
                                                  : "");
}

std::string describe_rate_source(const Clock& clock) {
  if (clock.rate_source == Provenance::none) return "";
  if (clock.time_column.empty())
    return clock.rate_source == Provenance::flag ? " The rate is given."
                                                 : " The file states the rate.";
  return fmt::format(" Times are from {}, in {}.",
                     with_source(clock.time_column, clock.time_column_source),
                     with_source(clock.time_unit, clock.time_unit_source));
}

std::string describe_clock(Channels channels) {
  const Clock& clock = *channels[0].clock;
  const std::size_t samples = channels[0].values.size();
  const std::string size = fmt::format("{} of {}", format_count(channels.size(), "channel"),
                                       format_count(samples, "sample"));
  if (clock.rate_hz <= 0) return size + ", at an unknown rate.";
  return fmt::format("{} at {:.6g} Hz{}: {}.{}", size, clock.rate_hz,
                     clock.timing.uneven ? " on average" : "",
                     format_duration(double(samples) / clock.rate_hz), describe_rate_source(clock));
}

Table channel_table(Channels channels) {
  Table table{.header = {"channel", "unit", "role", "missing", "mean", "SD"}};
  for (const Channel& channel : channels) {
    const Moments summary = moments(channel.values);
    table.rows.push_back({channel.name, with_source(channel.unit, channel.unit_source),
                          channel.role == Role::unknown
                              ? ""
                              : with_source(role_name(channel.role), channel.role_source),
                          format_count(channel.values.size() - summary.count),
                          format_number(summary.mean, 6), format_number(summary.sd)});
  }
  return table;
}

Figure signal_figure(Channels channels) {
  const Channel& first = channels[0];
  const bool timed = first.clock->rate_hz > 0;
  std::vector<double> times(first.values.size());
  for (std::size_t i = 0; i < times.size(); ++i)
    times[i] = timed ? first.clock->time(i) : double(i);
  Figure figure{
      .title = channels.size() == 1 ? first.name : first.name + " to " + channels.back().name,
      .x = {.label = timed ? "time (s)" : "sample"},
      .y = {.label = first.unit.empty() ? "value" : first.unit}};
  figure.height = 240;
  for (const Channel& channel : channels) {
    figure.line(times, channel.values,
                {.label = channels.size() == 1 ? "" : std::string{channel.component}, .size = 1});
  }
  return figure;
}

}  // namespace

Document info_summary(const Recording& recording) {
  Document document(fmt::format("{} ({})", recording.source, recording.format));
  for (Channels rest = recording.channels; !rest.empty();) {
    const Channels run =
        take_run(rest, [](const Channel& a, const Channel& b) { return a.clock == b.clock; });
    document.paragraph(describe_clock(run));
    document.table(channel_table(run));
  }
  return document;
}

Document info_report(const Recording& recording) {
  Document document = info_summary(recording);
  document.heading("Signals");
  Channels rest = recording.channels;
  for (std::size_t count = 0; count < most_figures && !rest.empty(); ++count) {
    document.figure(signal_figure(take_run(rest, [](const Channel& a, const Channel& b) {
      return a.component != 0 && b.component != 0 && a.group == b.group && a.role == b.role &&
             a.clock == b.clock;
    })));
  }
  if (!rest.empty()) {
    document.paragraph(fmt::format("Not plotted: {}. Choose others with --channels.",
                                   format_count(rest.size(), "channel")));
  }
  return document;
}

}  // namespace rigscope
