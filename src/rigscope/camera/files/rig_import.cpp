#include "rigscope/camera/files/rig_import.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/settings_file.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;
using namespace camera;

using Numbers = std::vector<double>;

constexpr double widest_rig_m = 30;  ///< A baseline beyond it is more likely in another unit.

const Keys matrix_keys{"camera_matrix",    "K",          "mtx",      "matrix",
                       "intrinsic_matrix", "intrinsics", "intrinsic"};

Matrix3 matrix_of(const Numbers& row_by_row) { return Matrix3(row_by_row.data()).transpose(); }

Lens pinhole(const Matrix3& k) {
  Lens lens{
      guessed_side(k(0, 2)), guessed_side(k(1, 2)), k(0, 0), k(1, 1), k(0, 2), k(1, 2), k(0, 1)};
  lens.size_known = false;
  return lens;
}

/// From a camera matrix, or Kalibr's fu, fv, pu, pv.
Lens sized_pinhole(const Numbers& k, const YAML::Node& map) {
  if (k.size() != 4 && k.size() != 9)
    throw InputError("the camera matrix has {} numbers, not 9 or fx, fy, cx, cy", k.size());
  if (k.size() == 9 && (k[3] != 0 || k[6] != 0 || k[7] != 0 || k[8] != 1))
    throw InputError(
        "the camera matrix must be fx, skew, cx, 0, fy, cy, 0, 0, 1; is it transposed?");
  const Lens lens =
      pinhole(matrix_of(k.size() == 9 ? k : Numbers{k[0], 0, k[2], 0, k[1], k[3], 0, 0, 1}));
  auto size = numbers_at(map, {"resolution", "image_size", "img_size", "size", "DIM"}, 2);
  const auto width = numbers_at(map, {"image_width", "width"}, 1);
  const auto height = numbers_at(map, {"image_height", "height"}, 1);
  if (width && height) size = Numbers{width->front(), height->front()};
  const auto pixels = [&](int axis) {
    return static_cast<int>(std::clamp((*size)[axis], 0.0, 1e6));
  };
  return size ? with_size(lens, pixels(0), pixels(1)) : lens;
}

std::optional<Pose> transform_at(const YAML::Node& map, Keys keys) {
  const auto numbers = numbers_at(map, keys, 16);
  if (!numbers) return std::nullopt;
  const Eigen::Matrix4d rows = Eigen::Matrix4d(numbers->data()).transpose();
  return Pose{nearest_rotation(rows.topLeftCorner<3, 3>()), rows.topRightCorner<3, 1>()};
}

/// What ROS's rectification and projection imply, with the rectified left camera as the world.
std::optional<Pose> ros_pose(std::span<const double> r, std::span<const double> p) {
  if (p[0] == 0 || p[5] == 0 || Matrix3(r.data()).isZero()) return std::nullopt;
  return Pose{nearest_rotation(Matrix3(r.data()))} *
         Pose{.translation = {p[3] / p[0], p[7] / p[5], 0}};
}

/// OpenCV's R and T; Kalibr's and EuRoC's transforms, with the IMU as the world; or ROS's pose.
std::optional<Pose> pose_in(const YAML::Node& map) {
  if (const auto t = numbers_at(map, {"T", "tvec", "translation"}, 3)) {
    const Numbers r = numbers_at(map, {"R", "rvec", "rotation"}).value_or(Numbers());
    if (r.size() != 3 && r.size() != 9) throw InputError("'R' must have 3 or 9 numbers");
    return Pose{r.size() == 3 ? exp_rotation(Vector3(r.data())) : nearest_rotation(matrix_of(r)),
                Vector3(t->data())};
  }
  if (const auto pose = transform_at(map, {"T_cam_imu"})) return pose;
  if (const auto pose = transform_at(map, {"T_imu_cam", "T_BS"})) return pose->inverse();
  const auto rectification = numbers_at(map, {"rectification_matrix", "R"}, 9);
  const auto p = numbers_at(map, {"projection_matrix", "P"}, 12);
  return rectification && p ? ros_pose(*rectification, *p) : std::nullopt;
}

/// Collects the cameras of a tree of settings.
class Importer {
 public:
  explicit Importer(const ImportOptions& options) : options_(options) {}

  Rig read(const YAML::Node& root, const std::string& default_name) {
    const auto left = numbers_at(root, {"M1", "K1", "cameraMatrix1", "K_left", "mtxL"});
    const auto right = numbers_at(root, {"M2", "K2", "cameraMatrix2", "K_right", "mtxR"});
    if (left && right && left->size() > 1) {
      add("left", root, *left, numbers_at(root, {"D1", "distCoeffs1", "D_left", "distL"}), {});
      add("right", root, *right, numbers_at(root, {"D2", "distCoeffs2", "D_right", "distR"}),
          pose_in(root).value_or(Pose{}));
    } else if (!entry_at(root, matrix_keys).second.IsNull()) {
      add_own(default_name, root, pose_in(root).value_or(Pose{}));
    } else {
      const YAML::Node cameras = entry_at(root, {"cameras"}).second;
      add_sections(cameras.IsMap() ? cameras : root);
    }
    return rig_;
  }

 private:
  /// Kalibr's cam0, cam1, ..., and the tables of Anipose, Pose2Sim and Caliscope.
  void add_sections(const YAML::Node& root) {
    std::vector<std::string> keys;
    for (const auto& entry : root.IsMap() ? root : YAML::Node()) {
      if (!entry_at(entry.second, matrix_keys).second.IsNull())
        keys.push_back(entry.first.Scalar());
      if (keys.size() > max_cameras) break;
    }
    std::ranges::sort(keys, natural_less);
    for (const std::string& key : keys) {
      naming(key, [&] {
        std::optional<Pose> pose = pose_in(root[key]);
        const auto step = transform_at(root[key], {"T_cn_cnm1"});
        if (step && !rig_.cameras.empty()) pose = *step * rig_.cameras.back().camera_from_world;
        add_own(key, root[key], pose.value_or(Pose{}));
      });
    }
    if (keys.empty() || entry_at(root[keys[0]], {"T_cam_imu", "T_imu_cam"}).second.IsNull()) return;
    // A camchain's world is its first camera, with or without an IMU.
    const Pose imu_from_first = rig_.cameras[0].camera_from_world.inverse();
    for (Camera& camera : rig_.cameras)
      camera.camera_from_world = camera.camera_from_world * imu_from_first;
    rig_.cameras[0].camera_from_world = {};
  }

  void add_own(const std::string& default_name, const YAML::Node& map, const Pose& pose) {
    const std::string given = text_at(map, {"camera_name", "name", "cam_id", "port"});
    const std::string name = given.empty() ? default_name : given;
    const std::string projection = lower_case(text_at(map, {"camera_model"}));
    if (!projection.empty()) static_cast<void>(with_distortion({}, projection, {}));
    auto terms = numbers_at(map, {"distortion_coefficients", "distortion_coeffs", "dist_coeffs",
                                  "dist_coeff", "distortions", "distortion", "dist", "D"});
    for (const auto& entry : map) {
      const std::string key = entry.first.Scalar();
      if (terms || entry.second.IsScalar() || lower_case(key).find("dist") == std::string::npos)
        continue;
      terms = numbers_at(map, {key});
      warn(name, fmt::format("'{}' is taken for its distortion, in OpenCV's order", key));
    }
    add(name, map, numbers_at(map, matrix_keys).value_or(Numbers()), terms, pose);
  }

  void add(const std::string& name, const YAML::Node& map, const Numbers& k,
           const std::optional<Numbers>& terms, const Pose& pose) {
    std::string model = text_at(map, {"distortion_model", "model", "camera_model"});
    const std::string flag = lower_case(text_at(map, {"fisheye", "fisheye_model"}));
    if (!flag.empty() && model.empty())
      model = flag == "0" || flag == "false" ? "pinhole" : "fisheye";
    if (model.empty() && options_.model) model = name_of(*options_.model);
    const Lens lens = with_distortion(sized_pinhole(k, map), model, terms.value_or(Numbers()));
    if (!terms && model != "none")
      warn(name,
           "its file has no distortion under a known key, such as distortion_coefficients, so it "
           "has none");
    if (model.empty() && terms && terms->size() == 4) {
      warn(name,
           "its four distortion terms are read as a pinhole's k1, k2, p1, p2, but OpenCV's fisheye "
           "has four too. To say which, convert the file with `rigscope rig --model fisheye` or "
           "`--model pinhole`");
    }
    rig_.cameras.push_back({name, lens, pose});
  }

  void warn(const std::string& name, const std::string& text) {
    rig_.warnings.push_back(fmt::format("camera '{}': {}", name, text));
  }

  ImportOptions options_;
  Rig rig_;
};

Rig from_projections(const NumberTable& table) {
  if (table.columns.size() != 4 || table.rows() % 3 != 0) {
    throw InputError(
        "not a rig file, a calibration in YAML, XML, JSON or TOML, or a table of 3 × 4 projection "
        "matrices");
  }
  Rig rig;
  for (std::size_t top = 0; top < table.rows() && rig.cameras.size() <= max_cameras; top += 3) {
    Eigen::Matrix<double, 3, 4> projection;
    for (int i = 0; i < 12; ++i) projection(i / 4, i % 4) = table.columns[i % 4][top + i / 4];
    rig.cameras.push_back(camera_from_projection(projection));
    rig.cameras.back().name = fmt::format("cam{}", top / 3);
  }
  return rig;
}

/// Brings the poses to metres.
void settle_unit(Rig& rig, std::optional<double> unit_m, bool is_toml) {
  double widest = 0;
  for (std::size_t c = 1; c < rig.cameras.size(); ++c)
    widest = std::max(widest, rig.baseline(0, c).first);
  if (!unit_m && widest > widest_rig_m) {
    if (is_toml) unit_m = 1e-3;
    rig.warnings.push_back(fmt::format(
        "the cameras stand up to {:.4g} units apart, which are taken for {}. To say what they are, "
        "convert the file with `rigscope rig --unit LENGTH`",
        widest, is_toml ? "millimetres" : "metres"));
  }
  for (Camera& camera : rig.cameras) camera.camera_from_world.translation *= unit_m.value_or(1);
}

struct Imported {
  Rig rig;
  std::optional<Pose> right_from_left;  ///< Of a file without lenses.
  bool is_foreign = true;
};

Imported import_file(const std::string& path, const ImportOptions& options) {
  if (const std::optional<CameraSource> topic = find_bag_frames(path)) {
    const std::optional<CameraInfoMessage> info = camera_info_for(*topic);
    if (!info) throw InputError("{}: there is no camera_info beside its images", path);
    const bool rectified = is_rectified_topic(path);
    const Pose pose =
        ros_pose(rectified ? std::array<double, 9>{1, 0, 0, 0, 1, 0, 0, 0, 1} : info->r, info->p)
            .value_or(Pose{});
    return {{{{info->frame_id.empty() ? info->topic : info->frame_id, lens_of(*info, rectified),
               pose}}}};
  }
  const std::string text = read_text_file(path);
  const bool is_json = trim(text).starts_with('{') || lower_case(path).ends_with(".json");
  // OpenCV's JSON may have comments and numbers such as "0.", which only YAML's parser takes.
  if (is_json && (text.find("\"format\"") != std::string::npos || !trim(text).starts_with('{')))
    return {read_rig(path), {}, false};
  const auto root = naming(path, [&] { return parse_settings(text); });
  const std::optional<NumberTable> table =
      root ? std::nullopt : std::optional(read_number_table(path));
  return naming(path, [&] {
    Imported found{table ? from_projections(*table)
                         : Importer(options).read(*root, std::filesystem::path(path).stem())};
    if (found.rig.cameras.empty() && root) found.right_from_left = pose_in(*root);
    if (found.right_from_left) return found;
    if (found.rig.cameras.empty())
      throw InputError(
          "not a camera calibration: it has no camera_matrix, M1 and M2, cam0, or \"format\": "
          "\"rigscope.rig\"");
    check_rig(found.rig);
    return found;
  });
}

/// Warns of sizes and poses that the files did not give.
void name_gaps(Rig& rig) {
  std::vector<std::string> sizeless;
  std::vector<std::string> unplaced;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    if (!rig.cameras[c].lens.size_known) sizeless.push_back(rig.cameras[c].name);
    if (c > 0 && rig.baseline(0, c).first == 0) unplaced.push_back(rig.cameras[c].name);
  }
  if (!sizeless.empty())
    rig.warnings.push_back(
        fmt::format("no image size is given for {}; `rigscope rig --size WIDTHxHEIGHT` adds one",
                    list_some(sizeless)));
  if (!unplaced.empty())
    rig.warnings.push_back(
        fmt::format("no pose sets {} apart from '{}', so the rig gives lenses only",
                    list_some(unplaced), rig.cameras[0].name));
}

Rig import_named(const std::vector<std::pair<std::string, std::string>>& sources,
                 const ImportOptions& options) {
  Rig all;
  std::optional<std::pair<std::string, Pose>> extrinsics;
  bool is_toml = false;
  bool is_foreign = false;
  for (const auto& [name, path] : sources) {
    Imported found = import_file(path, options);
    Rig& rig = found.rig;
    if (found.right_from_left) extrinsics = {path, *found.right_from_left};
    if (!name.empty() && rig.cameras.size() != 1)
      throw InputError("{}: it holds {} cameras, so one name cannot be given to it", path,
                       rig.cameras.size());
    if (!name.empty()) rig.cameras[0].name = name;
    if (sources.size() == 1) all.covariance = rig.covariance;
    all.cameras.insert(all.cameras.end(), rig.cameras.begin(), rig.cameras.end());
    all.warnings.insert(all.warnings.end(), rig.warnings.begin(), rig.warnings.end());
    is_toml = is_toml || lower_case(path).ends_with(".toml");
    is_foreign = is_foreign || found.is_foreign;
  }
  if (extrinsics && all.cameras.size() != 2)
    throw InputError(
        "{}: it holds only a pair's R and T; give the file of the two lenses with it, as in "
        "`rigscope rig intrinsics.yml extrinsics.yml -o rig.json`",
        extrinsics->first);
  if (extrinsics)
    all.cameras[1].camera_from_world = extrinsics->second * all.cameras[0].camera_from_world;
  check_rig(all);
  if (!is_foreign && options.unit_m)
    throw InputError("--unit is for other programs' files; a rig file is in metres");
  if (is_foreign) settle_unit(all, options.unit_m, is_toml);
  for (Camera& camera : all.cameras) {
    if (options.size)
      camera.lens = with_size(camera.lens, options.size->width, options.size->height);
  }
  if (is_foreign) name_gaps(all);
  return all;
}

}  // namespace

Camera camera_from_projection(const Eigen::Matrix<double, 3, 4>& projection) {
  const double sign = projection.leftCols<3>().determinant() < 0 ? -1 : 1;
  const Eigen::Matrix<double, 3, 4> p = projection * (sign / projection.block<1, 3>(2, 0).norm());
  // Gram-Schmidt from the last row up is the RQ decomposition.
  const Vector3 z = p.block<1, 3>(2, 0).transpose();
  const Vector3 x = Vector3(p.block<1, 3>(1, 0).transpose()).cross(z).normalized();
  Matrix3 axes;
  axes << x, z.cross(x), z;
  const Matrix3 k = p.leftCols<3>() * axes;
  if (!(k(0, 0) > 0 && k(1, 1) > 0))
    throw InputError("a projection matrix is singular or incomplete");
  return {"", pinhole(k), {axes.transpose(), k.inverse() * p.col(3)}};
}

Rig import_rig(const std::string& path) { return import_named({{"", path}}, {}); }

Rig import_rigs(const std::vector<std::string>& sources) { return import_rigs(sources, {}); }

Rig import_rigs(const std::vector<std::string>& sources, const ImportOptions& options) {
  return import_named(values_of(sources, split_named), options);
}

std::optional<Rig> import_rectified_rig(const std::string& path) {
  Rig rig = import_rig(path);
  return naming(path, [&]() -> std::optional<Rig> {
    const YAML::Node root = parse_settings(read_text_file(path)).value_or(YAML::Node());
    const auto p = numbers_at(root, {"projection_matrix", "P"}, 12);
    if (!p || (*p)[0] <= 0 || (*p)[5] <= 0 || rig.cameras.size() != 1) return std::nullopt;
    const auto r = numbers_at(root, {"rectification_matrix", "R"}, 9);
    const Pose turn{r ? nearest_rotation(matrix_of(*r)) : Matrix3::Identity()};
    Camera& camera = rig.cameras[0];
    Lens lens{camera.lens.width, camera.lens.height, (*p)[0], (*p)[5], (*p)[2], (*p)[6], (*p)[1]};
    lens.size_known = camera.lens.size_known;
    if (camera.lens.model == lens.model && parameters_of(lens) == parameters_of(camera.lens) &&
        turn.rotation.isIdentity())
      return std::nullopt;
    camera = {camera.name, lens, turn * camera.camera_from_world};
    return rig;
  });
}

}  // namespace rigscope
