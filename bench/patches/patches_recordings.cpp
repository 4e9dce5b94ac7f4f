// rigscope beside OpenCV's Lucas-Kanade and ECC on public recordings, on the same points.
// Usage: patches_recordings DATA/range
#include <fmt/core.h>

#include <fstream>
#include <functional>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>
#include <string>

#include "peers.hpp"
#include "rigscope/camera/rig.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/patterns.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch::bench {
namespace {

struct Clip {
  std::vector<FloatImage> intensity;
  std::vector<FloatImage> range;  // in metres; empty images if there is none
  int levels = 4;                 // of Lucas-Kanade's pyramid

  [[nodiscard]] Clip part(std::size_t first, std::size_t count) const {
    const auto at = [&](const auto& all) {
      return std::vector(all.begin() + first, all.begin() + first + count);
    };
    return {at(intensity), at(range), levels};
  }
  [[nodiscard]] double depth(const Vector2& p) const {
    return range[0](cvRound(p.x()), cvRound(p.y()));
  }
};

Clip load(const std::string& intensity, const std::string& range,
          const std::function<float(float)>& to_metres) {
  Clip clip;
  for (const std::string& path : expand_pattern(intensity))
    clip.intensity.push_back(read_float_image(path));
  for (const std::string& path : expand_pattern(range)) {
    for (float& value : clip.range.emplace_back(read_float_image(path)).pixels)
      value = value > 0 ? to_metres(value) : 0;
  }
  return clip;
}

// OpenCV's own corners, so that the choice of points cannot favour rigscope.
Points corners(const Clip& clip, int count) {
  const cv::Mat image = to_mat(clip.intensity[0]);
  cv::Mat mask = cv::Mat::zeros(image.size(), CV_8U);
  mask(cv::Rect(16, 16, image.cols - 32, image.rows - 32)) = 255;
  if (!clip.range[0].empty()) mask &= to_mat(clip.range[0]) > 0;
  std::vector<cv::Point2f> found;
  cv::goodFeaturesToTrack(image, found, count, 0.01, 10, mask, 7);
  Points points;
  for (const cv::Point2f& p : found) points.emplace_back(p.x, p.y);
  return points;
}

constexpr std::array method_names{"rigscope", "Lucas-Kanade", "ECC", "ECC, 5 px blur"};
using PerMethod = std::array<Points, method_names.size()>;

// Per later frame. Lucas-Kanade goes from frame to frame; ECC refines that against the first frame.
std::vector<PerMethod> track_with_all(const Clip& clip, const Points& points) {
  Tracker tracker(make_frame(clip.intensity[0], clip.range[0]), points);
  const cv::Mat first = to_mat(clip.intensity[0]);
  Points chained = points;
  std::vector<PerMethod> frames;
  for (std::size_t k = 1; k < clip.intensity.size(); ++k) {
    PerMethod& found = frames.emplace_back();
    for (const Observation& seen : tracker.advance(make_frame(clip.intensity[k], clip.range[k]))) {
      found[0].push_back(seen.ok() ? seen.position : lost);
    }
    found[1] = chained =
        lucas_kanade(clip.intensity[k - 1], clip.intensity[k], chained, clip.levels);
    const cv::Mat image = to_mat(clip.intensity[k]);
    for (std::size_t i = 0; i < points.size(); ++i) {
      found[2].push_back(ecc(first, image, points[i], chained[i], 1));
      found[3].push_back(ecc(first, image, points[i], chained[i], 5));
    }
  }
  return frames;
}

// Each method's error at each point; NaN where it lost the point.
class Errors {
 public:
  void add(const PerMethod& found, const std::function<Points(const Points&)>& truth_for) {
    for (std::size_t m = 0; m < found.size(); ++m) {
      const Points truth = truth_for(found[m]);
      for (std::size_t i = 0; i < truth.size(); ++i)
        errors_[m].push_back((found[m][i] - truth[i]).norm());
    }
  }

  void print(const std::string& name) const {
    for (std::size_t m = 0; m < errors_.size(); ++m) {
      std::vector<double> shared;
      double tracked = 0;
      double wrong = 0;
      for (std::size_t i = 0; i < errors_[m].size(); ++i) {
        tracked += std::isnan(errors_[m][i]) ? 0 : 1;
        wrong += errors_[m][i] > 1 ? 1 : 0;
        if (std::ranges::none_of(errors_, [&](const auto& e) { return std::isnan(e[i]); }))
          shared.push_back(errors_[m][i]);
      }
      fmt::print("| {} | {} | {:.0f}% | {:.1f}% | {:.3f} | {:.3f} |\n", m == 0 ? name : "",
                 method_names[m], 100 * tracked / static_cast<double>(errors_[m].size()),
                 100 * wrong / tracked, median(errors_[m]), median(shared));
    }
  }

 private:
  std::array<std::vector<double>, method_names.size()> errors_;
};

// Where the points of the clip's first frame, number `first`, should be in frame `later`.
using Truth = std::function<Points(const Clip& clip, const Points& points, const Points& found,
                                   std::size_t first, std::size_t later)>;

void compare(const std::string& name, const Clip& whole, std::size_t length, const Truth& truth,
             int count = 300) {
  Errors errors;
  for (std::size_t first = 0; first + length <= whole.intensity.size(); ++first) {
    const Clip clip = whole.part(first, length);
    const Points points = corners(clip, count);
    std::size_t later = first;
    for (const PerMethod& found : track_with_all(clip, points)) {
      ++later;
      errors.add(found, [&](const Points& own) { return truth(clip, points, own, first, later); });
    }
  }
  errors.print(name);
}

// Where poses are too coarse, each method is held against its own best rigid motion.
Points fit_one_motion(const Lens& lens, const Clip& clip, const Points& points,
                      const Points& found) {
  const cv::Matx33d intrinsics(lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1);
  std::vector<cv::Point3d> before;
  std::vector<cv::Point2d> after;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (found[i].hasNaN()) continue;
    const Vector3 p = clip.depth(points[i]) * unproject(lens, points[i]);
    before.emplace_back(p.x(), p.y(), p.z());
    after.emplace_back(found[i].x(), found[i].y());
  }
  Points fitted(points.size(), lost);
  cv::Vec3d rotation;
  cv::Vec3d shift;
  if (before.size() < 8 ||
      !cv::solvePnPRansac(before, after, intrinsics, cv::noArray(), rotation, shift, false, 300, 3))
    return fitted;
  const Pose motion{exp_rotation(Vector3(rotation.val)), Vector3(shift.val)};
  for (std::size_t i = 0; i < points.size(); ++i) {
    fitted[i] = project(lens, motion * (clip.depth(points[i]) * unproject(lens, points[i])));
  }
  return fitted;
}

Truth one_motion(const Lens& lens) {
  return [lens](const Clip& clip, const Points& points, const Points& found, std::size_t,
                std::size_t) { return fit_one_motion(lens, clip, points, found); };
}

void cones(const std::string& folder) {
  constexpr float range_times_disparity = 50;
  const Clip clip = load(folder + "/im*.png", folder + "/disp*.pgm",
                         [](float value) { return range_times_disparity / (value / 4); });
  compare("cones", clip, 2,
          [](const Clip& part, Points points, const Points&, std::size_t, std::size_t) {
            for (Vector2& p : points) p.x() -= range_times_disparity / part.depth(p);
            return points;
          });
}

void speckle(const std::string& folder) {
  // A pyramid leads Lucas-Kanade astray here, since the contrast changes.
  const Clip clip{
      {read_float_image(folder + "/ref.tif"), read_float_image(folder + "/x0.10_y0.10.tif")},
      {{}, {}},
      0};
  compare("dic-sample5", clip, 2,
          [](const Clip&, Points points, const Points&, std::size_t, std::size_t) {
            for (Vector2& p : points) p += Vector2(0.1, 0.1);
            return points;
          });
}

void visp(const std::string& folder) {
  const Lens lens{
      640, 480, 607.178466796875, 607.2342529296875, 321.39129638671875, 241.91822814941406};
  const Clip clip = load(folder + "/color_*.png", folder + "/depth_*.png",
                         [](float value) { return value / 1000; });
  std::vector<Pose> camera_from_world;
  std::ifstream file(folder + "/poses.txt");
  for (int number = 0; file >> number;) {
    Eigen::Matrix4d m;
    for (int i = 0; i < 16; ++i) file >> m(i / 4, i % 4);
    camera_from_world.push_back({m.topLeftCorner<3, 3>(), m.topRightCorner<3, 1>()});
  }
  const Truth truth = [&](const Clip& part, Points points, const Points&, std::size_t first,
                          std::size_t later) {
    const Pose motion = camera_from_world.at(later) * camera_from_world.at(first).inverse();
    for (Vector2& p : points) p = project(lens, motion * (part.depth(p) * unproject(lens, p)));
    return points;
  };
  // The poses come from the tags and hold only near them, which is where the strongest corners are.
  compare("visp, pairs", clip, 2, truth, 100);
  compare("visp, 12 frames", clip, clip.intensity.size(), truth, 100);
  compare("visp, pairs, one motion", clip, 2, one_motion(lens));
}

void tum(const std::string& folder) {
  const Lens lens{640, 480, 517.3, 516.5, 318.6, 255.3};
  const Clip clip =
      load(folder + "/rgb", folder + "/depth", [](float value) { return value / 5000; });
  compare("tum-fr1-rpy, pairs", clip, 2, one_motion(lens));
  compare("tum-fr1-rpy, 15 frames", clip, clip.intensity.size(), one_motion(lens));
}

}  // namespace
}  // namespace rigscope::patch::bench

int main(int argc, char** argv) {
  using namespace rigscope::patch::bench;
  if (argc != 2) {
    fmt::print(stderr, "usage: patches_recordings DATA/range\n");
    return 2;
  }
  const std::string folder = argv[1];
  cv::setNumThreads(1);
  fmt::print(
      "| Recording | Method | Tracked | Of those, off by over 1 px | Median error (px) | On points "
      "that all track (px) |\n|---|---|---|---|---|---|\n");
  cones(folder + "/cones");
  speckle(folder + "/dic-sample5");
  visp(folder + "/visp");
  tum(folder + "/tum-fr1-rpy");
}
