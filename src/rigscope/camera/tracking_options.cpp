#include "rigscope/camera/tracking_options.hpp"

namespace rigscope {

void declare(OptionSet& set, TrackerOptions& options) {
  set.integer("--markers", options.markers, "How many markers to follow", 1, max_markers)
      .in_cpp(from_zero);
  set.quantity("--tool-tolerance", options.tool_tolerance_m, Dimension::length,
               "How far distances may differ from the tool's")
      .in_cpp(from_zero);
  set.choice(
      "--triangulation", options.triangulation,
      {{"likelihood", Triangulation::maximum_likelihood}, {"pairs", Triangulation::adjacent_pairs}},
      "A robust fit to all cameras, or the thesis's mean of adjacent pairs");
  set.quantity("--tolerance", options.tolerance_px, Dimension::none,
               "Pixels by which cameras may disagree on a marker")
      .in_python("tolerance_px");
  set.quantity("--noise", options.noise_px, Dimension::none,
               "A marker's noise in pixels (default: estimated)")
      .in_python("noise_px");
}

void declare(OptionSet& set, DetectorOptions& options) {
  set.choice(
      "--detector", options.detector,
      {{"sphere", Detector::sphere}, {"centroid", Detector::centroid}, {"edges", Detector::edges}},
      "A fitted ball, a sub-pixel centroid, or the thesis's edge pipeline");
  set.choice("--polarity", options.polarity,
             {{"auto", std::nullopt}, {"bright", Polarity::bright}, {"dark", Polarity::dark}},
             "The markers against their surroundings");
  set.quantity("--min-contrast", options.min_contrast, Dimension::none,
               "Grey levels by which a marker stands out")
      .in_cpp(from_zero);
  set.quantity("--max-radius", options.max_radius_px, Dimension::none,
               "Of a marker, in pixels (default: 4% of the image's width, 20 at least)")
      .in_python("max_radius_px")
      .in_cpp(from_zero);
}

void declare(OptionSet& set, TrackingOptions& options) {
  set.quantity("--rate", options.rate_hz, Dimension::frequency,
               "Frames a second (default: the video's or table's, else 30)")
      .in_python("rate_hz");
  declare(set, options.tracker);
  declare(set, options.detector);
  set.toggle("--exact-rig", options.rig_uncertainty,
             "Leave the calibration's error out of the deviations", false);
  set.custom(
         "--colour", [&](const std::string& text) { options.colour = parse_colour(text); },
         "The markers' colour, such as orange or ff8000")
      .shown_as("COLOUR");
  set.toggle("--no-sync", options.synchronise, "Do not estimate when each camera started", false);
}

}  // namespace rigscope
