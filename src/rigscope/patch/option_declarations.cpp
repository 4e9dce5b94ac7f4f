#include "rigscope/patch/option_declarations.hpp"

namespace rigscope::patch {

void declare(OptionSet& set, TrackOptions& options) {
  MatchOptions& match = options.match;
  set.integer("--patch", match.patch_size, "The patch's side in pixels, odd", min_patch_size,
              max_patch_size);
  set.rule([&] { return match.patch_size % 2 == 1; }, "--patch must be odd");
  set.integer("--search", options.search_radius,
              "How far from its prediction a point may be, in pixels", 1, max_search_radius);
  set.integer("--patience", options.patience, "For how many frames to look for a lost point")
      .in_cpp(from_zero);
  const auto store_method = [&](std::size_t is_paper) {
    if (is_paper == 0) return;
    match = paper_model(match);
    match.compare_estimators = true;
  };
  set.pick("--method", {"default", "paper"}, store_method,
           "'paper' is Westfeld and Hempel's model with nothing added")
      .default_text = "default";
  // These two follow the method unless they are given.
  set.choice("--geometry", match.geometry,
             {{"auto", Geometry::automatic},
              {"affine", Geometry::affine},
              {"perspective", Geometry::perspective}},
             "'auto' adds keystone where range or foreshortening shows a tilt")
      .default_text.clear();
  set.choice("--tie", match.tie,
             {{"auto", Tie::automatic},
              {"always", Tie::always},
              {"paper", Tie::paper},
              {"free", Tie::free}},
             "The range offset's tie to the scale; 'auto' frees it where the data rejects it")
      .default_text.clear();
  set.quantity("--intensity-noise", match.intensity_noise, Dimension::none,
               "Fixes the weight: a pixel's deviation in counts (default: estimated)")
      .in_cpp(from_zero);
  set.quantity("--range-noise", match.range_noise, Dimension::length,
               "Fixes the weight: a range pixel's deviation (default: estimated)")
      .in_cpp(from_zero);
  set.choice("--covariance", match.estimator,
             {{"vce", Estimator::vce}, {"hc", Estimator::hc}, {"hac", Estimator::hac}},
             "Which estimator gives the deviations");
  set.toggle("--compare-covariances", match.compare_estimators,
             "Add all three estimators' traces and the F test between them");
  set.toggle("--no-robust", match.robust,
             "Do not down-weight outliers, flying pixels or other surfaces", false);
  set.toggle("--no-adapt", match.adapt_window,
             "Always match the whole patch, even where it does not move as one", false);
  set.toggle("--no-renew", options.renew, "Keep the first frame's templates to the end", false);
}

void declare(OptionSet& set, PatchJob& job) {
  set.quantity("--range-scale", job.range_scale, Dimension::length, "One count of range");
  set.toggle("--along-ray", job.along_ray, "Range is the distance along the ray, not z-depth");
  const auto store_camera = [&](const OptionSet::Numbers& k) {
    job.camera = Camera{"intrinsics", {0, 0, k[0], k[1], k[2], k[3]}, {}};
  };
  set.tuple("--intrinsics", std::vector(4, Dimension::none), store_camera,
            "A pinhole camera's fx, fy, cx and cy, instead of --rig")
      .shown_as("FX,FY,CX,CY");
  set.quantity("--rate", job.rate_hz, Dimension::frequency,
               "Frames per second, if they have no time stamps")
      .in_python("rate_hz");
  set.integer("--max-points", job.most_points, "How many to pick", 1, max_points).in_cpp(from_zero);
  set.integer("--grid", job.grid, "Put points on a square grid, this many pixels apart", 1, 10'000)
      .in_cpp(from_zero)
      .default_text.clear();
  set.toggle("--replenish", job.replenish, "Add new points as old ones are lost");
  declare(set, job.options);
}

void declare(OptionSet& set, SurfaceScene& scene) {
  using enum Dimension;
  set.integer("--frames", scene.frames, "How many frames", 2, 999'999).in_cpp({1});
  set.integer("--width", scene.width, "In pixels", 32, 8192).then([&] {
    scene.focal_length = scene.focal_length * scene.width / SurfaceScene().width;
  });
  set.integer("--height", scene.height, "In pixels", 32, 8192);
  set.quantity("--focal-length", scene.focal_length, none,
               "In pixels (default: 200 per 176 of width)");
  set.quantity("--distance", scene.distance, length, "To the surface at first");
  set.vector("--move", scene.translation.data(), length, "From the first frame to the last");
  set.vector("--turn", scene.rotation.data(), angle,
             "The same for rotation, as a Rodrigues vector (default none)");
  set.quantity("--texture", scene.texture, none, "The intensity pattern's deviation in counts",
               from_zero);
  set.quantity("--relief", scene.relief, length, "The height's deviation", from_zero);
  set.quantity("--intensity-noise", scene.intensity_noise, none, "In counts", from_zero);
  set.quantity("--range-noise", scene.range_noise, none, "In counts", from_zero);
  set.quantity("--range-scale", scene.range_scale, length, "Per count");
  set.toggle("--along-ray", scene.along_ray, "Record range along the ray instead of z-depth");
  set.quantity("--gain", scene.last_gain, none, "The last frame's brightness over the first's")
      .in_cpp(from_zero);
  set.quantity("--holes", scene.holes, none, "The share of range pixels that read 0", {0, 1});
  set.quantity("--occluder", scene.occluder, none,
               "The width in pixels of a bar that passes in front", from_zero);
}

}  // namespace rigscope::patch
