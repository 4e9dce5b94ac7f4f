#pragma once

#include <span>
#include <vector>

#include "rigscope/camera/detect/spots.hpp"

namespace rigscope::camera {

/// Each pixel's median over images of one size.
[[nodiscard]] GreyImage median_image(std::vector<GreyImage> images);

/// What one camera sees when nothing moves. It follows the exposure at once, and the room slowly.
class Background {
 public:
  explicit Background(GreyImage still);

  /// Measures the image's exposure and noise, for the two functions below.
  void compare(const GreyImage& image);
  [[nodiscard]] const GreyImage& expected() const { return is_scaled_ ? scaled_ : still_; }
  /// A standard deviation, in grey levels.
  [[nodiscard]] double noise() const { return noise_; }

  /// Moves a little towards the image, except in the windows, where markers are.
  void learn(const GreyImage& image, std::span<const Window> kept);
  /// Takes a part of the image at once: something that was in the background has left it.
  void replace(const GreyImage& image, const Window& window);

 private:
  GreyImage still_;
  GreyImage scaled_;
  bool is_scaled_ = false;
  double gain_ = 1;
  double noise_ = 1;
  int band_ = 0;
};

}  // namespace rigscope::camera
