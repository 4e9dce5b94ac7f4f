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
  BoardFault fault = BoardFault::absent;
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
    throw UndeterminedError("camera '{}': no {} in any of {} images, such as {}. {}", camera.name,
                            describe(result.board), searches.size(), example.name,
                            explain_missing_board(example.image, result.board));
  }
  std::vector<std::string> resized;
  std::map<BoardFault, std::vector<std::string>> faults;
  std::size_t boardless = 0;
  for (const auto& [view, name, image, fault] : searches) {
    if (image.width != lens.width || image.height != lens.height) {
      resized.push_back(fmt::format("{} ({}x{})", name, image.width, image.height));
    } else if (view.corners.empty()) {
      faults[fault].push_back(result.frames[view.frame]);
      ++boardless;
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
  const bool is_unusual =
      result.cameras.size() <= 2 || boardless > usual_boardless_share * searches.size();
  const std::array causes{
      "", ", as the pattern runs off the image", ", as the pattern is larger than stated",
      ", as its corners' fits did not converge (blurred, small or too oblique)"};
  for (const auto& [fault, frames] : faults) {
    if (!is_unusual && fault < BoardFault::larger) continue;
    result.warnings.push_back(fmt::format("camera '{}': no board found in {} of {} frames{}: {}",
                                          camera.name, frames.size(), searches.size(),
                                          causes[static_cast<int>(fault)], list_some(frames)));
  }
}

}  // namespace

BoardViews find_board_views(const std::vector<CameraSource>& sources, const Board& board,
                            const BoardSearchOptions& options) {
  check_board(board);
  FrameSets sets(sources);
  BoardViews result{.board = board};
  for (const CameraSource& source : sources)
    result.cameras.push_back({.name = source.name, .as_stored = source.as_stored});
  const auto most = static_cast<std::size_t>(options.max_video_frames);
  const bool is_stream =
      sets.has_video() ||
      std::ranges::any_of(sources, [](const CameraSource& s) { return s.open != nullptr; });
  if (is_stream && most > 0)
    result.stride = static_cast<int>(std::max<std::size_t>(1, (sets.size() + most - 1) / most));
  std::vector<int> offsets = options.frame_offsets;
  offsets.resize(sources.size());

  std::map<std::size_t, std::string> labels;  // By the first camera's count of frames.
  std::vector<std::vector<Search>> searches(sources.size());
  std::vector<Search> pending;
  const auto search_pending = [&] {
    parallel_for(pending.size(), [&](std::size_t i) {
      constexpr int picture_px = 320;
      Search& search = pending[i];
      BoardSearch found = search_for_board(search.image, board, options.corners);
      search.view.corners = std::move(found.corners);
      search.fault = found.fault;
      if (!search.view.corners.empty())
        search.view.picture = encode_jpeg(shrink_to_width(search.image, picture_px), 70);
    });
    for (Search& search : std::exchange(pending, {})) {
      std::vector<Search>& own = searches[search.view.camera];
      if (own.size() >= example_count) search.image.pixels = std::vector<std::uint8_t>();
      own.push_back(std::move(search));
    }
  };
  while (sets.advance()) {
    std::vector<GreyImage> images;
    for (std::size_t camera = 0; camera < sources.size(); ++camera) {
      const long frame = static_cast<long>(sets.index()) + offsets[camera];
      const std::string label = offsets[camera] == 0 ? sets.label() : std::to_string(frame);
      if (frame < 0 || (frame % result.stride != 0 && label != options.needed_frame)) continue;
      if (offsets[camera] == 0 || !labels.contains(frame)) labels[frame] = label;
      if (images.empty()) images = sets.read();
      if (!images[camera].empty())
        pending.push_back({{camera, static_cast<std::size_t>(frame)},
                           sets.frame_name(camera),
                           std::move(images[camera])});
    }
    if (pending.size() >= batch_size) search_pending();
    options.progress("finding the board", sets.index(), sets.size());
  }
  search_pending();
  result.warnings = sets.finish();
  std::map<std::size_t, std::size_t> places;
  for (const auto& [frame, label] : labels) {
    places[frame] = result.frames.size();
    result.frames.push_back(label);
  }
  for (std::size_t c = 0; c < sources.size(); ++c) {
    for (Search& search : searches[c]) search.view.frame = places[search.view.frame];
    collect_views(searches[c], result.cameras[c], result);
  }
  return result;
}

}  // namespace rigscope
