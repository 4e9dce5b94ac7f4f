#include "rigscope/camera/board_views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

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
/// Each camera keeps its first few images, to explain a total failure.
constexpr std::size_t example_count = 3;

/// Gives the camera its commonest image size, and keeps the views of that size.
void collect_views(const std::vector<Search>& searches, Camera& camera, BoardViews& result) {
  std::map<std::pair<int, int>, int> sizes;
  for (const Search& search : searches) ++sizes[{search.image.width, search.image.height}];
  Lens& lens = camera.lens;
  std::tie(lens.width, lens.height) =
      std::ranges::max_element(sizes, {}, [](const auto& entry) { return entry.second; })->first;
  if (std::ranges::all_of(searches, [](const Search& s) { return s.view.corners.empty(); })) {
    const auto telling = std::ranges::find_if(
        searches, [](const Search& s) { return !s.image.empty() && identify_board(s.image); });
    const Search& example = telling == searches.end() ? searches.front() : *telling;
    throw UndeterminedError("camera '{}': no {}x{} board in any of {} images, such as {}. {}",
                            camera.name, result.board.columns, result.board.rows, searches.size(),
                            example.name, explain_missing_board(example.image, result.board));
  }
  std::vector<std::string> resized;
  std::vector<std::string> boardless;
  for (const auto& [view, name, image] : searches) {
    if (image.width != lens.width || image.height != lens.height) {
      resized.push_back(fmt::format("{} ({}x{})", name, image.width, image.height));
    } else if (view.corners.empty()) {
      boardless.push_back(result.frames[view.frame]);
    } else {
      result.views.push_back(view);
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

  std::vector<std::vector<Search>> searches(sources.size());
  std::vector<Search> pending;
  const auto search_pending = [&] {
    parallel_for(pending.size(), [&](std::size_t i) {
      pending[i].view.corners = detect_board(pending[i].image, board, options.corners);
    });
    for (Search& search : std::exchange(pending, {})) {
      std::vector<Search>& own = searches[search.view.camera];
      if (own.size() >= example_count) search.image.pixels = std::vector<std::uint8_t>();
      own.push_back(std::move(search));
    }
  };
  while (sets.advance()) {
    if (sets.index() % stride != 0 && sets.label() != options.needed_frame) continue;
    std::vector<GreyImage> images = sets.read();
    for (std::size_t camera = 0; camera < images.size(); ++camera) {
      if (images[camera].empty()) continue;
      pending.push_back(
          {{camera, result.frames.size()}, sets.frame_name(camera), std::move(images[camera])});
    }
    result.frames.push_back(sets.label());
    if (pending.size() >= batch_size) search_pending();
    options.progress("finding the board", sets.index(), sets.size());
  }
  search_pending();
  result.warnings = sets.finish();
  for (std::size_t c = 0; c < sources.size(); ++c)
    collect_views(searches[c], result.cameras[c], result);
  return result;
}

}  // namespace rigscope
