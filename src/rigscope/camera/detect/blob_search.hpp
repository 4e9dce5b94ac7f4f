#pragma once

#include <vector>

#include "rigscope/camera/detect/sphere_fit.hpp"

namespace rigscope::camera {

/// A place that stands out from those around it, at one scale.
struct BlobSeed {
  /// In the change from the background, or as brighter or darker in the image itself.
  enum class Kind { changed, bright, dark };
  Kind kind;
  int scale;  ///< Its cell is 2^scale pixels wide.
  int x, y;   ///< In cells.
  int peak, foot;
  double promise;  ///< From 0 to 1; most for one that is strong and alone.

  [[nodiscard]] double cell_px() const { return 1 << scale; }
  [[nodiscard]] Vector2 pixel() const { return (Vector2(x, y).array() + 0.5) * cell_px() - 0.5; }
};

/// Finds where to try fitting spheres, in pyramids of an image and of its change.
class BlobSearch {
 public:
  struct Limits {
    double contrast;
    double noise;
    double radius_px;
    std::optional<Polarity> polarity;
  };
  /// The seeds where the image differs from `ground`, or without one everywhere.
  [[nodiscard]] std::vector<BlobSeed> find(const GreyImage& image, const GreyImage* ground,
                                           const Limits& limits);
  /// The sphere with the moments of a seed's blob; nothing if that runs on into something else.
  [[nodiscard]] std::optional<Sphere> outline(const GreyImage& image, const BlobSeed& seed) const;

 private:
  void scan(int scale, bool only_changes, const Limits& limits, std::vector<BlobSeed>& seeds);

  std::vector<GreyImage> levels_;  ///< By scale. The first, the image itself, is left empty.
  std::vector<GreyImage> changes_;
  std::vector<std::uint8_t> is_changed_;
};

}  // namespace rigscope::camera
