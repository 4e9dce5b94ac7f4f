// OpenCV's trackers, called as their documentation suggests, with rigscope's 21x21 patches.
#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <opencv2/video/tracking.hpp>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/image/image.hpp"
#include "rigscope/patch/frame.hpp"

namespace rigscope::patch::bench {

/// A lost point is NaN.
using Points = std::vector<Vector2>;
inline const Vector2 lost = Vector2::Constant(missing_value);

inline cv::Mat to_mat(const FloatImage& image) {
  return cv::Mat(image.pixels, true).reshape(1, image.height);
}

/// Pyramidal Lucas-Kanade, which takes 8 bits: `black` to `white` are spread over them.
inline Points lucas_kanade(const FloatImage& from, const FloatImage& to, const Points& points,
                           int levels, double black = 0, double white = 255) {
  cv::Mat a;
  cv::Mat b;
  const double scale = 255 / (white - black);
  to_mat(from).convertTo(a, CV_8U, scale, -black * scale);
  to_mat(to).convertTo(b, CV_8U, scale, -black * scale);
  std::vector<cv::Point2f> before;
  for (const Vector2& p : points)
    before.emplace_back(p.hasNaN() ? cv::Point2d(-100, -100) : cv::Point2d(p.x(), p.y()));
  std::vector<cv::Point2f> after;
  std::vector<unsigned char> found;
  cv::calcOpticalFlowPyrLK(a, b, before, after, found, cv::noArray(), {21, 21}, levels);
  Points result;
  for (std::size_t i = 0; i < points.size(); ++i) {
    result.push_back(found[i] != 0 && !points[i].hasNaN() ? Vector2(after[i].x, after[i].y) : lost);
  }
  return result;
}

/// Affine ECC for one whole-pixel point, on a crop around `start` so that it filters no more than
/// it needs. `blur` is the size of its Gaussian filter.
inline Vector2 ecc(const cv::Mat& from, const cv::Mat& to, const Vector2& point,
                   const Vector2& start, int blur) {
  constexpr int half = 10;
  constexpr int reach = 16;
  if (start.hasNaN()) return lost;
  const cv::Rect whole(0, 0, from.cols, from.rows);
  const cv::Rect patch(cvRound(point.x()) - half, cvRound(point.y()) - half, 2 * half + 1,
                       2 * half + 1);
  const cv::Rect crop = whole & cv::Rect(cvRound(start.x()) - reach, cvRound(start.y()) - reach,
                                         2 * reach + 1, 2 * reach + 1);
  if ((patch & whole) != patch || crop.area() < patch.area()) return lost;
  cv::Mat warp = cv::Mat::eye(2, 3, CV_32F);
  warp.at<float>(0, 2) = static_cast<float>(start.x() - half - crop.x);
  warp.at<float>(1, 2) = static_cast<float>(start.y() - half - crop.y);
  try {
    cv::findTransformECC(from(patch), to(crop), warp, cv::MOTION_AFFINE,
                         {cv::TermCriteria::COUNT + cv::TermCriteria::EPS, 50, 1e-4}, cv::noArray(),
                         blur);
  } catch (const cv::Exception&) {
    return lost;  // its way of saying that it did not converge
  }
  const auto map = [&](int row) {
    return half * (warp.at<float>(row, 0) + warp.at<float>(row, 1)) + warp.at<float>(row, 2);
  };
  return {map(0) + static_cast<float>(crop.x), map(1) + static_cast<float>(crop.y)};
}

}  // namespace rigscope::patch::bench
