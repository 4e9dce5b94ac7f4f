#include <algorithm>

#include "rigscope/fusion/align/motion_match.hpp"
#include "rigscope/inertial/series.hpp"

namespace rigscope::fusion {

InertialPath::InertialPath(const std::vector<ImuSample>& samples, const Mounting& mounting,
                           double first, double last, const Vector3& gyro_bias) {
  const std::size_t begin = step_holding(samples, first);
  const std::size_t end = std::max(begin, step_holding(samples, last)) + 2;
  times_.reserve(end - begin);
  states_.reserve(end - begin);
  const auto reading = [&](std::size_t i) {
    ImuSample sample = mounting.to_si(samples[i]);
    sample.gyro -= gyro_bias;
    return sample;
  };
  restart(samples[begin].time);
  for (std::size_t i = begin + 1; i < end; ++i) append(reading(i - 1), reading(i));
}

InertialPath::InertialPath(std::size_t capacity) {
  times_.reserve(capacity);
  states_.reserve(capacity);
}

void InertialPath::restart(double time) {
  times_.assign(1, time);
  states_.assign(1, {});
}

void InertialPath::append(const ImuSample& from, const ImuSample& to) {
  constexpr double shortest_step = 0.002;  // s; interpolation over it loses nothing.
  if (times_.size() == times_.capacity()) {
    const auto half = std::ssize(times_) / 2;
    times_.erase(times_.begin(), times_.begin() + half);
    states_.erase(states_.begin(), states_.begin() + half);
    // Uniform motion changes no difference, and would in time take all the digits.
    const Kinematics origin = states_.front();
    for (std::size_t i = 0; i < times_.size(); ++i) {
      states_[i].position -= origin.position + origin.velocity * (times_[i] - times_[0]);
      states_[i].velocity -= origin.velocity;
    }
  }
  if (times_.size() < 2 || times_.back() - times_.end()[-2] >= shortest_step) {
    times_.emplace_back();
    states_.push_back(states_.back());
  }
  times_.back() = to.time;
  states_.back().advance(integrate_step(from, to), Vector3::Zero());
}

Kinematics InertialPath::at(double time) const {
  const std::size_t i =
      std::upper_bound(times_.begin() + 1, times_.end() - 1, time) - times_.begin();
  const Kinematics& a = states_[i - 1];
  const Kinematics& b = states_[i];
  const double elapsed = time - times_[i - 1];
  const double share = elapsed / (times_[i] - times_[i - 1]);
  const Vector3 velocity = a.velocity + share * (b.velocity - a.velocity);
  const Quaternion attitude(a.attitude.coeffs() +
                            share * (b.attitude.coeffs() - a.attitude.coeffs()));
  return {a.position + (a.velocity + velocity) * (elapsed / 2), velocity, attitude.normalized()};
}

Stencil::Stencil(const std::array<double, 4>& instants) : times(instants) {
  // Divided differences: the third of all four, and the mean of the second of each three.
  for (int j = 0; j < 4; ++j) {
    double product = 1;
    for (int i = 0; i < 4; ++i) product *= i == j ? 1 : times[j] - times[i];
    third[j] = 6 / product;
    second[j] = ((times[j] - times[3]) + (times[j] - times[0])) / product;
  }
}

std::vector<SeenMotion> seen_motion(const std::vector<Fix>& fixes) {
  constexpr double most_steps = 5.5;  // Four fixes span three; two more may be lost among them.
  const double longest = most_steps * inertial::median_step(fixes);
  std::vector<SeenMotion> result;
  for (std::size_t i = 0; i + 3 < fixes.size(); ++i) {
    const Fix* const four = &fixes[i];
    if (four[3].time - four[0].time > longest) continue;
    SeenMotion seen{Stencil({four[0].time, four[1].time, four[2].time, four[3].time})};
    for (int j = 1; j < 4; ++j) {
      seen.jerk += seen.stencil.third[j] * (four[j].position - four[0].position);
      seen.acceleration += seen.stencil.second[j] * (four[j].position - four[0].position);
    }
    if (four[1].orientation && four[2].orientation) {
      seen.orientation = four[1].orientation;
      seen.rate = log_rotation(four[1].orientation->conjugate() * *four[2].orientation) /
                  (four[2].time - four[1].time);
    }
    result.push_back(seen);
  }
  return result;
}

FeltMotion felt_motion(const InertialPath& path, const Stencil& stencil, double offset) {
  FeltMotion felt;
  std::array<Kinematics, 4> states;
  for (int j = 0; j < 4; ++j) {
    states[j] = path.at(stencil.times[j] + offset);
    const Vector3 moved = states[j].position - states[0].position;
    const Matrix3 rotation = states[j].attitude.toRotationMatrix();
    felt.jerk += stencil.third[j] * moved;
    felt.force += stencil.second[j] * moved;
    felt.jerk_per_lever += stencil.third[j] * rotation;
    felt.force_per_lever += stencil.second[j] * rotation;
  }
  felt.attitude = states[1].attitude;
  felt.rate = log_rotation(states[1].attitude.conjugate() * states[2].attitude) /
              (stencil.times[2] - stencil.times[1]);
  return felt;
}

}  // namespace rigscope::fusion
