#include "rigscope/recording/files/recording_files.hpp"

#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/recording/provenance.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope {
namespace {

Json rate_json(const Clock& clock) { return clock.rate_hz > 0 ? Json(clock.rate_hz) : Json(); }

Json source_json(Provenance source) {
  return source == Provenance::none ? Json() : Json(reading::provenance_name(source));
}

Json clock_json(const Clock& clock, std::size_t samples) {
  return {{"rate_hz", rate_json(clock)},
          {"samples", samples},
          {"start_ns", clock.start_ns},
          {"duration_s", clock.rate_hz > 0 ? Json(double(samples) / clock.rate_hz) : Json()},
          {"lost_rows", clock.timing.lost_rows},
          {"gaps", clock.timing.gaps},
          {"repeated_rows", clock.timing.repeated_rows},
          {"backward_steps", clock.timing.backward_steps},
          {"jitter_s", clock.timing.jitter_s},
          {"bursty", clock.timing.bursty},
          {"uneven", clock.timing.uneven},
          {"rate_source", source_json(clock.rate_source)},
          {"time_column", clock.time_column.empty() ? Json() : Json(clock.time_column)},
          {"time_column_source", source_json(clock.time_column_source)},
          {"time_unit", clock.time_unit.empty() ? Json() : Json(clock.time_unit)},
          {"time_unit_source", source_json(clock.time_unit_source)}};
}

Json channel_json(const Channel& channel, std::size_t clock_index) {
  const Moments summary = moments(channel.values);
  return {{"name", channel.name},
          {"unit", channel.unit},
          {"rate_hz", rate_json(*channel.clock)},
          {"samples", channel.values.size()},
          {"missing", channel.values.size() - summary.count},
          {"mean", summary.count > 0 ? Json(summary.mean) : Json()},
          {"sd", summary.count > 1 ? Json(summary.sd) : Json()},
          {"role", channel.role == Role::unknown ? Json() : Json(role_name(channel.role))},
          {"group", channel.group},
          {"clock", clock_index},
          {"unit_source", source_json(channel.unit_source)},
          {"role_source", source_json(channel.role_source)}};
}

}  // namespace

Json info_json(const Recording& recording) {
  Json clocks = Json::array();
  Json channels = Json::array();
  const Clock* last = nullptr;
  for (const Channel& channel : recording.channels) {
    if (channel.clock.get() != last)
      clocks.push_back(clock_json(*channel.clock, channel.values.size()));
    last = channel.clock.get();
    channels.push_back(channel_json(channel, clocks.size() - 1));
  }
  Json json = result_header("rigscope.info", 1, recording.warnings);
  json["file"] = recording.source;
  json["file_format"] = recording.format;
  json["clocks"] = std::move(clocks);
  json["channels"] = std::move(channels);
  return json;
}

RecordingFormat format_for_path(const std::string& path) {
  if (lower_case(path).ends_with(".csv")) return RecordingFormat::csv;
  if (lower_case(path).ends_with(".c3d")) return RecordingFormat::c3d;
  throw InputError(path + ": the name must end in .csv or .c3d, or --format must say which");
}

std::vector<std::string> save_recording(const Recording& recording, const std::string& path,
                                        RecordingFormat format) {
  OutputFile file(path);
  std::vector<std::string> warnings = format == RecordingFormat::csv
                                          ? write_csv(recording, file.stream())
                                          : write_c3d(recording, file.stream());
  file.commit();
  return warnings;
}

}  // namespace rigscope
