#pragma once

#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/files/scan_file.hpp"

namespace rigscope {

// Each reader gives the views in order. An image in which the board was not found has no corners.

/// A JSON Lines file; "-" is standard input.
[[nodiscard]] std::vector<View> read_views_file(const std::string& path,
                                                const LaserCalibrator& calibrator,
                                                const ScanSettingsByLaser& settings = {},
                                                const Progress& progress = {});

/// One camera's or laser's files, in order. An empty name means the calibrator's camera.
struct SensorFiles {
  std::string name;
  std::vector<std::string> paths;
};

/// Pairs images and scans by the time stamps in their names; failing that in order, or where a
/// sensor has fewer files than the first camera, by the last number in each name.
[[nodiscard]] std::vector<View> read_view_files(const std::vector<SensorFiles>& images,
                                                const std::vector<SensorFiles>& scans,
                                                const LaserCalibrator& calibrator,
                                                const ScanSettingsByLaser& settings = {},
                                                const Progress& progress = {});

/// Adds the views that can be used, and gives a warning for the others. If none can, it throws
/// UndeterminedError where the board was never found, and otherwise InputError.
[[nodiscard]] std::vector<std::string> add_usable_views(std::vector<View> views,
                                                        LaserCalibrator& calibrator);

/// Throws InputError for settings that name a laser which no view has.
void check_laser_names(const std::vector<View>& views, const ScanSettingsByLaser& settings);

/// Throws InputError for more views than a calibrator takes.
void check_view_count(std::size_t count, const std::string& source);

}  // namespace rigscope
