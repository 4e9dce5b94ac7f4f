#include "rigscope/patch/files/result_json.hpp"

#include <cmath>

#include "rigscope/patch/locate.hpp"

namespace rigscope::patch {
namespace {

Json point_to_json(const PointSummary& point, const std::optional<Camera>& camera) {
  const Observation& seen = point.last_ok;
  Json last{{"frame", point.last_ok_frame},
            {"x", Estimate::from_deviation(seen.position.x(), std::sqrt(seen.covariance(0, 0)))},
            {"y", Estimate::from_deviation(seen.position.y(), std::sqrt(seen.covariance(1, 1)))}};
  if (!std::isnan(seen.range_offset)) {
    last["range_offset"] = Estimate::from_deviation(seen.range_offset, seen.range_offset_deviation);
  }
  if (const auto location = camera ? locate(seen, *camera) : std::nullopt) {
    for (const int i : {0, 1, 2}) {
      last["position"].push_back(
          Estimate::from_deviation(location->position[i], std::sqrt(location->covariance(i, i))));
    }
  }
  return {{"start", {point.start.x(), point.start.y()}},
          {"first_frame", point.first_frame},
          {"status", name_of(point.status)},
          {"frames_ok", point.frames_ok},
          {"renewals", seen.renewals},
          {"last_seen", last}};
}

Json estimators_to_json(const Summary& summary) {
  const Traces traces = summary.median_traces();
  const Homogeneity test = test_homogeneity(traces);
  return {{"trace_vce", traces[0]},
          {"trace_hc", traces[1]},
          {"trace_hac", traces[2]},
          {"ratios", {test.least_over_middle, test.least_over_greatest}},
          {"acceptance_region", {test.low, test.high}},
          {"share_homogeneous",
           static_cast<double>(summary.homogeneous) / static_cast<double>(summary.compared)}};
}

}  // namespace

Json result_to_json(const PatchResult& result) {
  const Summary& summary = result.summary;
  Json json = result_header(patches_format, patches_version, result.warnings);
  json["frames"] = summary.frames;
  json["width"] = result.width;
  json["height"] = result.height;
  json["patch"] = result.options.match.patch_size;
  json["range_scale"] = result.range_scale;
  for (std::size_t s = 0; s < status_names.size(); ++s)
    json["statuses"][std::string(status_names[s])] = summary.statuses[s];
  json["median_deviation"] = summary.deviation.value();
  json["median_range_offset_deviation"] = summary.offset_deviation.value();
  json["intensity_noise"] = summary.noise[intensity_channel].value();
  json["range_noise"] = summary.noise[range_channel].value();
  json["share_tied"] = summary.with_range > 0 ? static_cast<double>(summary.tied) /
                                                    static_cast<double>(summary.with_range)
                                              : missing_value;
  if (summary.compared > 0) json["estimators"] = estimators_to_json(summary);
  json["findings"] = summary.findings();
  json["points"] = Json::array();
  for (const PointSummary& point : summary.points)
    json["points"].push_back(point_to_json(point, result.camera));
  return json;
}

}  // namespace rigscope::patch
