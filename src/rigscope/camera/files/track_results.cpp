#include "rigscope/camera/files/results.hpp"

namespace rigscope {

Json tracking_to_json(const TrackingSummary& summary) {
  Json json = result_header("rigscope.track", 1, summary.warnings);
  json["frames"] = summary.frames;
  json["rate_hz"] = summary.layout.rate_hz;
  json["rms_px"] = summary.rms_px;
  json["noise_px"] = summary.noise_px;
  if (summary.polarity) json["polarity"] = summary.polarity == Polarity::dark ? "dark" : "bright";
  for (std::size_t m = 0; m < summary.markers.size(); ++m) {
    const auto& [frames, gaps, deviation, rig_deviation] = summary.markers[m];
    json["markers"].push_back({{"name", summary.layout.markers[m]},
                               {"frames", frames},
                               {"gaps", gaps},
                               {"sd", deviation},
                               {"sd_from_rig", rig_deviation}});
  }
  for (const auto& [name, sightings, rms_px, disagreements] : summary.cameras) {
    json["cameras"].push_back({{"name", name},
                               {"sightings", sightings},
                               {"rms_px", rms_px},
                               {"disagreements", disagreements}});
  }
  for (std::size_t c = 0; c < summary.clocks.size(); ++c) {
    const ClockOffset& clock = summary.clocks[c];
    Json& camera = json["cameras"][c];
    camera["time_offset"] =
        clock.is_known ? Json(Estimate::from_deviation(clock.offset_s, clock.deviation_s)) : Json();
    camera["clock_drift"] = clock.drift;
  }
  for (std::size_t c = 0; c < summary.misses.size(); ++c) {
    Json& misses = json["cameras"][c]["unmeasured"] = Json::object();
    for (const auto& [fault, count] : summary.misses[c]) {
      constexpr std::array keys{"", "not_converged", "too_faint", "not_round", "at_edge"};
      misses[keys.at(static_cast<std::size_t>(fault))] = count;
    }
  }
  if (summary.layout.has_tool)
    json["tool"] = {{"frames", summary.tool_frames}, {"rms", summary.tool_rms_m}};
  return json;
}

}  // namespace rigscope
