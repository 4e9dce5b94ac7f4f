#include "rigscope/camera/detect/blob_search.hpp"

#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <array>
#include <cstring>

#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::camera {
namespace {

using Kind = BlobSeed::Kind;

/// A cell holds only part of a small or streaked marker: this share of the least contrast will do.
constexpr double seed_contrast_share = 0.4;
constexpr double seed_sigmas = 2.2;  ///< Of a pixel's noise: 4.7 deviations above a cell's mean.
constexpr double faint_levels = 15;  ///< A seed of this contrast has half its promise.
constexpr int outline_reach = 16;    ///< Half-cells from the seed.

void size_to(GreyImage& image, int width, int height) {
  if (image.width != width || image.height != height) image = GreyImage(width, height);
}

void halve(const GreyImage& image, GreyImage& half) {
  using image::opencv::view;
  size_to(half, image.width / 2, image.height / 2);
  cv::resize(view(image)(cv::Rect(0, 0, 2 * half.width, 2 * half.height)), view(half),
             {half.width, half.height}, 0, 0, cv::INTER_AREA);
}

/// A seed at a cell, if that is a peak and well above most of a ring two cells away. Two of the
/// ring's eight are excused: a streak takes both, and a stem one.
std::optional<BlobSeed> seed_at(const GreyImage& cells, Kind kind, int scale, int x, int y,
                                double least) {
  const int flip = kind == Kind::dark ? 255 : 0;
  const auto at = [&](int dx, int dy) {
    return cells(std::clamp(x + dx, 0, cells.width - 1), std::clamp(y + dy, 0, cells.height - 1)) ^
           flip;
  };
  const int peak = cells(x, y) ^ flip;
  if (at(1, 0) >= peak || at(0, 1) >= peak || at(-1, 0) > peak || at(0, -1) > peak) return {};
  std::array ring{at(2, 0), at(-2, 0), at(0, 2),  at(0, -2),
                  at(2, 2), at(-2, 2), at(2, -2), at(-2, -2)};
  if (std::ranges::count_if(ring, [&](int level) { return level > peak - least; }) > 2) return {};
  std::ranges::sort(ring);
  const int foot = ring[5];
  // What else has changed, or how uneven the ground is. The excused cells count for a little.
  const double unrest =
      (kind == Kind::changed ? 2 * foot : foot - ring[1]) + 0.3 * (ring[7] - foot);
  const double promise = (peak - foot) / (peak - foot + unrest + faint_levels);
  return BlobSeed{kind, scale, x, y, peak, ring[3], promise};
}

}  // namespace

void BlobSearch::scan(int scale, bool only_changes, const Limits& limits,
                      std::vector<BlobSeed>& seeds) {
  const GreyImage& levels = levels_[scale];
  const double least = std::max(seed_contrast_share * limits.contrast, seed_sigmas * limits.noise);
  is_changed_.resize(levels.pixels.size());
  cv::Mat mask(levels.height, levels.width, CV_8U, is_changed_.data());
  if (only_changes) {
    cv::compare(image::opencv::view(changes_[scale]), least, mask, cv::CMP_GT);
  } else {
    mask = 255;
  }
  const std::uint8_t* const first = is_changed_.data();
  const std::uint8_t* const end = first + is_changed_.size();
  for (const std::uint8_t* next = first; next < end; ++next) {
    if (*next == 0) next = static_cast<const std::uint8_t*>(std::memchr(next, 255, end - next));
    if (next == nullptr) break;
    const int x = static_cast<int>(next - first) % levels.width;
    const int y = static_cast<int>(next - first) / levels.width;
    std::optional<BlobSeed> best;
    const auto consider = [&](const GreyImage& cells, Kind kind, double contrast) {
      const std::optional<BlobSeed> seed = seed_at(cells, kind, scale, x, y, contrast);
      if (seed && (!best || seed->promise > best->promise)) best = seed;
    };
    if (only_changes) consider(changes_[scale], Kind::changed, 0.5 * least);
    if (limits.polarity != Polarity::dark) consider(levels, Kind::bright, 1.5 * least);
    if (limits.polarity != Polarity::bright) consider(levels, Kind::dark, 1.5 * least);
    if (best) seeds.push_back(*best);
  }
}

std::vector<BlobSeed> BlobSearch::find(const GreyImage& image, const GreyImage* ground,
                                       const Limits& limits) {
  using image::opencv::view;
  int scales = 1;
  while (1 << scales <= std::max(2.0, 1.3 * limits.radius_px) &&
         std::min(image.width, image.height) >> scales >= 4) {
    ++scales;
  }
  levels_.resize(scales);
  changes_.resize(scales);
  if (ground != nullptr) {
    size_to(changes_[0], image.width, image.height);
    cv::absdiff(view(image), view(*ground), view(changes_[0]));
  }
  std::vector<BlobSeed> seeds;
  for (int scale = 1; scale < scales; ++scale) {
    halve(scale == 1 ? image : levels_[scale - 1], levels_[scale]);
    if (ground != nullptr) halve(changes_[scale - 1], changes_[scale]);
    scan(scale, ground != nullptr, limits, seeds);
  }
  return seeds;
}

std::optional<Sphere> BlobSearch::outline(const GreyImage& image, const BlobSeed& seed) const {
  const int scale = seed.scale - 1;
  const GreyImage& cells =
      seed.kind == Kind::changed ? changes_[scale] : (scale == 0 ? image : levels_[scale]);
  const int flip = seed.kind == Kind::dark ? 255 : 0;
  // The change is uneven where the hidden ground is, so its outline is drawn lower.
  const double threshold =
      seed.foot + (seed.kind == Kind::changed ? 0.4 : 0.5) * (seed.peak - seed.foot);
  Raster<std::uint8_t> visited(2 * outline_reach + 1, 2 * outline_reach + 1);
  std::vector<Eigen::Vector2i> blob;
  const auto visit = [&](int dx, int dy) {
    const int x = 2 * seed.x + dx;
    const int y = 2 * seed.y + dy;
    if (x >= 0 && y >= 0 && x < cells.width && y < cells.height &&
        std::exchange(visited(dx + outline_reach, dy + outline_reach), 1) == 0 &&
        (cells(x, y) ^ flip) >= threshold) {
      blob.emplace_back(dx, dy);
    }
  };
  for (int i = 0; i < 4; ++i) visit(i % 2, i / 2);
  Vector2 sum = Vector2::Zero();
  Matrix2 squares = Matrix2::Zero();
  for (std::size_t next = 0; next < blob.size();) {
    const Eigen::Vector2i at(blob[next].x(), blob[next].y());  // A copy, since `blob` grows.
    ++next;
    if (at.cwiseAbs().maxCoeff() == outline_reach) return std::nullopt;
    sum += at.cast<double>();
    squares += (at * at.transpose()).cast<double>();
    for (const int step : {-1, 1}) {
      visit(at.x() + step, at.y());
      visit(at.x(), at.y() + step);
    }
  }
  if (blob.empty()) return std::nullopt;
  // A disc's variance is r²/4 each way, a streak adds L²/12 along it, and a cell has 1/12.
  const Vector2 mean = sum / blob.size();
  const Matrix2 spread = squares / blob.size() - mean * mean.transpose() + Matrix2::Identity() / 12;
  const double excess = std::hypot(spread(0, 0) - spread(1, 1), 2 * spread(0, 1));
  const double angle = std::atan2(2 * spread(0, 1), spread(0, 0) - spread(1, 1)) / 2;
  const double cell = 1 << scale;
  Sphere sphere{(mean + 2 * Vector2(seed.x, seed.y) + Vector2::Constant(0.5)).array() * cell - 0.5,
                std::max(1.2, cell * std::sqrt(2 * (spread.trace() - excess))),
                {std::cos(angle), std::sin(angle)}};
  const double streak = cell * std::sqrt(12 * excess);
  if (streak > 1.3 * sphere.radius + 1) {  // Coarse cells make a disc seem that long.
    sphere.streak = streak;
    sphere.streak_sd = 0.3 * streak;
  }
  return sphere;
}

}  // namespace rigscope::camera
