#include "rigscope/camera/files/track_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/recording/files/marker_c3d.hpp"

namespace rigscope {
namespace {

class NoWriter : public TrackWriter {
 public:
  void begin(const TrackLayout& /*layout*/) override {}
  void add(double /*time_s*/, const TrackedFrame& /*frame*/) override {}
  void commit() override {}
};

class CsvWriter : public TrackWriter {
 public:
  explicit CsvWriter(const std::string& path) : file_(path) {}

  void begin(const TrackLayout& layout) override {
    has_tool_ = layout.has_tool;
    const bool is_single = has_tool_ || layout.markers.size() == 1;
    file_.stream() << 't';
    for (const std::string& marker : is_single ? std::vector<std::string>{""} : layout.markers) {
      for (const char* column : {"x", "y", "z", "sx", "sy", "sz", "cameras"}) {
        file_.stream() << ',' << quote_csv(is_single ? column : marker + "." + column);
      }
    }
    file_.stream() << (has_tool_ ? ",qw,qx,qy,qz,srx,sry,srz,markers\n" : "\n");
  }

  void add(double time_s, const TrackedFrame& frame) override {
    std::string row = fmt::format("{:.12g}", time_s);
    if (has_tool_) {
      row += frame.tool ? tool_cells(frame) : std::string(15, ',');
    } else {
      for (const std::optional<TriangulatedPoint>& point : frame.markers) {
        row += point ? point_cells(point->position, point->covariance(), point->sightings.size())
                     : std::string(7, ',');
      }
    }
    file_.stream() << row << '\n';
  }

  void commit() override { file_.commit(); }

 private:
  static std::string deviation_cells(const Vector3& variances) {
    const Vector3 sd = variances.cwiseSqrt();
    return fmt::format(",{:.4g},{:.4g},{:.4g}", sd.x(), sd.y(), sd.z());
  }

  static std::string point_cells(const Vector3& p, const Matrix3& covariance, std::size_t cameras) {
    return fmt::format(",{:.9f},{:.9f},{:.9f}{},{}", p.x(), p.y(), p.z(),
                       deviation_cells(covariance.diagonal()), cameras);
  }

  std::string tool_cells(const TrackedFrame& frame) {
    const auto& [pose, covariance] = frame.tool->world_from_tip;
    std::size_t cameras = 0;
    for (const auto& point : frame.markers)
      cameras = std::max(cameras, point ? point->sightings.size() : 0);
    Quaternion q(pose.rotation);
    if (q.dot(previous_) < 0)
      q.coeffs() *= -1;  // The same rotation, without a jump in the columns.
    previous_ = q;
    return point_cells(pose.translation, covariance.bottomRightCorner<3, 3>(), cameras) +
           fmt::format(",{:.9f},{:.9f},{:.9f},{:.9f}{},{}", q.w(), q.x(), q.y(), q.z(),
                       deviation_cells(covariance.diagonal().head<3>()), frame.tool->markers);
  }

  OutputFile file_;
  bool has_tool_ = false;
  Quaternion previous_ = Quaternion::Identity();
};

class C3dWriter : public TrackWriter {
 public:
  explicit C3dWriter(std::string path) : path_(std::move(path)) {}

  void begin(const TrackLayout& layout) override {
    has_tool_ = layout.has_tool;
    std::vector<std::string> labels = layout.markers;
    if (has_tool_) labels.insert(labels.begin(), "tip");
    rate_hz_ = layout.rate_hz;
    file_.emplace(path_, std::move(labels), layout.rate_hz);
  }

  void add(double time_s, const TrackedFrame& frame) override {
    constexpr std::size_t most_lost_rows =
        1'000'000;  // It bounds what one wrong time stamp can add.
    std::vector<std::optional<Vector3>> positions(has_tool_ ? 1 : 0);
    if (has_tool_ && frame.tool) positions[0] = frame.tool->world_from_tip.pose.translation;
    for (const auto& point : frame.markers) {
      positions.push_back(point ? std::optional(point->position) : std::nullopt);
    }
    largest_shift_ = std::max(largest_shift_, std::abs(std::remainder(time_s * rate_hz_, 1.0)));
    file_->add(time_s, positions, most_lost_rows);
  }

  void commit() override {
    if (file_) file_->commit();
  }

  [[nodiscard]] std::vector<std::string> warnings() const override {
    constexpr double most_shift = 0.25;  // Of a frame; stamps jitter by less.
    std::vector<std::string> found = file_ ? file_->warnings() : std::vector<std::string>();
    if (largest_shift_ > most_shift)
      found.emplace_back(
          "C3D's frames are evenly spaced, but these are not: write CSV to keep their times");
    return found;
  }

 private:
  std::string path_;
  std::optional<MarkerC3dFile> file_;
  double rate_hz_ = 0;
  double largest_shift_ = 0;  ///< Of a frame from its place, in frames.
  bool has_tool_ = false;
};

}  // namespace

std::unique_ptr<TrackWriter> open_track_writer(const std::string& path) {
  if (path.empty()) return std::make_unique<NoWriter>();
  if (lower_case(path).ends_with(".c3d")) return std::make_unique<C3dWriter>(path);
  return std::make_unique<CsvWriter>(path);
}

}  // namespace rigscope
