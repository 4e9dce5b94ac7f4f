#include "rigscope/camera/simulate/layouts.hpp"

#include <fmt/core.h>

#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

/// The table gives millimetres and a scale factor, but no cell size. A 1/3-inch CCD of that time
/// has cells of 9.6 × 7.5 µm, with which the factor makes the pixels square to within 1%.
Lens thesis_lens(double focal_mm, double scale, double cx, double cy, std::array<double, 5> terms) {
  return {320, 240, focal_mm * scale / 7.5e-3, focal_mm / 9.6e-3, cx, cy, 0, terms};
}

Lens lens_for(const LayoutOptions& options, int index) {
  if (options.field_of_view) {
    const double focal = options.width / 2.0 / std::tan(*options.field_of_view / 2);
    const Vector2 centre = Vector2(options.width - 1, options.height - 1) / 2;
    return {options.width, options.height, focal, focal, centre.x(), centre.y()};
  }
  const Lens lens = thesis_lenses()[index % 4];
  const double scale = options.width / 320.0;
  const double cx = (lens.cx + 0.5) * scale - 0.5;
  const double cy = (lens.cy + 0.5) * options.height / 240 - 0.5;
  return {options.width,  options.height, lens.fx * scale, lens.fy * scale, cx, cy, 0,
          lens.distortion};
}

Vector3 position_of(const LayoutOptions& options, int index) {
  const double from_middle = index - (options.cameras - 1) / 2.0;
  if (options.layout == CameraLayout::line) {
    return {options.radius_m * from_middle / std::max(options.cameras - 1, 1), -options.radius_m,
            options.height_m};
  }
  const double angle =
      (options.layout == CameraLayout::ring ? 2 : 1) * pi * from_middle / options.cameras;
  return {options.radius_m * std::sin(angle), -options.radius_m * std::cos(angle),
          options.height_m};
}

}  // namespace

std::array<Lens, 4> thesis_lenses() {
  return {thesis_lens(3.865, 0.7776, 131.12, 130.10, {-0.3494, 0.1511, 0.0032, -0.0030, 0}),
          thesis_lens(3.8442, 0.7775, 152.74, 122.79, {-0.3522, 0.1608, 0.0047, -0.0005, 0}),
          thesis_lens(3.8890, 0.7753, 144.77, 118.23, {-0.3567, 0.0998, -0.0024, 0.0016, 0}),
          thesis_lens(3.8458, 0.7776, 136.90, 145.34, {-0.3522, 0.0885, 0.0024, -0.0002, 0})};
}

Rig make_rig(const LayoutOptions& options) {
  check_options(options);
  Rig rig;
  for (int i = 0; i < options.cameras; ++i) {
    rig.cameras.push_back({fmt::format("cam{}", i + 1), lens_for(options, i),
                           look_at(position_of(options, i), options.target, Vector3::UnitZ())});
  }
  return rig;
}

}  // namespace rigscope
