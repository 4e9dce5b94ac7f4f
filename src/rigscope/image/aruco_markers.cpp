#include "rigscope/image/aruco_markers.hpp"

#include <opencv2/aruco.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::image {
namespace {

constexpr std::array<std::string_view, 21> dictionary_names{
    // in OpenCV's order
    "4x4_50",        "4x4_100",        "4x4_250",       "4x4_1000",      "5x5_50",
    "5x5_100",       "5x5_250",        "5x5_1000",      "6x6_50",        "6x6_100",
    "6x6_250",       "6x6_1000",       "7x7_50",        "7x7_100",       "7x7_250",
    "7x7_1000",      "aruco_original", "apriltag_16h5", "apriltag_25h9", "apriltag_36h10",
    "apriltag_36h11"};

cv::Ptr<cv::aruco::Dictionary> dictionary_named(std::string_view given) {
  const std::string name = lower_case(given.empty() ? "4x4_1000" : given);
  const auto* const found =
      std::ranges::find(dictionary_names, name.starts_with("dict_") ? name.substr(5) : name);
  if (found == dictionary_names.end()) {
    throw InputError(
        "'{}' is not an ArUco dictionary; use 4x4_50 to 7x7_1000, "
        "aruco_original or apriltag_36h11",
        given);
  }
  return cv::aruco::getPredefinedDictionary(static_cast<int>(found - dictionary_names.begin()));
}

}  // namespace

Marker::Marker(int number, const std::array<Eigen::Vector2d, 4>& outline) : id(number) {
  const std::vector<cv::Point2f> unit{{-0.5F, -0.5F}, {0.5F, -0.5F}, {0.5F, 0.5F}, {-0.5F, 0.5F}};
  std::vector<cv::Point2f> points(4);
  for (int k = 0; k < 4; ++k) points[k] = cv::Point2d(outline[k].x(), outline[k].y());
  image_from_marker =
      Eigen::Matrix3d(cv::getPerspectiveTransform(unit, points).ptr<double>()).transpose();
}

std::vector<Marker> find_markers(const GreyImage& image, const MarkerSearch& search) {
  opencv::prepare();
  const cv::Ptr<cv::aruco::DetectorParameters> settings = cv::aruco::DetectorParameters::create();
  // Looser than OpenCV's defaults, for small and blurred markers: neighbours weed out false ones.
  settings->minMarkerPerimeterRate = std::min(0.03, 32.0 / std::max(image.width, image.height));
  settings->perspectiveRemovePixelPerCell = 6;
  settings->perspectiveRemoveIgnoredMarginPerCell = 0.2;
  settings->polygonalApproxAccuracyRate = 0.05;
  settings->minMarkerDistanceRate = 0.02;  // or the white square around a marker replaces it
  settings->markerBorderBits = search.border_cells;
  const cv::Ptr<cv::aruco::Dictionary> dictionary = dictionary_named(search.dictionary);
  const cv::Mat codes = dictionary->bytesList;
  const int own = std::min(search.mirrored, codes.rows);
  cv::Mat mirrored;
  for (int id = 0; id < own; ++id) {
    cv::Mat bits =
        cv::aruco::Dictionary::getBitsFromByteList(codes.row(id), dictionary->markerSize);
    cv::flip(bits, bits, 1);
    mirrored.push_back(cv::aruco::Dictionary::getByteListFromBits(bits));
  }
  // The first match wins: the board's own markers, then their mirror images, then the rest.
  dictionary->bytesList = codes.rowRange(0, own).clone();
  dictionary->bytesList.push_back(mirrored);
  dictionary->bytesList.push_back(codes.rowRange(own, codes.rows));
  cv::Mat picture;
  cv::dilate(opencv::view(image), picture,
             cv::Mat::ones(search.erosion_px + 1, search.erosion_px + 1, CV_8U));
  std::vector<std::vector<cv::Point2f>> outlines;
  std::vector<int> ids;
  cv::aruco::detectMarkers(picture, dictionary, outlines, ids, settings);
  const auto is_mirrored = [&](int id) { return id >= own && id < 2 * own; };
  const bool shows_back = 2 * std::ranges::count_if(ids, is_mirrored) > std::ssize(ids);
  if (shows_back) {  // Again, as a few mirror images are also plain markers.
    dictionary->bytesList = mirrored;
    cv::aruco::detectMarkers(picture, dictionary, outlines, ids, settings);
  }
  std::vector<Marker> markers;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    std::array<Eigen::Vector2d, 4> outline;
    for (int k = 0; k < 4; ++k)
      outline[shows_back ? k ^ 1 : k] = {outlines[i][k].x, outlines[i][k].y};
    if (!is_mirrored(ids[i])) markers.emplace_back(ids[i] < own ? ids[i] : ids[i] - own, outline);
  }
  return markers;
}

int dictionary_size(std::string_view dictionary) {
  return dictionary_named(dictionary)->bytesList.rows;
}

GreyImage marker_cells(std::string_view dictionary, int id, int border_cells) {
  const cv::Ptr<cv::aruco::Dictionary> named = dictionary_named(dictionary);
  cv::Mat cells;
  named->drawMarker(id, named->markerSize + 2 * border_cells, cells, border_cells);
  return opencv::grey_from(cells);
}

std::vector<Neighbours> neighbours_of(const std::vector<Marker>& markers, double most_offset) {
  std::vector<Neighbours> pairs;
  for (const Marker& first : markers) {
    const Eigen::Matrix3d marker_from_image = first.image_from_marker.inverse();
    for (const Marker& second : markers) {
      const Eigen::Vector2d offset =
          (marker_from_image * second.image_from_marker.col(2)).hnormalized();
      if (first.id != second.id && offset.cwiseAbs().maxCoeff() < most_offset)
        pairs.push_back({&first, &second, offset});
    }
  }
  return pairs;
}

}  // namespace rigscope::image
