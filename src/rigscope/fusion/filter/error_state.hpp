#pragma once

namespace rigscope::fusion {

/// Where each error starts in the state. The true attitude is exp(δθ) × the estimate.
namespace error_at {
inline constexpr int position = 0;
inline constexpr int velocity = 3;
inline constexpr int attitude = 6;
inline constexpr int gyro_bias = 9;
inline constexpr int accel_bias = 12;
inline constexpr int optical = 15;
}  // namespace error_at

inline constexpr int error_size = 18;

}  // namespace rigscope::fusion
