// Ferraris, Grimaldi and Parvis (1995): opposite faces give the accelerometer and the gyro's
// g-sensitivity, and a turn of known angle about each axis gives the gyro.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/inertial/procedures/procedures.hpp"

namespace rigscope::inertial {
namespace {

using Faces = std::array<StillPosition, 6>;

constexpr double turning_sigmas = 5;       // Of the gyro's noise; noise alone seldom reaches it.
constexpr double turning_share = 0.003;    // Of the fastest rate: the limit for a noise-free gyro.
constexpr double turn_margin = 0.2;        // s; takes in the slow start and end of a turn.
constexpr double vertical_cosine = 0.99;   // 8°; a turn about the vertical cannot change the face.
constexpr double same_axis_cosine = 0.97;  // 14°; allows for a hand's wobble and skewed axes.
constexpr double same_way_cosine = 0.9;    // 26°; a short stage of a turn has a rough direction.
constexpr double whole_turn_share = 0.8;   // Of the largest turn; the axes' gains differ by less.

/// The longest rest on each face.
Faces choose_faces(const std::vector<StillPosition>& positions) {
  const std::vector<Vector3> directions = rough_directions(positions);
  Faces faces;
  for (std::size_t i = 0; i < directions.size(); ++i) {
    const std::optional<int> face = face_of(directions[i]);
    if (face && positions[i].end - positions[i].first > faces[*face].end - faces[*face].first) {
      faces[*face] = positions[i];
    }
  }
  std::vector<std::string> lacking;
  for (int face = 0; face < 6; ++face) {
    if (faces[face].end == 0)
      lacking.push_back(fmt::format("{}{} up", "+-"[face % 2], "xyz"[face / 2]));
  }
  if (!lacking.empty()) {
    throw UndeterminedError("not all six faces were found. Rest the IMU for 3 s with " +
                            join(lacking, "; "));
  }
  return faces;
}

/// Half the difference, and the mean, of each axis's two faces: one column per axis.
struct Pairs {
  Matrix3 half_difference;
  Matrix3 mean;
  Matrix3 sd;  ///< Of both, from white noise.
};

Pairs pair_faces(const Faces& faces, Vector3 ImuSample::*sensor) {
  Pairs pairs;
  for (int axis = 0; axis < 3; ++axis) {
    const StillPosition& up = faces[2 * axis];
    const StillPosition& down = faces[2 * axis + 1];
    pairs.half_difference.col(axis) = (up.mean.*sensor - down.mean.*sensor) / 2;
    pairs.mean.col(axis) = (up.mean.*sensor + down.mean.*sensor) / 2;
    pairs.sd.col(axis) =
        ((up.error.*sensor).cwiseAbs2() + (down.error.*sensor).cwiseAbs2()).cwiseSqrt() / 2;
  }
  return pairs;
}

/// The three pairs should have one mean. What they differ by, with six degrees of freedom, shows
/// the errors that averaging does not remove.
double disagreement(const Pairs& pairs, const Vector3& bias) {
  return scatter((pairs.mean.colwise() - bias).squaredNorm(), 6);
}

void fit_at_rest(const Faces& faces, ImuCalibrationResult& result) {
  const double g = result.gravity;
  const Pairs forces = pair_faces(faces, &ImuSample::accel);
  SensorCalibration& accel = result.calibration.accel;
  accel.scaled = true;
  accel.model.sensitivity = forces.half_difference / g;
  // A face that is not level disturbs the upright axis only in the second order.
  accel.model.bias = forces.mean.diagonal();
  const double across = disagreement(forces, accel.model.bias);
  const double along = 2 * square(across) / forces.half_difference.diagonal().mean();
  Matrix3 sd = forces.sd.cwiseMax(across);
  sd.diagonal() = (forces.sd.diagonal().array().square() + square(along)).sqrt();
  accel.sd.sensitivity = sd / g;
  accel.sd.bias = sd.diagonal();

  const Pairs rates = pair_faces(faces, &ImuSample::gyro);
  SensorCalibration& gyro = result.calibration.gyro;
  gyro.model.bias = rates.mean.rowwise().mean();
  gyro.model.g_sensitivity = rates.half_difference / g;
  sd = rates.sd.cwiseMax(disagreement(rates, gyro.model.bias));
  gyro.sd.bias = sd.rowwise().norm() / 3;
  gyro.sd.g_sensitivity = sd / g;
}

struct Turn {
  Vector3 integral = Vector3::Zero();  ///< Of the gyro's reading less its biases.
  double duration = 0;
};

/// The runs of samples in which the gyro reads more than `limit`, with a margin. Brief pauses do
/// not end one.
std::vector<std::pair<std::size_t, std::size_t>> bursts(const std::vector<ImuSample>& samples,
                                                        double limit) {
  const std::size_t margin = samples_in(turn_margin, typical_step(samples));
  std::vector<std::pair<std::size_t, std::size_t>> runs;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (samples[i].gyro.norm() <= limit) continue;
    if (runs.empty() || i > runs.back().second + margin)
      runs.emplace_back(i - std::min(i, margin), i);
    runs.back().second = std::min(i + margin, samples.size() - 1);
  }
  return runs;
}

/// For each axis, the largest turn about it that starts and ends on one face.
void find_turns(const std::vector<ImuSample>& samples, double limit, std::array<Turn, 3>& turns) {
  Turn turn;
  Vector3 up_at_start = Vector3::Zero();
  for (const auto& [first, last] : bursts(samples, limit)) {
    Turn part{Vector3::Zero(), samples[last].time - samples[first].time};
    for (std::size_t i = first; i < last; ++i) {
      part.integral +=
          (samples[i].gyro + samples[i + 1].gyro) * ((samples[i + 1].time - samples[i].time) / 2);
    }
    const Vector3 up_before = samples[first].accel.normalized();
    const bool about_vertical =
        std::abs(up_before.dot(part.integral.normalized())) > vertical_cosine;
    const bool same_face =
        about_vertical || up_before.dot(samples[last].accel.normalized()) > same_axis_cosine;
    // A turn on the table may be made in stages.
    const bool continues =
        same_face && up_before.dot(up_at_start) > same_axis_cosine &&
        part.integral.normalized().dot(turn.integral.normalized()) > same_way_cosine;
    if (!continues && part.integral.norm() < limit * part.duration) continue;  // Only a bump.
    turn = continues ? Turn{turn.integral + part.integral, turn.duration + part.duration} : part;
    up_at_start = same_face ? up_before : Vector3::Zero();
    int axis = 0;
    const bool straight = turn.integral.normalized().cwiseAbs().maxCoeff(&axis) > same_axis_cosine;
    if (same_face && straight && turn.integral.norm() > turns[axis].integral.norm())
      turns[axis] = turn;
  }
}

}  // namespace

void fit_six_faces(const Sessions& sessions, const ImuCalibrationOptions& options,
                   ImuCalibrationResult& result) {
  const Faces faces = choose_faces(result.positions);
  fit_at_rest(faces, result);

  const double noise = faces[0].error.gyro.norm() * std::sqrt(faces[0].end - faces[0].first);
  std::array<Turn, 3> turns;
  for (const ImuSession& session : sessions) {
    std::vector<ImuSample> samples;
    for (const auto& raw : session.log.samples) samples.push_back(result.calibration.apply(raw));
    const double fastest = moments(values_of(samples, [](auto& s) { return s.gyro.norm(); })).max;
    find_turns(samples, std::max(turning_sigmas * noise, turning_share * fastest), turns);
  }
  const auto size = [&turns](int axis) { return turns[axis].integral.norm(); };
  const double largest = std::max({size(0), size(1), size(2)});
  std::vector<std::string> lacking;
  for (int axis = 0; axis < 3; ++axis) {
    if (!(size(axis) > whole_turn_share * largest)) lacking.emplace_back(1, "xyz"[axis]);
  }
  if (!lacking.empty()) {
    result.advice.push_back(fmt::format(
        "No whole turn was found about {}. Turn the IMU once round on the table with that axis "
        "up, resting before and after.",
        join(lacking, " or ")));
    fit_gyro_to_movements(sessions, result);
    return;
  }

  SensorCalibration& gyro = result.calibration.gyro;
  for (int axis = 0; axis < 3; ++axis) {
    const Turn& turn = turns[axis];
    const double angle = options.turn.value_or(std::copysign(2 * pi, turn.integral[axis]));
    gyro.model.sensitivity.col(axis) = turn.integral / angle;
    // The turn's axis is as uncertain as the faces are level, and its angle as given.
    Vector3 placing =
        Vector3::Constant(result.calibration.accel.alignment((axis + 1) % 3, axis).deviation());
    placing[axis] = options.turn_sd / std::abs(angle);
    const Vector3 drift = 2 * gyro.sd.bias * turn.duration;
    gyro.sd.sensitivity.col(axis) =
        ((placing * size(axis)).cwiseAbs2() + drift.cwiseAbs2()).cwiseSqrt() / std::abs(angle);
  }
  gyro.scaled = true;
  result.turns = 3;
}

}  // namespace rigscope::inertial
