#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/files/scan_file.hpp"
#include "rigscope/laser/files/view_journal.hpp"

namespace rigscope {

struct OnlineOptions {
  std::string journal;  ///< Where views are saved as they come. Empty: nowhere.
  bool fresh = false;   ///< Do not resume from it.
  ScanSettingsByLaser settings;
  Json rig_file;  ///< As for laser_result_to_json.
};

/// The robot's interface: a line of JSON with a view goes in, and the result so far comes out.
class OnlineSession {
 public:
  /// Adds the views of an interrupted run to `calibrator`, which must outlive the session.
  OnlineSession(LaserCalibrator& calibrator, OnlineOptions options);

  /// A line that cannot be used changes nothing: its answer is the last result, with `error`.
  [[nodiscard]] Json answer(std::string_view line);
  /// Ends the run. If it is done, the next one will start afresh.
  void close() const;

  [[nodiscard]] const LaserCalibration& result() const { return result_; }
  [[nodiscard]] Json result_json() const;
  /// Says how many views were resumed; empty if none.
  [[nodiscard]] const std::string& resume_notice() const { return resume_notice_; }

 private:
  void take(std::string_view text);
  void update();

  LaserCalibrator& calibrator_;
  OnlineOptions options_;
  std::optional<ViewJournal> journal_;
  LaserCalibration result_;
  std::string resume_notice_;
  std::size_t lines_ = 0;
};

}  // namespace rigscope
