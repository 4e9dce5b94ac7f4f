// What a decoded picture's numbers mean: grey levels, counts, or range.

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "rigscope/core/error.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::image::opencv {
namespace {

/// Grey levels between a scene's darkest and brightest parts. With fewer, rounding moves corners.
constexpr double least_contrast = 48;
/// A stretched scene gets this share of its range again on each side, for later frames and for
/// spots that the median filter has flattened.
constexpr double stretch_margin = 0.35;
/// An XYZ image's x follows the column and its y the row, at least this closely.
constexpr double least_xyz_correlation = 0.8;

cv::Mat luma(const cv::Mat& picture) {
  if (picture.channels() == 1) return picture;
  cv::Mat grey;
  if (picture.channels() == 2) {  // grey and alpha
    cv::extractChannel(picture, grey, 0);
  } else {
    cv::cvtColor(picture, grey, picture.channels() == 4 ? cv::COLOR_BGRA2GRAY : cv::COLOR_BGR2GRAY);
  }
  return grey;
}

/// 16-bit counts as they are, and other deep types as finite floats.
cv::Mat finite_counts(const cv::Mat& picture) {
  if (picture.depth() == CV_16U) return luma(picture);
  FloatImage values = float_from(picture);
  std::ranges::replace_if(
      values.pixels, [](float value) { return !std::isfinite(value); }, 0.0F);
  return view(values).clone();
}

/// From zero to the bits in use, so that 12-bit data keeps its look. A scene that would then be
/// flat, as a thermal camera's or one with a hot pixel is, is stretched over its own range.
GreyLevels levels_for(const cv::Mat& counts, const std::optional<GreyLevels>& earlier) {
  cv::Mat without_hot_pixels;
  cv::medianBlur(counts, without_hot_pixels, 3);
  double low = 0, high = 0, brightest = 0;
  cv::minMaxLoc(without_hot_pixels, &low, &high);
  if (earlier && low >= earlier->black && high <= earlier->white) return *earlier;

  cv::minMaxLoc(counts, nullptr, &brightest);
  const bool is_whole = counts.depth() == CV_16U;
  const double white =
      is_whole ? std::bit_ceil(static_cast<unsigned>(std::max(brightest, 255.0)) + 1) - 1
               : std::max<double>(brightest, std::numeric_limits<float>::min());
  if (high == low || 255 * (high - std::max(low, 0.0)) >= least_contrast * white) return {0, white};
  const double span = std::max((high - low) * (1 + 2 * stretch_margin), is_whole ? 255.0 : 0.0);
  const double black = std::max(low - stretch_margin * (high - low), std::min(low, 0.0));
  return {black, black + span};
}

double correlation(const cv::Mat& a, const cv::Mat& b, const cv::Mat& mask) {
  cv::Scalar mean_a, mean_b, sd_a, sd_b;
  cv::meanStdDev(a, mean_a, sd_a, mask);
  cv::meanStdDev(b, mean_b, sd_b, mask);
  const cv::Mat product = cv::Mat(a - mean_a).mul(cv::Mat(b - mean_b));
  return cv::mean(product, mask)[0] / (sd_a[0] * sd_b[0]);
}

/// Whether a coordinate, or its ratio to z, runs with the pixels' `index`.
bool follows(const cv::Mat& coordinate, const cv::Mat& z, const cv::Mat& index) {
  const cv::Mat known = (z > 0) & (z < std::numeric_limits<float>::max());
  return std::abs(correlation(coordinate, index, known)) > least_xyz_correlation ||
         std::abs(correlation(coordinate / z, index, known)) > least_xyz_correlation;
}

/// The one channel of a grey picture saved in colour, or the z of an XYZ image.
cv::Mat range_channel(const cv::Mat& picture) {
  cv::Mat values;
  picture.convertTo(values, CV_32F);
  std::vector<cv::Mat> planes;
  cv::split(values, planes);
  if (planes.size() < 3) return planes[0];
  if (cv::countNonZero((planes[0] < planes[1]) | (planes[0] > planes[1]) | (planes[2] < planes[1]) |
                       (planes[2] > planes[1])) == 0) {
    return planes[0];
  }
  if (picture.depth() != CV_8U) {
    cv::Mat_<float> columns(picture.size()), rows(picture.size());
    for (int y = 0; y < picture.rows; ++y) {
      for (int x = 0; x < picture.cols; ++x) columns(y, x) = static_cast<float>(x);
      rows.row(y) = y;
    }
    // Writers disagree on the order of the channels.
    for (const std::size_t z : {0, 2}) {
      if (cv::countNonZero(planes[z] < 0) > 0) continue;
      if (follows(planes[2 - z], planes[z], columns) && follows(planes[1], planes[z], rows)) {
        return planes[z];
      }
    }
  }
  throw InputError(
      "the range image is in colour. Coloured depth is a picture for the eye, and its distances "
      "cannot be recovered; save the sensor's own counts, for example as 16-bit PNG");
}

}  // namespace

cv::Mat GreyLevels::apply(const cv::Mat& picture) const {
  cv::Mat bytes;
  const double gain = 255 / (white - black);
  picture.convertTo(bytes, CV_8U, gain, -black * gain);
  return bytes;
}

GreyImage grey_from(const cv::Mat& picture, std::optional<GreyLevels>& levels) {
  GreyImage image(picture.cols, picture.rows);
  if (picture.depth() == CV_8U) {
    levels.reset();
    luma(picture).copyTo(view(image));
  } else {
    const cv::Mat counts = finite_counts(picture);
    levels = levels_for(counts, levels);
    levels->apply(counts).copyTo(view(image));
  }
  return image;
}

GreyImage grey_from(const cv::Mat& picture) {
  std::optional<GreyLevels> levels;
  return grey_from(picture, levels);
}

FloatImage float_from(const cv::Mat& picture) {
  cv::Mat values;
  picture.convertTo(values, CV_32F);
  FloatImage image(picture.cols, picture.rows);
  luma(values).copyTo(view(image));
  return image;
}

FloatImage range_from(const cv::Mat& picture, int bits) {
  FloatImage image(picture.cols, picture.rows);
  range_channel(picture).copyTo(view(image));
  const int depth = picture.depth();
  if (bits == 0) bits = depth == CV_8U ? 8 : depth == CV_16U ? 16 : depth == CV_16S ? 15 : 0;
  if (bits > 0) {
    std::ranges::replace(image.pixels, std::ldexp(1.0F, bits) - 1,
                         std::numeric_limits<float>::quiet_NaN());
  }
  return image;
}

}  // namespace rigscope::image::opencv
