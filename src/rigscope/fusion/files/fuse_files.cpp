#include "rigscope/fusion/files/fuse_files.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/still_noise.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope {
namespace {

/// The reader's flags do not apply to the reference, so its advice points to `convert`.
OpticalTrack read_reference(const FuseFiles& files, std::vector<std::string>& warnings) {
  const auto pointing = [](const std::string& message) {
    if (with_flags_of("reference", message) == message) return message;
    return message + ". For the reference, give that to `rigscope convert` and use its output";
  };
  std::vector<std::string> notes;
  const auto read = [&](const std::string& body) {
    OpticalTrack track = read_optical_file(files.reference, {}, body, notes).track;
    for (const std::string& note : notes) warnings.push_back(pointing(note));
    return track;
  };
  try {
    return read("");
  } catch (const InputError& error) {
    if (files.body.empty()) throw InputError(pointing(error.what()));
    notes.clear();
  }
  return read(files.body);
}

/// Runs `read`, and spells the flags in its messages as they are for the recording `name`.
void read_as(const std::string& name, std::vector<std::string>& warnings,
             const std::function<void()>& read) try {
  const std::size_t earlier = warnings.size();
  read();
  for (std::string& warning : std::span(warnings).subspan(earlier))
    warning = with_flags_of(name, warning);
} catch (const InputError& error) {
  throw InputError(with_flags_of(name, error.what()));
}

}  // namespace

Fusion fuse_files(const FuseFiles& files, FuseOptions options, const Progress& progress) {
  FuseInputs inputs;
  std::vector<std::string>& warnings = inputs.warnings;
  read_as("imu", warnings,
          [&] { inputs.imu = read_imu_files(files.imu, files.imu_reading, warnings); });
  read_as("optical", warnings, [&] {
    inputs.optical = read_optical_file(files.optical, files.optical_reading, files.body, warnings);
  });
  if (!files.reference.empty())
    inputs.reference =
        files.reference == files.optical ? inputs.optical.track : read_reference(files, warnings);
  return fuse_inputs(std::move(inputs), files, std::move(options), progress);
}

Fusion fuse_inputs(FuseInputs inputs, const FuseFiles& files, FuseOptions options,
                   const Progress& progress) {
  auto& [recordings, optical, reference, warnings] = inputs;
  if (!files.mounting.empty()) options.mounting = read_mounting(files.mounting);
  if (recordings.size() != 1) {
    throw InputError("--imu takes one recording, or a gyro's and an accelerometer's");
  }
  ImuRecording& imu = recordings.front();

  std::optional<ImuCalibration> calibration;
  if (!files.imu_calibration.empty()) {
    calibration = read_imu_calibration(files.imu_calibration);
    imu.session.log = calibration->apply(std::move(imu.session.log), warnings);
  }
  if (!files.imu_noise.empty()) {
    read_imu_noise(files.imu_noise, imu.channels, calibration, options.fit.still);
  }
  if (!files.optical_noise.empty()) {
    read_optical_noise(files.optical_noise, optical, options.fit.still);
  }

  Fusion fusion = fuse(imu.session.log, optical.track, options, progress);
  if (reference) fusion.score = score_run(fusion.run, *reference, fusion.fit.mounting);
  fusion.warnings.insert(fusion.warnings.begin(), warnings.begin(), warnings.end());
  return fusion;
}

}  // namespace rigscope
