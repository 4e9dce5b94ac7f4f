#include "rigscope/noise/files/exports.hpp"

#include <fmt/core.h>

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/noise/imu_figures.hpp"

namespace rigscope {
namespace {

std::string row_start(const ChannelNoise& channel) {
  return quote_csv(channel.name) + "," + quote_csv(channel.unit);
}

std::vector<const ChannelNoise*> sensor_axes(const NoiseResult& result, Role role) {
  std::vector<const ChannelNoise*> axes;
  for (const ChannelNoise& channel : result.channels) {
    if (channel.role != role) continue;
    if (!axes.empty() && channel.group != axes.front()->group) {
      throw InputError(
          "Kalibr's file is for one IMU, but {} and {} belong to two; choose one with --channels",
          axes.front()->name, channel.name);
    }
    if (!channel.imu_to_si) {
      throw InputError(
          "Kalibr needs SI units, but the unit of {0} is {1}. State it with --unit "
          "'{0}={2}', or the size of one raw count "
          "with --scale '{0}=0.05{2}'; a pattern such as '{3}*' covers all axes",
          channel.name, channel.unit.empty() ? "not stated" : "'" + channel.unit + "'",
          role == Role::gyro ? "deg/s" : "g", role == Role::gyro ? 'g' : 'a');
    }
    if (!channel.fit || channel.status != ChannelStatus::still) {
      throw UndeterminedError(
          "{} has no noise model of a still sensor to give Kalibr. Record the IMU at "
          "rest for an hour or more, "
          "and do not use --no-fit",
          channel.name);
    }
    axes.push_back(&channel);
  }
  if (axes.empty()) {
    throw InputError(
        "{}: Kalibr needs a gyro and an accelerometer, and no channel is known to be "
        "the {}. Name them with --role {}=X,Y,Z",
        result.source, role_name(role), role_name(role));
  }
  return axes;
}

void add_figure(KalibrFile& file, const std::vector<const ChannelNoise*>& axes,
                const std::string& key, Estimate ImuFigures::*figure, std::string_view unit) {
  double squares = 0;
  std::size_t bounded = 0;
  for (const ChannelNoise* axis : axes) {
    const Estimate estimate = imu_figures(axis->fit->model, axis->rate_hz).*figure;
    squares += square(*axis->imu_to_si * (estimate.is_absent() ? estimate.high : estimate.value));
    bounded += estimate.is_absent() ? 1 : 0;
  }
  const std::string note =
      bounded == 0 ? ""
                   : fmt::format("not visible on {} of {} axes, so their 95% upper bound is used",
                                 bounded, axes.size());
  if (bounded > 0)
    file.warnings.push_back(key + ": " + note + "; a longer recording would tighten it");
  file.yaml += fmt::format("{}: {:.6e}  # {}{}{}\n", key,
                           std::sqrt(squares / static_cast<double>(axes.size())), unit,
                           note.empty() ? "" : "; ", note);
}

}  // namespace

std::string curves_csv(const NoiseResult& result) {
  std::string csv = "channel,unit,estimator,tau,dev,low,high,dof\n";
  for (const ChannelNoise& channel : result.channels) {
    const Curve& curve = channel.curve;
    for (std::size_t i = 0; i < curve.tau.size(); ++i) {
      csv +=
          fmt::format("{},{},{},{},{},{},{}\n", row_start(channel), estimator_key(curve.estimator),
                      curve.tau[i], curve.dev[i], curve.low[i], curve.high[i], curve.dof[i]);
    }
  }
  return csv;
}

std::string coefficients_csv(const NoiseResult& result) {
  std::string csv = "channel,unit,term,index,coefficient,value,low,high\n";
  for (const ChannelNoise& channel : result.channels) {
    if (!channel.fit) continue;
    const NoiseModel& model = channel.fit->model;
    const auto add = [&](std::string_view term, std::size_t index, std::string_view coefficient,
                         const Estimate& estimate) {
      csv += fmt::format("{},{},{},{},{},{},{}\n", row_start(channel), term, index, coefficient,
                         estimate.value, estimate.low, estimate.high);
    };
    for (const Law law : all_laws) add(law_key(law), 0, "h", model[law]);
    for (std::size_t i = 0; i < model.markov.size(); ++i) {
      add("markov", i, "q", model.markov[i].q);
      add("markov", i, "tc", model.markov[i].tc);
    }
    for (std::size_t i = 0; i < model.periodic.size(); ++i) {
      add("periodic", i, "amplitude", model.periodic[i].amplitude);
      add("periodic", i, "frequency", model.periodic[i].frequency);
    }
  }
  return csv;
}

KalibrFile kalibr_file(const NoiseResult& result, const std::string& topic) {
  const auto gyro = sensor_axes(result, Role::gyro);
  const auto accelerometer = sensor_axes(result, Role::accelerometer);
  const std::string& group = gyro.front()->group;
  KalibrFile file;
  add_figure(file, accelerometer, "accelerometer_noise_density", &ImuFigures::noise_density,
             "m/s^2/sqrt(Hz)");
  add_figure(file, accelerometer, "accelerometer_random_walk", &ImuFigures::random_walk,
             "m/s^3/sqrt(Hz)");
  add_figure(file, gyro, "gyroscope_noise_density", &ImuFigures::noise_density, "rad/s/sqrt(Hz)");
  add_figure(file, gyro, "gyroscope_random_walk", &ImuFigures::random_walk, "rad/s^2/sqrt(Hz)");
  file.yaml += fmt::format("rostopic: {}\nupdate_rate: {:.4f}  # Hz\n",
                           quote_yaml(!topic.empty()           ? topic
                                      : group.starts_with('/') ? group
                                                               : "/imu0"),
                           gyro.front()->rate_hz);
  if (gyro.front()->unit.empty()) {
    file.warnings.emplace_back(
        "the file states no units, so rad/s and m/s^2 are taken, as for any plain table; --unit "
        "says otherwise");
  }
  return file;
}

}  // namespace rigscope
