#include "rigscope/camera/option_declarations.hpp"

#include <memory>
#include <tuple>

#include "rigscope/camera/files/target_file.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {

void declare(OptionSet& set, Board& board) {
  const bool is_unknown = board.columns == 0;
  const auto store_size = [&](const std::string& text) {
    const Board parsed = parse_board(text, 1);
    std::tie(board.columns, board.rows) = std::tie(parsed.columns, parsed.rows);
  };
  set.custom("--board", store_size,
             "Inner corners, where four squares meet: one less than the squares each way")
      .shown_as("COLUMNSxROWS")
      .taking(Option::Takes::size)
      .required(is_unknown);
  set.quantity("--square", board.square_m, Dimension::length, "The side of a square")
      .required(is_unknown);
  const auto store_dictionary = [&](const std::string& name) {
    if (!name.empty()) board.charuco = CharucoMarkers{name == "auto" ? "" : name};
  };
  set.custom("--charuco", store_dictionary,
             "A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'")
      .shown_as("DICTIONARY");
}

void declare_target(OptionSet& set, Board& board) {
  declare(set, board);
  const auto given = std::make_shared<int>(0);
  const auto count = [given] { ++*given; };
  set.named("--board").required(false).then(count);
  set.named("--square").required(false).help =
      "The side of a square or tag, or the step between rows of circles";
  const auto add_kind = [&](const char* flag, BoardKind kind, const char* help) {
    const auto store = [&board, kind](const std::string& text) {
      const Board parsed = parse_board(text, 1);
      const int corners = kind == BoardKind::aprilgrid ? 2 : 1;
      board.columns = corners * parsed.columns;
      board.rows = corners * parsed.rows;
      board.kind = kind;
    };
    set.custom(flag, store, help).shown_as("COLUMNSxROWS").taking(Option::Takes::size).then(count);
  };
  add_kind("--aprilgrid", BoardKind::aprilgrid, "Kalibr's AprilGrid, with so many tags");
  set.quantity("--spacing", board.spacing, Dimension::none,
               "The gap between its tags, over their side");
  add_kind("--circles", BoardKind::circles, "A square grid of circles");
  add_kind("--staggered-circles", BoardKind::staggered_circles,
           "OpenCV's asymmetric grid of circles, such as 4x11");
  const auto has_square = std::make_shared<bool>(false);
  set.named("--square").then([has_square] { *has_square = true; });
  const auto store_file = [&board, has_square](const std::string& path) {
    const double measured = std::exchange(board, read_target(path)).square_m;
    if (*has_square) board.square_m = measured;
  };
  set.custom("--target", store_file,
             "Take the board from Kalibr's target YAML or Caliscope's charuco.toml")
      .input()
      .then(count);
  set.rule([given] { return *given <= 1; },
           "give only one of --board, --aprilgrid, --circles, --staggered-circles and --target");
  set.rule([&board] { return board.columns > 0; },
           "--board is required, or --aprilgrid, --circles, --staggered-circles or --target");
  set.rule([&board] { return board.square_m > 0; }, "--square is required");
}

void declare(OptionSet& set, PrintedBoard& printed) {
  Board& board = printed.board;
  declare_target(set, board);
  const auto store = [&](const std::string& text) {
    if (!board.charuco) throw InputError("it needs --charuco");
    board.charuco->side_ratio = parse_quantity(text, Dimension::length) / board.square_m;
    check_board(board);
  };
  set.custom("--marker", store, "The side of a ChArUco marker (default: 75% of a square)")
      .shown_as("LENGTH")
      .taking(Option::Takes::number)
      .dimension = Dimension::length;
  set.toggle("--inverted", printed.style.inverted, "White on black");
  set.toggle("--mirrored", printed.style.mirrored,
             "The back of a ChArUco board that is printed on both sides");
}

void declare(OptionSet& set, CalibrationOptions& options) {
  // Over 4% of good corners lie beyond this many deviations: exp(−2.5² / 2).
  constexpr double least_reject = 2.5;
  set.text("--world", options.world_frame,
           "Make the board in this frame the world (default: the first camera)")
      .shown_as("FRAME");
  using enum LensModel;
  set.choice(
      "--model", options.model,
      {{"auto", std::nullopt}, {"pinhole", pinhole}, {"rational", rational}, {"fisheye", fisheye}},
      "The lens model; auto takes for each camera the one that best predicts unseen views");
  set.integer("--radial", options.radial_terms, "Radial distortion terms to fit", 0, 3);
  set.toggle("--no-tangential", options.tangential, "Hold p1 and p2 at 0", false);
  set.toggle("--skew", options.skew, "Fit the skew of the pixel axes");
  set.toggle("--no-bow", options.bow, "Do not fit the board's bend and twist", false);
  set.toggle("--no-dents", options.dents, "Do not fit each corner's own offset on the board",
             false);
  set.quantity("--reject", options.reject_sigmas, Dimension::none,
               "Reject corners beyond this many deviations; 0 keeps all", from_zero);
  set.rule([&] { return options.model != rational || options.radial_terms == 3; },
           "--model rational has all radial terms; leave out --radial");
  set.rule([&] { return options.reject_sigmas == 0 || options.reject_sigmas >= least_reject; },
           "--reject below 2.5 would reject many good corners; 0 turns rejection off");
}

void declare(OptionSet& set, CalibrationRequest& request) {
  declare_target(set, request.board);
  set.quantity("--thickness", request.board.thickness_m, Dimension::length,
               "Of a ChArUco board that is printed on both sides", from_zero);
  set.toggle("--as-stored", request.as_stored, "Ignore the rotation tags of photos and videos");
  declare(set, request.calibration);
  set.integer("--max-frames", request.search.max_video_frames,
              "Thin a video evenly to this many frames; 0 keeps all");
  set.custom(
         "--size", [&](const std::string& text) { request.size = parse_image_size(text); },
         "The images' size, if corners are given")
      .shown_as("WIDTHxHEIGHT")
      .taking(Option::Takes::size);
}

void declare(OptionSet& set, ImportOptions& options) {
  set.choice(
      "--model", options.model,
      {{"auto", std::nullopt}, {"pinhole", LensModel::pinhole}, {"fisheye", LensModel::fisheye}},
      "The model of a lens whose file names none");
  set.quantity("--unit", options.unit_m, Dimension::length,
               "The unit of the file's lengths, such as 1mm (default: the metre)");
  set.custom(
         "--size", [&](const std::string& text) { options.size = parse_image_size(text); },
         "The images' size, if the file gives none")
      .shown_as("WIDTHxHEIGHT")
      .taking(Option::Takes::size);
}

void declare(OptionSet& set, RigExports& exports) {
  set.text("--opencv", exports.opencv_folder,
           "Write OpenCV YAML into this folder, NAME.yml for each camera")
      .shown_as("FOLDER");
  set.text("--ros", exports.ros_folder,
           "Write ROS camera_info into this folder, NAME.yaml for each camera")
      .shown_as("FOLDER");
  set.text("--kalibr", exports.kalibr_file, "Write a Kalibr camchain").shown_as("FILE");
  set.text("--anipose", exports.anipose_file, "Write the TOML of Anipose and Pose2Sim")
      .shown_as("FILE");
  set.text("--caliscope", exports.caliscope_file, "Write Caliscope's camera_array.toml")
      .shown_as("FILE");
}

void declare(OptionSet& set, LayoutOptions& options) {
  using enum CameraLayout;
  set.choice("--layout", options.layout,
             {{"semicircle", semicircle}, {"line", line}, {"ring", ring}}, "How the cameras stand");
  set.integer("--cameras", options.cameras, "How many", 1, max_cameras);
  set.quantity("--radius", options.radius_m, Dimension::length,
               "Their distance from the middle of the table")
      .in_cpp(any_sign);
  set.quantity("--height", options.height_m, Dimension::length, "Their height above it", any_sign);
  const auto store_size = [&](const std::string& text) {
    const ImageSize size = parse_image_size(text);
    std::tie(options.width, options.height) = std::tie(size.width, size.height);
  };
  set.custom("--size", store_size, "Of the images (default 320x240)")
      .shown_as("WIDTHxHEIGHT")
      .taking(Option::Takes::size);
  set.quantity("--fov", options.field_of_view, Dimension::angle,
               "Across the image (default: the thesis's lenses, 45deg)",
               {degree, 150 * degree, true, true});
}

void declare(OptionSet& set, ErrorMapOptions& options) {
  set.tuple(
         "--workspace", std::vector(6, Dimension::length),
         [&](const OptionSet::Numbers& v) {
           options.workspace = {Vector3(v.data()), Vector3(&v[3])};
         },
         "The lowest and highest corner of a box, z up (default -0.2,-0.2,0,0.2,0.2,0.2)")
      .shown_as("X0,Y0,Z0,X1,Y1,Z1")
      .shaped({2, 3});
  set.rule(
      [&] {
        const Vector3 size = options.workspace.high - options.workspace.low;
        return size.x() > 0 && size.y() > 0 && size.z() >= 0;
      },
      "the second corner of --workspace must lie beyond its first in x, y and z");
  set.quantity("--noise", options.noise_px, Dimension::none,
               "A marker's noise for the map, in pixels")
      .in_python("noise_px")
      .in_cpp(from_zero);
  set.integer("--cells", options.cells, "The map's cells along x and y", 1, 200).in_cpp({1});
  set.rule([&] { return options.layers >= 1; }, "the map needs a layer or more");
}

void declare(OptionSet& set, SessionOptions& options) {
  using enum MarkerScene;
  declare_target(set, options.board);
  set.integer("--views", options.views_per_pair, "Of the board, for each two neighbours", 0, 1000)
      .in_cpp(from_zero);
  set.choice("--scene", options.scene, {{"tip", tip}, {"tool", tool}, {"pivot", pivot}},
             "One marker, a tool with four, or that tool swinging about its tip");
  set.quantity("--duration", options.duration_s, Dimension::time, "Of the marker scene", from_zero);
  set.quantity("--rate", options.rate_hz, Dimension::frequency, "Frames a second");
  double& radius = options.render.marker_radius_m;
  set.quantity("--marker", radius, Dimension::length, "The markers' diameter (default 10mm)")
      .then([&radius] { radius /= 2; });
  set.quantity("--image-noise", options.render.noise, Dimension::none, "In grey levels", from_zero);
  set.toggle("--hazards", options.hazards,
             "Add a lamp, an occlusion, and a time when the markers are away");
}

}  // namespace rigscope
