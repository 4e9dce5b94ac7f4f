#include "rigscope/laser/files/online_session.hpp"

#include <fmt/core.h>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/files/view_json.hpp"

namespace rigscope {

OnlineSession::OnlineSession(LaserCalibrator& calibrator, OnlineOptions options)
    : calibrator_(calibrator), options_(std::move(options)) {
  if (!options_.journal.empty()) {
    // Views saved under another rig or board must not be mixed with new ones.
    const Board& board = calibrator.options().board;
    const Json setup{{"board", {board.columns, board.rows}},
                     {"square", board.square_m},
                     {"cameras", rig_to_json({calibrator.rig().cameras})["cameras"]}};
    journal_.emplace(options_.journal, setup, options_.fresh);
    for (const Json& line : journal_->earlier_views()) {
      View view = view_from_json(line, journal_->path(), "", calibrator, options_.settings);
      view.name.clear();
      calibrator.add_view(std::move(view));
    }
    if (const std::size_t count = journal_->earlier_views().size(); count > 0) {
      resume_notice_ = fmt::format("Resumed with {} from {}; --fresh starts over.",
                                   format_count(count, "view"), journal_->path());
    }
  }
  update();
}

void OnlineSession::update() {
  result_ = calibrator_.solve();
  if (!resume_notice_.empty()) result_.warnings.push_back(resume_notice_);
}

void OnlineSession::take(std::string_view text) {
  const std::string source = fmt::format("line {}", ++lines_);
  const Json line = parse_view_line(text, source);
  if (is_views_note(line, source)) return;
  View view = view_from_json(line, source, "", calibrator_, options_.settings);
  std::erase_if(view.images, [](const BoardImage& image) { return image.corners.empty(); });
  if (view.images.empty()) throw InputError(source + ": the board was not found in the image");
  view.name.clear();
  const bool is_new = convert_json(source, [&] { return calibrator_.add_view(std::move(view)); });
  update();
  if (!is_new)
    result_.warnings.push_back(source + " is a copy of an earlier view, and was left out.");
  if (!is_new || !journal_) return;
  // What was read from files is saved itself, because a robot may write each view to the same ones.
  Json saved = view_to_json(calibrator_.views().back(), calibrator_);
  for (const auto& scan : line["scans"].items()) {
    if (!scan.value().contains("file")) saved["scans"][scan.key()] = scan.value();
  }
  try {
    journal_->append(saved);
  } catch (const InputError& error) {
    result_.warnings.push_back(fmt::format("The view is used, but not saved. {}", error.what()));
  }
}

Json OnlineSession::answer(std::string_view line) {
  try {
    take(line);
    return result_json();
  } catch (const InputError& error) {
    Json json = result_json();
    json["error"] = error.what();
    return json;
  }
}

void OnlineSession::close() const {
  if (journal_ && result_.done) journal_->finish();
}

Json OnlineSession::result_json() const {
  return laser_result_to_json(calibrator_, result_, options_.rig_file);
}

}  // namespace rigscope
