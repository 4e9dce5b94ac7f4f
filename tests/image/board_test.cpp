#include <opencv2/aruco/charuco.hpp>

#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/image/board_pattern.hpp"
#include "rigscope/image/corner_refinement.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using namespace image;

const Lens lens{640, 480, 600, 600, 320, 240, 0, {-0.3, 0.1, 0, 0, 0}};

const Renderer& renderer() {
  static const Renderer shared({{{"camera", lens}}});
  return shared;
}

Pose tilted(double turn, double sideways = 0.03) {
  return {exp_rotation({0.5, -0.3, 0}) * exp_rotation({0, 0, turn}), {sideways, 0.01, 0.5}};
}

double rms_error(const std::vector<Corner>& corners, const Board& board, const Pose& pose) {
  double sum = 0;
  for (const auto& [id, pixel] : corners)
    sum += (project(lens, pose * board.corner(id)) - pixel).squaredNorm();
  return std::sqrt(sum / corners.size());
}

TEST(Board, TurningRenumbersCornersAsTheRotationMovesThem) {
  const Board board{5, 5, 1};
  for (const int turns : grid_symmetries(board)) {
    for (int id = 0; id < board.corner_count(); ++id) {
      const Vector3 moved = exp_rotation({0, 0, turns * pi / 2}) * board.corner(id);
      EXPECT_LT((board.corner(turned_corner(board, id, turns)) - moved).norm(), 1e-12);
    }
  }
  EXPECT_ERROR(parse_board("9 by 6", 0.02), InputError, "9x6");
  EXPECT_ERROR(parse_board("9x600", 0.02), InputError, "3 to 100");
}

TEST(BoardDetection, FindsCornersToAFewHundredthsAndNumbersThemByColour) {
  const Board board{9, 6, 0.025};
  for (const double turn : {0.2, 1.9, 3.3}) {
    const std::vector<Corner> corners =
        detect_board(renderer().board(0, board, tilted(turn), 0), board);
    ASSERT_EQ(corners.size(), 54U);
    EXPECT_LT(rms_error(corners, board, tilted(turn)), 0.03) << turn;
  }
}

TEST(BoardDetection, CornersWhoseFitDoesNotSettleAreDoubtful) {
  const auto unsettled = [](double tilt) {
    const Board board{9, 6, 0.025};
    const Pose pose{exp_rotation({tilt, 0, 0}) * exp_rotation({0, 0, 0.5}), {0, 0, 1.3}};
    std::vector<Corner> truth(board.corner_count());
    for (int id = 0; id < board.corner_count(); ++id)
      truth[id] = {id, project(lens, pose * board.corner(id))};
    return std::ranges::count(
        refine_corners(renderer().board(0, board, pose, 0), board, truth, 1, {}), 1.0,
        &RefinedCorner::asymmetry);
  };
  EXPECT_EQ(unsettled(45 * degree), 0);
  // Squares 3 px thin are lost in the blur, and the fits swing by tenths of a pixel.
  EXPECT_GT(unsettled(75 * degree), 3);
}

TEST(BoardDetection, SaysWhyItFoundNothing) {
  const Board board{9, 6, 0.025};
  const auto fault = [&](const Pose& pose, const Board& stated) {
    return search_for_board(renderer().board(0, board, pose, 0), stated).fault;
  };
  EXPECT_EQ(fault(tilted(0.2, 0.25), board), BoardFault::cut);
  EXPECT_EQ(fault(tilted(0.2), {8, 6, 0.025}), BoardFault::larger);
  EXPECT_EQ(fault(tilted(0.2, 2), board), BoardFault::absent);
}

TEST(BoardDetection, NamesTheTrueSizeOfABoardGivenWrongly) {
  const GreyImage image = shrink_to_width(renderer().board(0, {9, 6, 0.025}, tilted(0.2), 0), 500);
  EXPECT_TRUE(detect_board(image, {8, 6, 0.025}).empty());
  EXPECT_TRUE(test::contains(explain_missing_board(image, {10, 7, 0.025}), "--board 9x6"));
}

TEST(Charuco, FindsABoardThatIsPartlyOutOfView) {
  const Board board{8, 6, 0.035, CharucoMarkers{"5x5_100"}};
  const Pose pose = tilted(2.5, 0.22);
  const std::vector<Corner> corners =
      detect_board(renderer().board(0, board, pose, 0), {8, 6, 0.035, CharucoMarkers{}});
  EXPECT_GT(corners.size(), 15U);
  EXPECT_LT(corners.size(), 48U);
  EXPECT_LT(rms_error(corners, board, pose), 0.08);
}

TEST(Charuco, IsFoundInvertedAndMirrored) {
  const Board board{8, 6, 0.035, CharucoMarkers{"4x4_50"}};
  const GreyImage plain = renderer().board(0, board, tilted(0.4), 0);
  for (const int form : {1, 2, 3}) {
    GreyImage image = form % 2 == 1 ? negative_of(plain) : plain;
    for (int y = 0; y < image.height && form >= 2; ++y)
      std::reverse(image.row(y), image.row(y) + image.width);
    std::vector<Corner> corners = detect_board(image, board);
    for (Corner& corner : corners)
      corner.pixel.x() = form >= 2 ? image.width - 1 - corner.pixel.x() : corner.pixel.x();
    EXPECT_EQ(corners.size(), 48U) << form;
    EXPECT_LT(rms_error(corners, board, tilted(0.4)), 0.08) << form;
  }
}

TEST(AprilGrid, IsFoundInPartAndNamedWhenMiscounted) {
  const Board board{12, 10, 0.04, {}, BoardKind::aprilgrid};
  const GreyImage image = renderer().board(0, board, tilted(0.3, 0), 0);
  const std::vector<Corner> whole = detect_board(image, board);
  EXPECT_EQ(whole.size(), 120U);
  EXPECT_LT(rms_error(whole, board, tilted(0.3, 0)), 0.05);
  const std::vector<Corner> part =
      detect_board(renderer().board(0, board, tilted(2, 0.27), 0), board);
  EXPECT_TRUE(part.size() > 30 && part.size() < 100) << part.size();
  EXPECT_LT(rms_error(part, board, tilted(2, 0.27)), 0.08);
  EXPECT_TRUE(test::contains(explain_missing_board(image, {9, 6, 0.025}), "--aprilgrid 6x5"));
}

TEST(AprilGrid, KalibrsPrintIsFoundToAFisheyesRimAndNumberedAsOurs) {
  REQUIRE_DATA();
  const Board board{12, 12, 0.088, {}, BoardKind::aprilgrid};
  for (const std::string name : {"r45", "right", "top", "top_right"}) {
    const std::vector<Corner> corners =
        detect_board(read_grey_image(test::data_path("cameras/aprilgrid/" + name + ".png")), board);
    ASSERT_GE(corners.size(), 130U) << name;
    // Tag 0 is at the bottom left of an upright print.
    if (name != "right") continue;
    const Vector2 across = corners.back().pixel - corners.front().pixel;
    EXPECT_TRUE(across.x() > 0 && across.y() < 0);
  }
}

TEST(Circles, TheirCentresAreFreeOfPerspectiveBias) {
  for (const Board& board : {Board{7, 5, 0.035, {}, BoardKind::circles},
                             Board{4, 11, 0.022, {}, BoardKind::staggered_circles}}) {
    for (const double turn : {0.2, 1.9, 3.3}) {
      const GreyImage image = renderer().board(0, board, tilted(turn), 0);
      std::vector<Corner> corners = detect_board(turn > 3 ? negative_of(image) : image, board);
      ASSERT_EQ(std::ssize(corners), board.corner_count()) << turn;
      const double error = rms_error(corners, board, tilted(turn));
      for (Corner& corner : corners)
        corner.id = turned_corner(board, corner.id, grid_symmetries(board).back());
      EXPECT_LT(std::min(error, rms_error(corners, board, tilted(turn))), 0.04) << turn;
    }
  }
}

TEST(Charuco, PartOfItIsNotTakenForASmallerCheckerboard) {
  const GreyImage image = renderer().board(0, {8, 6, 0.035, CharucoMarkers{}}, tilted(0.1, 0), 0);
  EXPECT_TRUE(detect_board(image, {7, 5, 0.035}).empty());
}

TEST(Charuco, ThePatternIsOpenCvs) {
  const Board board{5, 4, 1, CharucoMarkers{"DICT_4X4_50"}};
  cv::Mat drawn;
  cv::aruco::CharucoBoard::create(6, 5, 1, 0.75F,
                                  cv::aruco::getPredefinedDictionary(cv::aruco::DICT_4X4_50))
      ->draw({6 * 64, 5 * 64}, drawn);
  const BoardPattern pattern(board);
  int differences = 0;
  for (int y = 4; y < drawn.rows; y += 8) {
    for (int x = 4; x < drawn.cols; x += 8) {
      differences +=
          pattern.is_ink(x / 64.0, y / 64.0) != (drawn.at<std::uint8_t>(y, x) < 128) ? 1 : 0;
    }
  }
  EXPECT_EQ(differences, 0);
  EXPECT_ERROR(BoardPattern({20, 20, 1, CharucoMarkers{"4x4_50"}}), InputError, "only 50");
}

TEST(Charuco, IdentifiesARealBoardWhoseSquaresWereCounted) {
  REQUIRE_DATA();
  const GreyImage image =
      read_grey_image(test::data_path("cameras/four-charuco/top/top-02242022135224-10.jpg"));
  const Board wrong{8, 11, 0.024, CharucoMarkers{"4x4_1000"}};
  EXPECT_TRUE(detect_board(image, wrong).empty());
  EXPECT_TRUE(
      test::contains(explain_missing_board(image, wrong), "--board 7x10 --charuco 4x4_1000"));
}

}  // namespace
}  // namespace rigscope
