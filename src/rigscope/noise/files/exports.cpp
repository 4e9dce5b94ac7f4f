#include "rigscope/noise/files/exports.hpp"

#include <fmt/core.h>

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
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
          "the file is for one IMU, but {} and {} belong to two; choose one with --channels",
          axes.front()->name, channel.name);
    }
    if (!channel.imu_to_si) {
      throw InputError(
          "an IMU file needs SI units, but the unit of {0} is {1}. State it with --unit "
          "'{0}={2}', or the size of one raw count "
          "with --scale '{0}=0.05{2}'; a pattern such as '{3}*' covers all axes",
          channel.name,
          channel.unit.empty() ? "not stated, or not credible" : "'" + channel.unit + "'",
          role == Role::gyro ? "deg/s" : "g", role == Role::gyro ? 'g' : 'a');
    }
    if (!channel.fit || channel.status != ChannelStatus::still) {
      throw UndeterminedError(
          "{} has no noise model of a still sensor to write. Record the IMU at "
          "rest for an hour or more, "
          "and do not use --no-fit",
          channel.name);
    }
    axes.push_back(&channel);
  }
  if (axes.empty()) {
    throw InputError(
        "{}: an IMU file needs a gyro and an accelerometer, and no channel is known to be "
        "the {}. Name them with --role {}=X,Y,Z",
        result.source, role_name(role), role_name(role));
  }
  return axes;
}

/// The root mean square of one figure over a sensor's axes, in SI.
struct SensorFigure {
  double value = 0;
  std::string note;  ///< Where an upper bound stands in.
};

SensorFigure sensor_figure(const std::vector<const ChannelNoise*>& axes,
                           Estimate ImuFigures::*figure) {
  double squares = 0;
  std::size_t bounded = 0;
  for (const ChannelNoise* axis : axes) {
    const Estimate estimate = fitted_imu_figures(*axis->fit, axis->rate_hz).*figure;
    squares += square(*axis->imu_to_si * (estimate.is_absent() ? estimate.high : estimate.value));
    bounded += estimate.is_absent() ? 1 : 0;
  }
  return {std::sqrt(squares / static_cast<double>(axes.size())),
          bounded == 0
              ? ""
              : fmt::format("not visible on {} of {} axes, so their 95% upper bound is used",
                            bounded, axes.size())};
}

/// How a program wants the accelerometer's density and walk, then the gyro's.
struct ImuLayout {
  std::string_view opening;
  std::array<std::string_view, 4> keys;
  std::string_view closing;  ///< With the topic for {0}, and the rate for {1}.
};

// Kalibr, ORB-SLAM3 and OpenVINS take continuous-time densities, and divide by the step themselves.
// OpenCV reads the last three files: it wants the first line, and a point in every real number.
constexpr std::array<ImuLayout, 4> imu_layouts{{
    {"",
     {"accelerometer_noise_density", "accelerometer_random_walk", "gyroscope_noise_density",
      "gyroscope_random_walk"},
     "rostopic: {0}\nupdate_rate: {1:.4f}  # Hz\n"},
    {"%YAML:1.0\n"
     "# VINS does not divide by the time step, so these hold at {1:.4f} Hz only. Its midpoint rule "
     "counts\n"
     "# each sample twice, so *_n is the density times sqrt(2 rate); *_w is the walk times "
     "sqrt(rate).\n",
     {"acc_n", "acc_w", "gyr_n", "gyr_w"},
     "imu_topic: {0}\n"},
    {"%YAML:1.0\n",
     {"IMU.NoiseAcc", "IMU.AccWalk", "IMU.NoiseGyro", "IMU.GyroWalk"},
     "IMU.Frequency: {1:.4f}  # Hz\n"},
    {"%YAML:1.0\nimu0:\n",
     {"  accelerometer_noise_density", "  accelerometer_random_walk", "  gyroscope_noise_density",
      "  gyroscope_random_walk"},
     "  rostopic: {0}\n  update_rate: {1:.4f}  # Hz\n"
     "  # Not measured here: an ideal IMU at the body's origin.\n"
     "  time_offset: 0.0\n  model: \"kalibr\"\n"
     "  T_i_b: [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, "
     "1.0]]\n"
     "  Tw: {2}\n  R_IMUtoGYRO: {2}\n  Ta: {2}\n  R_IMUtoACC: {2}\n"
     "  Tg: [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]\n"},
}};

}  // namespace

std::string curves_csv(const NoiseResult& result) {
  std::string csv = "channel,unit,estimator,tau,dev,low,high,dof,noise_type\n";
  for (const ChannelNoise& channel : result.channels) {
    const Curve& curve = channel.curve;
    for (std::size_t i = 0; i < curve.tau.size(); ++i) {
      csv += fmt::format("{},{},{},{},{},{},{},{}\n", row_start(channel),
                         estimator_key(curve.estimator), curve.tau[i], curve.dev[i], curve.low[i],
                         curve.high[i], curve.dof[i],
                         curve.alpha.empty() ? "" : law_key(all_laws.at(curve.alpha[i] + 2)));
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
    for (std::size_t i = 0; i < model.phase_markov.size(); ++i) {
      add("phase_markov", i, "sd", model.phase_markov[i].sd);
      add("phase_markov", i, "tc", model.phase_markov[i].tc);
    }
    if (model.filter) add("filter", 0, "cutoff", model.filter->cutoff);
    if (channel.drift) add("drift", 0, "slope", *channel.drift);
  }
  return csv;
}

KalibrFile kalibr_file(const NoiseResult& result, const std::string& topic) {
  return imu_file(result, {.topic = topic});
}

KalibrFile imu_file(const NoiseResult& result, const ImuFileOptions& options) {
  if (!(options.inflate > 0 && std::isfinite(options.inflate)))
    throw InputError("--inflate must be above zero");
  const auto gyro = sensor_axes(result, Role::gyro);
  const auto accelerometer = sensor_axes(result, Role::accelerometer);
  const ImuLayout& layout = imu_layouts.at(static_cast<std::size_t>(options.format));
  const std::string& group = gyro.front()->group;
  const std::string topic = quote_yaml(!options.topic.empty()   ? options.topic
                                       : group.starts_with('/') ? group
                                                                : "/imu0");
  const double rate_hz = gyro.front()->rate_hz;
  const auto filled = [&](std::string_view text) {
    return fmt::format(fmt::runtime(text), topic, rate_hz,
                       "[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]");
  };
  const bool per_sample = options.format == ImuFormat::vins;
  constexpr std::array units{"m/s^2", "m/s^3", "rad/s", "rad/s^2"};
  KalibrFile file{filled(layout.opening)};
  for (std::size_t k = 0; k < 4; ++k) {
    const bool is_walk = k % 2 == 1;
    const auto [value, note] =
        sensor_figure(k < 2 ? accelerometer : gyro,
                      is_walk ? &ImuFigures::random_walk : &ImuFigures::noise_density);
    if (!note.empty())
      file.warnings.push_back(fmt::format("{}: {}; a longer recording would tighten it",
                                          trim(layout.keys.at(k)), note));
    file.yaml += fmt::format(
        "{}: {:.6e}  # {}{}{}{}{}\n", layout.keys.at(k),
        value * options.inflate * (per_sample ? std::sqrt((is_walk ? 1 : 2) * rate_hz) : 1),
        units.at(k), per_sample ? "" : "/sqrt(Hz)",
        options.inflate == 1 ? "" : fmt::format("; {} times the measured", options.inflate),
        note.empty() ? "" : "; ", note);
  }
  file.yaml += filled(layout.closing);
  if (gyro.front()->unit.empty()) {
    file.warnings.emplace_back(
        "the file states no units, so rad/s and m/s^2 are taken, as for any plain table; --unit "
        "says otherwise");
  }
  return file;
}

}  // namespace rigscope
