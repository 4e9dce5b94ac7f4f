#include "rigscope/camera/files/rig_import.hpp"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope {
namespace {

using namespace reading;

using Keys = std::initializer_list<const char*>;
using Numbers = std::vector<double>;

constexpr std::size_t most_listed = 100;  ///< The longest list that is read is a 4 × 4 matrix.

/// A size in pixels that is safe to be an int.
int pixels(double size) { return static_cast<int>(std::clamp(size, 0.0, 1e6)); }

/// The numbers of a list, a list of rows, or an OpenCV or ROS matrix, under the first of the keys
/// that is present. `count` 0 accepts any number.
std::optional<Numbers> numbers_at(const YAML::Node& map, Keys keys, std::size_t count) {
  for (const char* key : keys) {
    const YAML::Node node = map[key];
    if (!node) continue;
    Numbers numbers;
    const auto add = [&](const YAML::Node& item) {
      const std::optional<double> number =
          item.IsScalar() ? parse_number(item.Scalar()) : std::nullopt;
      if (!number || numbers.size() > most_listed) {
        throw InputError("line {}: '{}' must hold numbers", item.Mark().line + 1, key);
      }
      numbers.push_back(*number);
    };
    if (node.IsScalar()) add(node);
    for (const YAML::Node& item : node.IsMap() ? node["data"] : node) {
      if (!item.IsSequence()) add(item);
      for (const YAML::Node& cell : item) add(cell);
    }
    if (count == 0 || numbers.size() == count) return numbers;
    throw InputError("line {}: '{}' has {} numbers, not {}", node.Mark().line + 1, key,
                     numbers.size(), count);
  }
  return std::nullopt;
}

Matrix3 matrix_of(const Numbers& row_by_row) { return Matrix3(row_by_row.data()).transpose(); }

Lens pinhole(const Matrix3& k) {
  const auto size = [](double centre) { return std::max(1, pixels(2 * centre + 1.5)); };
  return {size(k(0, 2)), size(k(1, 2)), k(0, 0), k(1, 1), k(0, 2), k(1, 2), k(0, 1)};
}

Lens complete_lens(Lens lens, const YAML::Node& map, Keys distortion_keys) {
  for (const char* key : {"distortion_model", "camera_model", "fisheye_model"}) {
    const std::string model = map[key] ? lower_case(map[key].Scalar()) : "none";
    const Keys known{
        "plumb_bob", "rational_polynomial", "radtan", "radial-tangential", "pinhole", "none", "0",
        ""};
    if (std::ranges::find(known, model) != known.end()) continue;
    throw InputError(
        "{} '{}' is not supported: only a pinhole with radial and tangential distortion is", key,
        model);
  }
  Numbers terms = numbers_at(map, distortion_keys, 0).value_or(Numbers());
  while (!terms.empty() && terms.back() == 0) terms.pop_back();
  if (terms.size() > lens.distortion.size())
    throw InputError("the distortion has terms after k1, k2, p1, p2, k3, which are not supported");
  std::ranges::copy(terms, lens.distortion.begin());
  if (const auto size = numbers_at(map, {"resolution", "image_size", "imageSize"}, 2)) {
    lens.width = pixels((*size)[0]);
    lens.height = pixels((*size)[1]);
  }
  if (const auto width = numbers_at(map, {"image_width", "width"}, 1))
    lens.width = pixels(width->front());
  if (const auto height = numbers_at(map, {"image_height", "height"}, 1))
    lens.height = pixels(height->front());
  return lens;
}

/// OpenCV's R and T; or what ROS's rectification and projection imply, with the rectified left
/// camera as the world.
Pose pose_in(const YAML::Node& map) {
  if (const auto t = numbers_at(map, {"T", "tvec"}, 3)) {
    const Numbers r = numbers_at(map, {"R", "rvec"}, 0).value_or(Numbers());
    if (r.size() != 3 && r.size() != 9) throw InputError("'R' must have 3 or 9 numbers");
    return {r.size() == 3 ? exp_rotation(Vector3(r.data())) : nearest_rotation(matrix_of(r)),
            Vector3(t->data())};
  }
  const auto rectification = numbers_at(map, {"rectification_matrix", "R", "r"}, 9);
  const auto p = numbers_at(map, {"projection_matrix", "P", "p"}, 12);
  if (!rectification || !p || (*p)[0] == 0 || (*p)[5] == 0) return {};
  return Pose{nearest_rotation(matrix_of(*rectification)).transpose()} *
         Pose{.translation = {(*p)[3] / (*p)[0], (*p)[7] / (*p)[5], 0}};
}

Rig from_camchain(const YAML::Node& root) {
  Rig rig;
  Pose pose;
  for (std::size_t i = 0; i <= max_cameras && root[fmt::format("cam{}", i)]; ++i) {
    const std::string key = fmt::format("cam{}", i);
    const YAML::Node node = root[key];
    const Numbers k = numbers_at(node, {"intrinsics"}, 0).value_or(Numbers());
    Lens lens = complete_lens({}, node, {"distortion_coeffs"});
    if (k.size() != 4) throw InputError(key + ": 'intrinsics' must be fu, fv, pu, pv");
    std::tie(lens.fx, lens.fy, lens.cx, lens.cy) = std::tie(k[0], k[1], k[2], k[3]);
    if (const auto t = numbers_at(node, {"T_cn_cnm1"}, 16)) {
      const Eigen::Matrix4d step = Eigen::Matrix4d(t->data()).transpose();
      pose = Pose{nearest_rotation(step.topLeftCorner<3, 3>()), step.topRightCorner<3, 1>()} * pose;
    }
    rig.cameras.push_back({node["camera_name"].as<std::string>(key), lens, pose});
  }
  return rig;
}

Rig from_yaml(std::string text, const std::string& default_name) {
  // OpenCV's "%YAML:1.0" is not a valid directive; a comment keeps the lines' numbers.
  const std::size_t directive = text.find("%YAML");
  if (directive != std::string::npos) text[directive] = '#';
  const YAML::Node root = YAML::Load(text);
  if (root.IsMap() && root["cam0"]) return from_camchain(root);
  if (root.IsMap()) {
    if (const auto k = numbers_at(root, {"camera_matrix", "cameraMatrix", "K", "k"}, 9)) {
      const Lens lens = complete_lens(
          pinhole(matrix_of(*k)), root,
          {"distortion_coefficients", "distCoeffs", "dist_coeffs", "dist_coeff", "D", "d"});
      return {{{root["camera_name"].as<std::string>(default_name), lens, pose_in(root)}}};
    }
    const auto left = numbers_at(root, {"M1", "K1", "cameraMatrix1"}, 9);
    const auto right = numbers_at(root, {"M2", "K2", "cameraMatrix2"}, 9);
    if (left && right) {
      return {{{"left", complete_lens(pinhole(matrix_of(*left)), root, {"D1", "distCoeffs1"})},
               {"right", complete_lens(pinhole(matrix_of(*right)), root, {"D2", "distCoeffs2"}),
                pose_in(root)}}};
    }
  }
  throw InputError("not a camera calibration: it has no camera_matrix, M1 and M2, or cam0");
}

Rig from_projections(const NumberTable& table) {
  if (table.columns.size() != 4 || table.rows() % 3 != 0) {
    throw InputError("not a rig file, a YAML calibration, or a table of 3 × 4 projection matrices");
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

bool looks_like_yaml(const std::string& text) {
  return std::ranges::any_of(split(text, '\n'), [](const std::string& line) {
    const std::string_view content = trim(line);
    return !content.starts_with('#') &&
           (content.ends_with(':') || content.find(": ") != std::string_view::npos);
  });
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

Rig import_rig(const std::string& path) {
  const std::string text = read_text_file(path);
  if (trim(text).starts_with('{') || lower_case(path).ends_with(".json")) return read_rig(path);
  const std::optional<NumberTable> table =
      looks_like_yaml(text) ? std::nullopt : std::optional(read_number_table(path));
  return naming(path, [&] {
    try {
      Rig rig =
          table ? from_projections(*table) : from_yaml(text, std::filesystem::path(path).stem());
      check_rig(rig);
      return rig;
    } catch (const YAML::Exception& error) {
      throw InputError("line {}: {}", error.mark.line + 1, error.msg);
    }
  });
}

Rig import_rigs(const std::vector<std::string>& sources) {
  Rig all;
  for (const std::string& source : sources) {
    const auto [name, path] = split_named(source);
    Rig rig = import_rig(path);
    if (!name.empty() && rig.cameras.size() > 1) {
      throw InputError("{}: it holds {} cameras, so one name cannot be given to it", path,
                       rig.cameras.size());
    }
    if (!name.empty()) rig.cameras[0].name = name;
    if (sources.size() == 1) return rig;
    all.cameras.insert(all.cameras.end(), rig.cameras.begin(), rig.cameras.end());
  }
  check_rig(all);
  return all;
}

}  // namespace rigscope
