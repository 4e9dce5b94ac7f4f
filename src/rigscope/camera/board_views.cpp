#include "rigscope/camera/board_views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

/// One image that has been searched.
struct Search {
  BoardView view;
  std::string name;
  GreyImage image;  ///< Its pixels are released after the search, but for a few examples.
};

/// Enough images to keep the threads busy, without holding a whole video.
constexpr std::size_t batch_size = 16;
/// Each camera keeps this many images without a board, to explain a total failure.
constexpr int example_count = 3;

void search_batch(std::span<Search> batch, const Board& board, const CornerOptions& options,
                  std::vector<int>& examples_kept) {
  parallel_for(batch.size(), [&](std::size_t i) {
    batch[i].view.corners = detect_board(batch[i].image, board, options);
  });
  for (Search& search : batch) {
    if (!search.view.corners.empty() || ++examples_kept[search.view.camera] > example_count) {
      search.image.pixels = std::vector<std::uint8_t>();
    }
  }
}

[[noreturn]] void explain_failure(const Camera& camera, std::span<Search* const> searches,
                                  const Board& board) {
  const auto telling = std::ranges::find_if(searches, [](const Search* search) {
    return !search->image.empty() && identify_board(search->image);
  });
  const Search& example = **(telling == searches.end() ? searches.begin() : telling);
  throw UndeterminedError("camera '{}': no {}x{} board in any of {} images, such as {}. {}",
                          camera.name, board.columns, board.rows, searches.size(), example.name,
                          explain_missing_board(example.image, board));
}

/// Gives the camera its commonest image size, and keeps the views of that size.
void collect_views(std::size_t index, std::vector<Search>& all, BoardViews& result) {
  Camera& camera = result.cameras[index];
  std::vector<Search*> searches;
  std::map<std::pair<int, int>, int> sizes;
  for (Search& search : all) {
    if (search.view.camera != index) continue;
    searches.push_back(&search);
    ++sizes[{search.image.width, search.image.height}];
  }
  Lens& lens = camera.lens;
  std::tie(lens.width, lens.height) =
      std::ranges::max_element(sizes, {}, [](const auto& entry) { return entry.second; })->first;
  if (std::ranges::all_of(searches, [](const Search* s) { return s->view.corners.empty(); })) {
    explain_failure(camera, searches, result.board);
  }
  std::vector<std::string> resized;
  std::vector<std::string> boardless;
  for (Search* search : searches) {
    if (search->image.width != lens.width || search->image.height != lens.height) {
      resized.push_back(
          fmt::format("{} ({}x{})", search->name, search->image.width, search->image.height));
    } else if (search->view.corners.empty()) {
      boardless.push_back(result.frames[search->view.frame]);
    } else {
      result.views.push_back(search->view);
    }
  }
  if (!resized.empty()) {
    result.warnings.push_back(
        fmt::format("camera '{}': the image size changes from {}x{} in {}; left out", camera.name,
                    lens.width, lens.height, list_some(resized)));
  }
  constexpr double usual_boardless_share = 0.75;  // In a rig, it faces only some of the cameras.
  if (!boardless.empty() &&
      (result.cameras.size() <= 2 || boardless.size() > usual_boardless_share * searches.size())) {
    result.warnings.push_back(fmt::format("camera '{}': no board found in {} of {} frames: {}",
                                          camera.name, boardless.size(), searches.size(),
                                          list_some(boardless)));
  }
}

}  // namespace

BoardViews find_board_views(const std::vector<CameraSource>& sources, const Board& board,
                            const BoardSearchOptions& options) {
  check_board(board);
  FrameSets sets(sources);
  BoardViews result{.board = board};
  for (const CameraSource& source : sources) result.cameras.push_back({.name = source.name});
  const auto most = static_cast<std::size_t>(options.max_video_frames);
  const std::size_t stride =
      sets.has_video() && most > 0 ? std::max<std::size_t>(1, (sets.size() + most - 1) / most) : 1;

  std::vector<Search> searches;
  std::vector<int> examples_kept(sources.size());
  std::size_t searched = 0;
  const auto search_pending = [&] {
    search_batch(std::span(searches).subspan(searched), board, options.corners, examples_kept);
    searched = searches.size();
  };
  while (sets.advance()) {
    if (sets.index() % stride != 0 && sets.label() != options.needed_frame) continue;
    std::vector<GreyImage> images = sets.read();
    for (std::size_t camera = 0; camera < images.size(); ++camera) {
      if (images[camera].empty()) continue;
      searches.push_back(
          {{camera, result.frames.size()}, sets.frame_name(camera), std::move(images[camera])});
    }
    result.frames.push_back(sets.label());
    if (searches.size() >= searched + batch_size) search_pending();
    options.progress("finding the board", sets.index(), sets.size());
  }
  search_pending();
  result.warnings = sets.finish();
  for (std::size_t camera = 0; camera < sources.size(); ++camera) {
    collect_views(camera, searches, result);
  }
  return result;
}

}  // namespace rigscope
