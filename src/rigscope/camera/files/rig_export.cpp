#include "rigscope/camera/files/rig_export.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/json.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope {
namespace {

/// Row by row. YAML 1.1 readers take "1e-05" for text, so every number gets a point.
std::string yaml_list(const Matrix& matrix) {
  std::vector<std::string> numbers;
  for (Eigen::Index i = 0; i < matrix.size(); ++i) {
    std::string text = fmt::format("{}", matrix(i / matrix.cols(), i % matrix.cols()));
    if (text.find('.') == std::string::npos)
      text.insert(std::min(text.find('e'), text.size()), ".0");
    numbers.push_back(std::move(text));
  }
  return "[" + join(numbers, ", ") + "]";
}

std::string ros_matrix(std::string_view key, const Matrix& matrix) {
  return fmt::format("{}:\n  rows: {}\n  cols: {}\n  data: {}\n", key, matrix.rows(), matrix.cols(),
                     yaml_list(matrix));
}

std::string opencv_matrix(std::string_view key, const Matrix& matrix) {
  return fmt::format("{}: !!opencv-matrix\n   rows: {}\n   cols: {}\n   dt: d\n   data: {}\n", key,
                     matrix.rows(), matrix.cols(), yaml_list(matrix));
}

std::string name_and_size(const Camera& camera) {
  const Lens& lens = camera.lens;
  return (lens.size_known
              ? fmt::format("image_width: {}\nimage_height: {}\n", lens.width, lens.height)
              : "") +
         fmt::format("camera_name: {}\n", quote_yaml(camera.name));
}

std::string size_list(const Camera& camera) {
  if (camera.lens.size_known) return fmt::format("[{}, {}]", camera.lens.width, camera.lens.height);
  throw InputError(
      "camera '{}': this format needs the image size, which is unknown; give --size WIDTHxHEIGHT",
      camera.name);
}

std::string ros_model(const Lens& lens) {
  const std::array names{"plumb_bob", "rational_polynomial", "equidistant"};
  return fmt::format("distortion_model: {}\n", names[static_cast<int>(lens.model)]);
}

std::string list_of_rows(const Matrix3& matrix) {
  return fmt::format("[{}, {}, {}]", yaml_list(matrix.row(0)), yaml_list(matrix.row(1)),
                     yaml_list(matrix.row(2)));
}

Matrix camera_matrix(const Lens& lens) {
  return Matrix{{lens.fx, lens.skew, lens.cx}, {0, lens.fy, lens.cy}, {0, 0, 1}};
}

Matrix distortion_row(const Lens& lens) {
  const std::vector<double> terms = distortion_terms(lens);
  return Eigen::RowVectorXd::Map(terms.data(), std::ssize(terms));
}

/// What the TOML of Anipose and of Caliscope have in common.
std::string toml_camera(const Camera& camera) {
  return fmt::format("size = {}\nmatrix = {}\ndistortions = {}\nfisheye = {}\ntranslation = {}\n",
                     size_list(camera), list_of_rows(camera_matrix(camera.lens)),
                     yaml_list(distortion_row(camera.lens)),
                     camera.lens.model == LensModel::fisheye,
                     yaml_list(camera.camera_from_world.translation));
}

/// The rotation into the frame whose x runs along the baseline, if the rig is a side-by-side pair.
std::optional<Matrix3> rectified_from_world(const Rig& rig) {
  constexpr double most_turn = 40 * degree;  // Beyond it, little of an image survives rectifying.
  if (rig.cameras.size() != 2) return std::nullopt;
  const Matrix3 a = rig.cameras[0].camera_from_world.rotation.transpose();
  const Matrix3 b = rig.cameras[1].camera_from_world.rotation.transpose();
  Vector3 x = (rig.cameras[1].position() - rig.cameras[0].position()).normalized();
  if (x.dot(a.col(0)) < 0) x = -x;
  if (std::min({x.dot(a.col(0)), x.dot(b.col(0)), a.col(2).dot(b.col(2))}) < std::cos(most_turn))
    return {};
  const Vector3 y = (a.col(2) + b.col(2)).cross(x).normalized();
  Matrix3 axes;
  axes << x, y, x.cross(y);
  return axes.transpose();
}

/// The lens with four terms and no skew that is nearest over the middle 80% of the image, and its
/// RMS miss, which is infinite if the fit does not converge.
std::pair<Lens, double> with_four_terms(const Lens& lens, LensModel model) {
  constexpr int side = 13;  // Of the grid of pixels: far more than the eight unknowns.
  const std::array fitted{0, 1, 2, 3, 5, 6, 7, 8};
  const auto reduced = [&](const Vector& p) {
    return Lens{lens.width, lens.height, p[0], p[1], p[2], p[3], 0, {p[4], p[5], p[6], p[7], 0},
                model};
  };
  const auto linearise = [&](const Vector& p) {
    Vector misses(2 * side * side);
    Matrix slopes(misses.size(), p.size());
    for (int i = 0; i < side * side; ++i) {
      const Eigen::Array2d share = 0.1 + 0.8 * Eigen::Array2d(i % side, i / side) / (side - 1);
      const Vector3 ray = unproject(lens, share * Eigen::Array2d(lens.width, lens.height));
      const Projection projection = project_with_jacobians(reduced(p), ray);
      misses.segment<2>(2 * i) = projection.pixel - project(lens, ray);
      slopes.middleRows<2>(2 * i) = projection.by_lens(Eigen::all, fitted);
    }
    return linearise_residuals(misses, slopes);
  };
  Vector start = parameters_of(lens)(fitted);
  if (model != lens.model) start.tail<4>().setZero();
  const LeastSquaresSummary fit = minimise(linearise, start);
  return {reduced(fit.parameters),
          fit.converged ? std::sqrt(fit.at_solution.cost) / side : infinity};
}

Lens kalibr_lens(const Camera& camera, std::vector<std::string>& warnings) {
  const Lens& lens = camera.lens;
  const bool is_rational = lens.model == LensModel::rational;
  if (lens.skew == 0 && lens.distortion[4] == 0 && !is_rational) return lens;
  auto best = with_four_terms(lens, is_rational ? LensModel::pinhole : lens.model);
  if (is_rational)
    best = std::ranges::min(best, with_four_terms(lens, LensModel::fisheye), {},
                            &decltype(best)::second);
  if (std::isinf(best.second))
    throw UndeterminedError(
        "the lens without k3 and skew that Kalibr needs did not converge. Calibrate with --radial "
        "2 and no skew.");
  warnings.push_back(fmt::format(
      "camera '{}': Kalibr has no k3, skew or rational lens, so its camchain holds a refitted "
      "lens, "
      "{:.2f} px RMS from this one; calibrate with {} to make them the same",
      camera.name, best.second,
      best.first.model == LensModel::fisheye ? "--model fisheye and no skew" : "--radial 2"));
  return best.first;
}

}  // namespace

std::string opencv_yaml(const Camera& camera) {
  return "%YAML:1.0\n---\n" + name_and_size(camera) +
         opencv_matrix("camera_matrix", camera_matrix(camera.lens)) + ros_model(camera.lens) +
         (camera.lens.model == LensModel::fisheye ? "fisheye_model: 1\n" : "") +
         opencv_matrix("distortion_coefficients", distortion_row(camera.lens)) +
         opencv_matrix("R", camera.camera_from_world.rotation) +
         opencv_matrix("T", camera.camera_from_world.translation);
}

std::string ros_camera_info(const Rig& rig, std::size_t camera) {
  const Camera& own = rig.cameras.at(camera);
  static_cast<void>(size_list(own));
  Matrix3 rectification = Matrix3::Identity();
  Matrix projection = Matrix::Zero(3, 4);
  projection.leftCols<3>() = camera_matrix(own.lens);
  if (const std::optional<Matrix3> rectified = rectified_from_world(rig)) {
    const LensParameters mean =
        (parameters_of(rig.cameras[0].lens) + parameters_of(rig.cameras[1].lens)) / 2;
    rectification = *rectified * own.camera_from_world.rotation.transpose();
    projection.leftCols<3>() = camera_matrix({0, 0, mean[1], mean[1], mean[2], mean[3]});
    projection(0, 3) = mean[1] * (*rectified * (rig.cameras[0].position() - own.position())).x();
  }
  return name_and_size(own) + ros_matrix("camera_matrix", camera_matrix(own.lens)) +
         ros_model(own.lens) + ros_matrix("distortion_coefficients", distortion_row(own.lens)) +
         ros_matrix("rectification_matrix", rectification) +
         ros_matrix("projection_matrix", projection);
}

std::string kalibr_camchain(const Rig& rig, std::vector<std::string>& warnings) {
  std::string text;
  for (std::size_t i = 0; i < rig.cameras.size(); ++i) {
    const Camera& camera = rig.cameras[i];
    const std::string size = size_list(camera);
    const Lens lens = kalibr_lens(camera, warnings);
    text += fmt::format(
        "cam{}:\n  camera_name: {}\n  camera_model: pinhole\n  intrinsics: {}\n"
        "  distortion_model: {}\n  distortion_coeffs: {}\n  resolution: {}\n  rostopic: "
        "{}\n",
        i, quote_yaml(camera.name), yaml_list(parameters_of(lens).head<4>()),
        lens.model == LensModel::fisheye ? "equidistant" : "radtan",
        yaml_list(parameters_of(lens).segment<4>(5)), size,
        quote_yaml("/" + camera.name + "/image_raw"));
    if (i == 0) continue;
    const Pose step = camera.camera_from_world * rig.cameras[i - 1].camera_from_world.inverse();
    Matrix rows = Matrix::Identity(4, 4);
    rows.topLeftCorner<3, 3>() = step.rotation;
    rows.topRightCorner<3, 1>() = step.translation;
    text += "  T_cn_cnm1:\n";
    for (int row = 0; row < 4; ++row) text += "  - " + yaml_list(rows.row(row)) + "\n";
  }
  return text;
}

std::string anipose_toml(const Rig& rig) {
  std::string text;
  for (std::size_t c = 0; const Camera& camera : rig.cameras) {
    // Anipose orders its tables as text. JSON's escapes are TOML's too.
    text += fmt::format(
        "[cam_{:0{}}]\nname = {}\n{}rotation = {}\n\n", c++, rig.cameras.size() > 10 ? 2 : 1,
        Json(camera.name).dump(-1, ' ', false, Json::error_handler_t::replace), toml_camera(camera),
        yaml_list(log_rotation(camera.camera_from_world.rotation)));
  }
  return text + "[metadata]\nadjusted = true\n";
}

std::string caliscope_toml(const Rig& rig) {
  const bool are_numbers = std::ranges::all_of(rig.cameras, [](const Camera& camera) {
    return camera.name == fmt::format("{:.0f}", std::abs(parse_number(camera.name).value_or(0)));
  });
  std::string text;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Camera& camera = rig.cameras[c];
    text += fmt::format(
        "[cameras.{0}]\ncam_id = {0}\nrotation_count = 0\nignore = false\n{1}rotation = {2}\n\n",
        are_numbers ? camera.name : std::to_string(c), toml_camera(camera),
        list_of_rows(camera.camera_from_world.rotation));
  }
  return text;
}

std::vector<ExportedFile> export_rig(const Rig& rig, const RigExports& exports,
                                     std::vector<std::string>& warnings) {
  std::vector<ExportedFile> files;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const bool goes_to_opencv = !(exports.opencv_folder + exports.ros_folder +
                                  exports.anipose_file + exports.caliscope_file)
                                     .empty();
    if (goes_to_opencv && rig.cameras[c].lens.skew != 0)
      warnings.push_back(
          fmt::format("camera '{}': its skew is written, but OpenCV's projection ignores it",
                      rig.cameras[c].name));
    const std::string stem = "/" + file_stem_for(rig.cameras[c].name);
    if (!exports.opencv_folder.empty()) {
      files.push_back({exports.opencv_folder + stem + ".yml", opencv_yaml(rig.cameras[c])});
    }
    if (!exports.ros_folder.empty()) {
      files.push_back({exports.ros_folder + stem + ".yaml", ros_camera_info(rig, c)});
    }
  }
  if (!exports.ros_folder.empty() && rig.cameras.size() > 1 && !rectified_from_world(rig)) {
    warnings.emplace_back(
        "camera_info holds poses only for a side-by-side pair: these have the lenses alone");
  }
  if (!exports.kalibr_file.empty())
    files.push_back({exports.kalibr_file, kalibr_camchain(rig, warnings)});
  if (!exports.anipose_file.empty()) files.push_back({exports.anipose_file, anipose_toml(rig)});
  if (!exports.caliscope_file.empty())
    files.push_back({exports.caliscope_file, caliscope_toml(rig)});
  return files;
}

void write_exported(const std::vector<ExportedFile>& files,
                    const std::function<void(const std::string&)>& check) {
  for (const ExportedFile& file : files) {
    const std::string folder = std::filesystem::path(file.path).parent_path();
    if (!folder.empty()) make_folder(folder);
    check(file.path);
  }
  for (const ExportedFile& file : files) write_file(file.path, file.content);
}

}  // namespace rigscope
