#pragma once

// What several parts of the fusion share. Throughout the job, a threshold that names no source is
// a judgement for hand-held tools and consumer MEMS sensors.

namespace rigscope::fusion {

inline constexpr double same_time = 1e-5;  ///< s; above a stamp's rounding, below any frame time.
inline constexpr double quaternion_tolerance = 0.1;  ///< Of its length; more is not rounding.
inline constexpr double prior_lever_arm_sd = 0.3;    ///< m; the length of a tool.
inline constexpr double prior_gyro_bias_sd = 0.05;   ///< rad/s; of a gyro never calibrated.
inline constexpr double offset_slack = 0.02;  ///< s; how far a rough clock offset may yet move.
/// A fix's χ², with 3 degrees of freedom, from which the filter doubts it. It is far beyond a
/// normal error's, since real errors have long tails and a filter that rejects good fixes only gets
/// worse.
inline constexpr double doubtful_chi_squared = 40;
inline constexpr double largest_drift = 0.022;  ///< Of a clock; cheap oscillators err by up to 2%.
/// Seconds between the fixes that jerk is taken from, just short of 5 Hz. Closer ones give mostly
/// noise, and farther ones miss a hand's movements.
inline constexpr double jerk_spacing = 0.19;

}  // namespace rigscope::fusion
