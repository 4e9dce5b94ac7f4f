#include <algorithm>
#include <filesystem>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/framework/terminal.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/laser/files/bag_views.hpp"
#include "rigscope/laser/files/online_session.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/files/ros_export.hpp"
#include "rigscope/laser/files/view_sources.hpp"
#include "rigscope/laser/option_declarations.hpp"
#include "rigscope/laser/report/laser_report.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::cli {
namespace {

std::vector<SensorFiles> sensor_files(const std::vector<std::string>& values, std::string name,
                                      Context& context) {
  std::vector<SensorFiles> sensors;
  for (const std::string& value : values) {
    // A value without a name continues the one before, as when the shell has expanded a pattern.
    const auto [given, pattern] = split_name(value);
    if (!given.empty()) name = given;
    auto sensor = std::ranges::find(sensors, name, &SensorFiles::name);
    if (sensor == sensors.end()) sensor = sensors.insert(sensor, {name});
    for (std::string& path : context.expand(pattern)) sensor->paths.push_back(std::move(path));
  }
  for (SensorFiles& sensor : sensors) std::ranges::stable_sort(sensor.paths, natural_less);
  return sensors;
}

class CalibrateLasers final : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("VIEWS", views_, "A JSON Lines file of views, or a ROS bag").input();
    flags
        .text("--rig", rig_path_,
              "The cameras: a rig file, or ROS, OpenCV or Kalibr YAML (default: the bag's "
              "CameraInfo)")
        .input();
    declare(flags, options_);
    declare_sources(flags);
    declare(flags, bag_);
    flags.text("-o,--output", output_, "Write the rig with its lasers").output();
    flags.text("--ros", ros_, "Write a ROS 2 launch file of static transforms").output();
    flags.text("--urdf", urdf_, "Write a URDF file with a joint for each laser").output();
    flags.text("--picture", picture_, "Draw the next pose as SVG; online, after every view")
        .output();
    flags.example(
        "rigscope calibrate lasers --rig rig.json --board 9x9 --square 150mm views.jsonl -o "
        "lasers.json");
    flags.example(
        "rigscope calibrate lasers --rig rig.json --board 8x5 --square 100mm --images '*.png' "
        "--scans 'front=*.log' --angle-min -90deg --angle-max 90deg --range-unit mm");
    flags.example(
        "rigscope calibrate lasers --board 7x5 --square 95mm --board-size 850mm,610mm run.mcap "
        "--parent base_link --urdf lidar.urdf");
  }

  Outcome run(Context& context) override {
    const bool has_files = !images_.empty() || !scans_.empty();
    if (int{!views_.empty()} + int{has_files} + int{online_} != 1) {
      throw InputError("give one source of views: a file, --images with --scans, or --online");
    }
    options_.seed = context.seed;
    LaserRig cameras = read_laser_rig(rig_path_, views_, bag_, options_.rectified);
    rig_file_ = std::move(cameras.file);
    calibrator_.emplace(std::move(cameras.rig), options_);

    Outcome outcome;
    if (online_) {
      converse(context);
    } else {
      std::vector<std::string> warnings = load_views(context);
      result_ = calibrator_->solve();
      result_.warnings.insert(result_.warnings.begin(), warnings.begin(), warnings.end());
      outcome.result = laser_result_to_json(*calibrator_, result_, rig_file_);
      write_outputs(outcome.result);
    }
    outcome.summary = laser_summary(*calibrator_, result_);
    outcome.report = [this] { return laser_report(*calibrator_, result_); };
    outcome.failure = result_.failure();
    return outcome;
  }

 private:
  void declare_sources(Flags& flags) {
    flags.texts("--images", images_, "Image files, one for each view").shown_as("[CAMERA=]PATTERN");
    flags
        .texts("--scans", scans_,
               "One laser's scan files: ranges, x y z tables, PCD, PLY or KITTI .bin")
        .shown_as("NAME=PATTERN");
    flags.toggle("--online", online_, "Answer each view on standard input with one line of JSON");
    flags
        .text("--save-views", journal_,
              "Online: save views here, and resume from it (default: -o with .views.jsonl)")
        .output();
    flags.toggle("--fresh", fresh_, "Online: do not resume an unfinished run");
  }

  std::vector<std::string> load_views(Context& context) {
    BagViews read;
    if (views_.empty()) {
      const std::vector<SensorFiles> images = sensor_files(images_, "", context);
      read.views = read_view_files(images, sensor_files(scans_, "laser", context), *calibrator_,
                                   bag_.settings, context.progress);
    } else if (views_ != "-" && is_bag(views_)) {
      read = read_bag_views(views_, *calibrator_, bag_, context.progress);
    } else {
      read.views = read_views_file(views_, *calibrator_, bag_.settings, context.progress);
    }
    for (const View& view : read.views) {
      for (const BoardImage& image : view.images) context.add_input(image.path);
    }
    calibrator_->add_links(read.links);
    check_laser_names(read.views, bag_.settings);
    for (std::string& warning : add_usable_views(std::move(read.views), *calibrator_)) {
      read.warnings.push_back(std::move(warning));
    }
    return read.warnings;
  }

  void converse(Context& context) {
    std::error_code ignored;
    if (journal_.empty() && !output_.empty() && !std::filesystem::is_other(output_, ignored)) {
      journal_ = std::filesystem::path(output_).replace_extension(".views.jsonl");
      context.add_output(journal_);
    }
    if (journal_.empty())
      print_message("warning", "Views are not saved without -o or --save-views.");
    OnlineSession session(*calibrator_, {journal_, fresh_, bag_.settings, rig_file_});
    if (!session.resume_notice().empty()) print_message("warning", session.resume_notice());
    result_ = session.result();
    if (!calibrator_->views().empty()) write_outputs(session.result_json());
    for (std::string line; std::getline(std::cin, line);) {
      if (trim(line).empty()) continue;
      const Json answer = session.answer(line);
      result_ = session.result();
      if (!answer.contains("error")) write_outputs(answer);
      print_output(json_line(answer) + "\n");
    }
    session.close();
  }

  void write_outputs(const Json& result) const {
    const std::string& camera = calibrator_->rig().cameras[result_.camera].name;
    if (!output_.empty()) write_file(output_, json_text(result));
    if (!picture_.empty() && result_.next)
      write_file(picture_, advice_picture(*calibrator_, result_));
    if (result_.transforms.empty()) return;
    if (!ros_.empty()) write_file(ros_, ros_launch_file(camera, result_));
    if (!urdf_.empty()) write_file(urdf_, urdf_file(camera, result_));
  }

  std::string views_, rig_path_, journal_, output_, ros_, urdf_, picture_;
  std::vector<std::string> images_, scans_;
  bool online_ = false;
  bool fresh_ = false;
  LaserOptions options_;
  BagOptions bag_;
  Json rig_file_;
  std::optional<LaserCalibrator> calibrator_;
  LaserCalibration result_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_lasers() { return std::make_unique<CalibrateLasers>(); }

}  // namespace rigscope::cli
