#include "rigscope/camera/files/calibration_request.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/camera/solve/calibration_checks.hpp"

namespace rigscope {

Calibration calibrate_sources(CalibrationRequest request, std::vector<CameraSource> sources,
                              const std::function<void(const BoardViews&)>& on_views) {
  std::vector<Camera>& known = request.calibration.known_lenses;
  if (known.size() == 1 && sources.size() == 1 && !are_corner_tables(sources))
    known[0].name = sources[0].name;
  for (CameraSource& source : sources) {
    const auto camera = std::ranges::find(known, source.name, &Camera::name);
    source.as_stored = request.as_stored || (camera != known.end() && camera->as_stored);
  }
  request.search.needed_frame = request.calibration.world_frame;
  int stride = 1;
  const auto calibrate = [&] {
    const BoardViews views = are_corner_tables(sources)
                                 ? read_corner_tables(sources, request.board, request.size, known)
                                 : find_board_views(sources, request.board, request.search);
    stride = views.stride;
    on_views(views);
    return calibrate_cameras(views, request.calibration);
  };
  Calibration result = calibrate();
  std::vector<int>& offsets = request.search.frame_offsets;
  for (const auto& [offset, lag] : result.timing) {
    const bool is_clear = lag && (lag->low > 0.5 || lag->high < -0.5);
    offsets.push_back(offset + (is_clear ? static_cast<int>(std::lround(lag->value)) : 0));
  }
  if (std::ranges::all_of(offsets, [&](int offset) { return offset % stride == 0; })) return result;
  result = calibrate();
  for (std::size_t c = 0; c < offsets.size(); ++c) {
    std::erase(result.warnings, camera::offset_warning(result, c));
    result.timing[c].frame_offset += offsets[c];
    if (result.timing[c].frame_offset != 0)
      result.warnings.push_back(camera::offset_warning(result, c));
  }
  return result;
}

void add_lens_warnings(const Rig& known, Calibration& calibration) {
  std::ranges::copy_if(known.warnings, std::back_inserter(calibration.warnings),
                       [](const std::string& warning) { return warning.starts_with("camera '"); });
}

}  // namespace rigscope
