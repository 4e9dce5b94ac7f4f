#include <fmt/core.h>

#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/report/patch_report.hpp"

namespace rigscope::patch {
namespace {

std::string share(std::size_t part, std::size_t whole) {
  return fmt::format("{:.1f}%",
                     whole == 0 ? 0 : 100 * static_cast<double>(part) / static_cast<double>(whole));
}

std::string millimetres(double metres) { return format_quantity(1000 * metres, "mm"); }

Table status_table(const Summary& summary) {
  Table table{{"status", "positions", "share"}, {}};
  for (std::size_t s = 0; s < status_names.size(); ++s) {
    if (s > 0 && summary.statuses[s] == 0) continue;
    table.rows.push_back({std::string(status_names[s]), format_count(summary.statuses[s]),
                          share(summary.statuses[s], summary.attempts())});
  }
  return table;
}

Table precision_table(const PatchResult& result) {
  const Summary& summary = result.summary;
  Table table{{"median standard deviation of", "value"},
              {{"position", format_quantity(summary.deviation.value(), "px")}}};
  if (summary.with_range > 0)
    table.rows.push_back({"range offset", millimetres(summary.offset_deviation.value())});
  if (result.channels[intensity_channel]) {
    table.rows.push_back({"an intensity pixel",
                          format_quantity(summary.noise[intensity_channel].value(), "counts")});
  }
  if (summary.with_range > 0)
    table.rows.push_back({"a range pixel", millimetres(summary.noise[range_channel].value())});
  return table;
}

Table estimator_table(const Summary& summary) {
  const Traces traces = summary.median_traces();
  const Homogeneity test = test_homogeneity(traces);
  return {
      {"median trace: VCE", "HC", "HAC", "least / greatest", "F test accepts", "matches accepted"},
      {{format_number(traces[0]), format_number(traces[1]), format_number(traces[2]),
        format_number(test.least_over_greatest),
        fmt::format("{:.2f} to {:.2f}", test.low, test.high),
        share(summary.homogeneous, summary.compared)}}};
}

}  // namespace

Document patch_summary(const PatchResult& result) {
  const Summary& summary = result.summary;
  const char* channels = !result.channels[range_channel]      ? "intensity"
                         : result.channels[intensity_channel] ? "intensity and range"
                                                              : "range";
  Document document("Patch tracks");
  document.paragraph(fmt::format("{} through {} of {}x{} {}, in patches of {} px.",
                                 format_count(summary.points.size(), "point"),
                                 format_count(summary.frames, "frame"), result.width, result.height,
                                 channels, result.options.match.patch_size));
  document.table(status_table(summary));
  if (summary.count(Status::ok) > 0) document.table(precision_table(result));
  if (summary.compared > 0) document.table(estimator_table(summary));
  document.list(summary.findings());
  return document;
}

}  // namespace rigscope::patch
