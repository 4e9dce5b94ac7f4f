#include "rigscope/camera/files/results.hpp"

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/pose_json.hpp"

namespace rigscope {
namespace {

void put_fit(Json& json, const FitSummary& fit) {
  json["rms_px"] = fit.rms_px;
  json["rms_before_px"] = fit.rms_before_px;
  json["held_out_px"] = fit.held_out_px;
  json["views"] = fit.views;
  json["rejected_views"] = fit.rejected_views;
  json["detached_views"] = fit.detached_views;
  json["corners"] = fit.corners;
  json["rejected_corners"] = fit.rejected_corners;
  json["coverage"] = fit.coverage;
}

}  // namespace

Json board_to_json(const Board& board) {
  Json json{{"columns", board.columns}, {"rows", board.rows}, {"square", board.square_m}};
  json["kind"] = std::array{"squares", "aprilgrid", "circles",
                            "staggered_circles"}[static_cast<int>(board.kind)];
  if (board.kind == BoardKind::aprilgrid) json["spacing"] = board.spacing;
  if (board.thickness_m > 0) json["thickness"] = board.thickness_m;
  if (board.charuco)
    json["charuco"] = board.charuco->dictionary.empty() ? "auto" : board.charuco->dictionary;
  return json;
}

Json calibration_to_json(const Calibration& calibration) {
  const Rig& rig = calibration.rig;
  Json json = rig_to_json(rig, calibration.warnings);
  Json covariance = std::move(json["covariance"]);  // It is long, and so goes last.
  json.erase("covariance");
  Json baselines = Json::array();
  for (std::size_t a = 0; a < rig.cameras.size(); ++a) {
    put_fit(json["cameras"][a], calibration.cameras[a]);
    if (a < calibration.timing.size()) {
      Json& camera = json["cameras"][a];
      for (int m = 0; m < 3; ++m)
        camera["model_errors_px"][std::string(name_of(static_cast<LensModel>(m)))] =
            calibration.model_errors_px[a][m];
      camera["frame_offset"] = calibration.timing[a].frame_offset;
      if (calibration.timing[a].lag_frames)
        camera["lag_frames"] = *calibration.timing[a].lag_frames;
    }
    for (std::size_t b = a + 1; b < rig.cameras.size(); ++b) {
      const auto [distance, deviation] = rig.baseline(a, b);
      baselines.push_back({{"from", rig.cameras[a].name},
                           {"to", rig.cameras[b].name},
                           {"distance", Estimate::from_deviation(distance, deviation)}});
    }
  }
  put_fit(json, calibration.total);
  json["deviation_scale"] = calibration.deviation_scale;
  json["motion_between_exposures"] = calibration.motion_between_exposures_m;
  json["baselines"] = std::move(baselines);
  json["board"] = board_to_json(calibration.board);
  json["board"]["bow"] = {
      {"x", calibration.bow[0]}, {"y", calibration.bow[1]}, {"twist", calibration.bow[2]}};
  Json& dents = json["board"]["dents"] = Json::array();
  for (const Vector3& dent : calibration.dents)
    dents.push_back(matrix_to_json((dent * 1e8).array().round() / 1e8));
  json["world_frame"] = calibration.world_frame.empty() ? Json() : Json(calibration.world_frame);
  json["covariance"] = std::move(covariance);
  return json;
}

Json error_map_to_json(const Rig& rig, const ErrorMap& map) {
  const ErrorMapOptions& options = map.options;
  Json json = result_header("rigscope.layout", 1, rig.warnings);
  json["noise_px"] = options.noise_px;
  json["workspace"] = {{"low", matrix_to_json(options.workspace.low)},
                       {"high", matrix_to_json(options.workspace.high)}};
  json["tracked_share"] = map.tracked_share;
  json["redundant_share"] = map.redundant_share;
  json["median_error"] = map.median_error_m;
  json["worst_error"] = map.worst_error_m;
  json["median_occluded_error"] = map.median_occluded_error_m;
  json["cameras"] = rig_to_json({rig.cameras})["cameras"];
  Json& grid = json["map"] = {{"cells", {options.cells, options.cells, options.layers}}};
  for (const PredictedError& point : map.points) {
    grid["cameras"].push_back(point.cameras);
    grid["error"].push_back(std::round(point.error_m * 1e8) / 1e8);
  }
  return json;
}

}  // namespace rigscope
