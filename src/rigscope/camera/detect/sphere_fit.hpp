#pragma once

#include <Eigen/Core>

#include "rigscope/camera/detect/spots.hpp"

namespace rigscope::camera {

/// A ball's image: a shaded disc with a soft rim, drawn out along its motion. Lengths are in
/// pixels.
struct Sphere {
  Vector2 centre = Vector2::Zero();  ///< In the middle of the exposure.
  double radius = 0;
  Vector2 heading = Vector2::UnitX();
  double streak = 0;
  double streak_sd = 0;  ///< How far a fit may change `streak`.
  double rim = 1.8;      ///< Half the width over which the edge fades: 2.6 deviations of the blur.
  // A fit sets the rest, which the next frame's fit starts from.
  double level = 0;
  Vector2 shading = Vector2::Zero();  ///< The change of level from the centre to the outline.
  double dome = 0;                    ///< How much brighter the middle is than the outline.
  double shading_variance = 0;
  double scatter = 0;  ///< The residuals' deviation, widened for their correlation; 0 before a fit.

  /// Of a point from the line along which the centre moved.
  [[nodiscard]] double distance_to(const Vector2& pixel) const;
  [[nodiscard]] Window window() const { return {centre, radius + rim + streak / 2 + 1}; }
};

struct SphereFit {
  Sphere sphere;
  SpotFault fault = SpotFault::none;
  double variance_px2 = 0;  ///< Of the centre, on its worse axis.
  double roundness = 0;
  double contrast = 0;  ///< Against the pixels around it, brighter and darker alike.
  double change = 0;    ///< Against the ground that it hides.
  Polarity polarity = Polarity::bright;
};

/// The pixels around a sphere, averaged in square cells so that a large one costs no more.
struct SpherePatch {
  int cell = 1;
  std::vector<std::ptrdiff_t> corners;  ///< Each cell's first pixel.
  Eigen::ArrayXf x, y;                  ///< From the centre that it was cut for.

  SpherePatch(const GreyImage& image, const Sphere& sphere);
  [[nodiscard]] Eigen::ArrayXf read(const GreyImage& image) const;
};

/// Fits a sphere in front of `ground`, or without one in front of a plane of unknown levels.
/// Pixels that neither explains, such as a stem's or a hand's, lose their weight.
[[nodiscard]] SphereFit fit_sphere(const GreyImage& image, const GreyImage* ground,
                                   const Sphere& guess, double noise);

/// Measures a sphere that has not moved by one linear step from a fit, in a twentieth of the time.
class RestingSphere {
 public:
  /// `fit` was made on `image`, in front of a plane.
  RestingSphere(const GreyImage& image, const SphereFit& fit);
  /// Nothing if it has moved or changed.
  [[nodiscard]] std::optional<SphereFit> measure(const GreyImage& image, double noise) const;
  [[nodiscard]] const SphereFit& fit() const { return fit_; }

 private:
  SphereFit fit_;
  SpherePatch patch_;
  Eigen::ArrayXf model_, weight_, gain_x_, gain_y_;
  double misfit_ = 0;
  double signal_ = 0;
  Vector2 first_step_;
};

}  // namespace rigscope::camera
