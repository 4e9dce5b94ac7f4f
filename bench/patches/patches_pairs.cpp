// Pairs with known motion, from intensity alone, beside OpenCV's DIS flow on the same points.
// Usage: patches_pairs [NAME FIRST SECOND TRUTH STEP]...
// TRUTH is a Middlebury .flo file with STEP 0, or the first image's disparity in counts of STEP px.
#include <fmt/core.h>

#include <cstring>
#include <opencv2/imgproc.hpp>
#include <string>

#include "peers.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch::bench {
namespace {

// Over a million where it is not known.
cv::Mat2f read_truth(const std::string& path, double step) {
  if (step > 0) {
    const cv::Mat1f disparity = to_mat(read_float_image(path));
    cv::Mat flow;
    cv::merge(std::vector<cv::Mat>{-step * disparity, 0 * disparity}, flow);
    return flow.setTo(1e9, disparity == 0);
  }
  reading::Input input = reading::decompressed(reading::open_file(path));
  std::string bytes(input.take_rest());
  std::array<int, 3> head{};
  std::memcpy(head.data(), bytes.data(), sizeof head);
  return cv::Mat(head[2], head[1], CV_32FC2, &bytes.at(sizeof head)).clone();
}

void compare(const std::string& name, const FloatImage& first, const FloatImage& second,
             const cv::Mat2f& truth, double step) {
  cv::Mat a, b, allowed = cv::Mat::zeros(truth.size(), CV_8U), known;
  to_mat(first).convertTo(a, CV_8U);
  to_mat(second).convertTo(b, CV_8U);
  allowed(cv::Rect(16, 16, a.cols - 32, a.rows - 32)) = 255;
  cv::inRange(truth, cv::Scalar::all(-1e6), cv::Scalar::all(1e6), known);
  std::vector<cv::Point2f> corners;
  cv::goodFeaturesToTrack(a, corners, 300, 0.01, 10, allowed & known, 7);
  Points points;
  for (const cv::Point2f& p : corners) points.emplace_back(p.x, p.y);

  const auto dis = cv::DISOpticalFlow::create(cv::DISOpticalFlow::PRESET_MEDIUM);
  dis->setFinestScale(0);
  cv::Mat2f flow;
  dis->calc(a, b, flow);
  // Middlebury's larger stereo pairs, in half pixels, move further than the default search.
  const int search = step == 0.5 ? 128 : TrackOptions().search_radius;
  Tracker tracker(make_frame(first, {}, {.search_radius = search}), points,
                  {.search_radius = search});
  tracker.advance(make_frame(second, {}, {.search_radius = search}));

  std::vector<double> errors, peer_errors, wrong, held, deviations;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Observation& seen = tracker.observations()[i];
    if (!seen.ok()) continue;
    const cv::Vec2f& motion = truth(corners[i]);
    const Vector2 error = seen.position - points[i] - Vector2(motion[0], motion[1]);
    errors.push_back(error.norm());
    peer_errors.push_back(cv::norm(flow(corners[i]) - motion));
    wrong.push_back(error.norm() > 1 ? 1 : 0);
    // A stereo pair's truth is rounded, and takes its rectification as exact.
    for (int axis = 0; axis < (step > 0 ? 1 : 2); ++axis) {
      const double variance = seen.covariance(axis, axis);
      held.push_back(std::abs(error[axis]) < z95 * std::sqrt(variance + square(step) / 12) ? 1 : 0);
      deviations.push_back(std::sqrt(variance));
    }
  }
  fmt::print("| {} | {:.3f} | {:.3f} | {:.0f}% | {:.1f}% | {:.0f}% | {:.1f} |\n", name,
             median(errors), median(peer_errors),
             100.0 * static_cast<double>(errors.size()) / static_cast<double>(points.size()),
             100 * moments(wrong).mean, 100 * moments(held).mean,
             median(deviations) / median(errors));
}

}  // namespace
}  // namespace rigscope::patch::bench

int main(int argc, char** argv) {
  using namespace rigscope;
  cv::setNumThreads(1);
  fmt::print(
      "| Pair | Median error (px) | DIS | `ok` | Of those, over 1 px off | Hold | Deviation / "
      "error |\n|---|---|---|---|---|---|---|\n");
  for (char** pair = argv + 1; pair + 5 <= argv + argc; pair += 5) {
    const double step = std::stod(pair[4]);
    patch::bench::compare(pair[0], read_float_image(pair[1]), read_float_image(pair[2]),
                          patch::bench::read_truth(pair[3], step), step);
  }
}
