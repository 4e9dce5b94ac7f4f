#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope {

/// One optical measurement of the tracked point.
struct Fix {
  double time = 0;  ///< Seconds on the optical clock.
  Vector3 position = Vector3::Zero();
  std::optional<Quaternion> orientation;
  std::optional<Vector3> deviation;  ///< Of each coordinate, where the tracker states it.
};

/// How a file's poses differ from ours, which are body to world with w first.
struct PoseConvention {
  /// What the four numbers that were read as w, x, y, z really are.
  enum class Order { wxyz, xyzw, zwxy };
  enum class Inverse { none, orientation, pose };
  Order order = Order::wxyz;
  Inverse inverse = Inverse::none;

  friend bool operator==(const PoseConvention&, const PoseConvention&) = default;
  /// An inverse pose that lacks its orientation has no position either.
  [[nodiscard]] Fix to_ours(Fix fix) const;
};

struct OpticalTrack {
  std::string source;      ///< The file's name, for messages.
  std::vector<Fix> fixes;  ///< Finite, in order of time.
  std::string unit;        ///< As the file declares it; empty when it does not.
};

/// Those of `fixes` from `first` to `last` seconds that lie about `spacing` or more apart.
[[nodiscard]] inline std::vector<Fix> thin_fixes(const std::vector<Fix>& fixes, double spacing,
                                                 double first, double last) {
  std::vector<Fix> kept;
  for (const Fix& fix : fixes) {
    if (fix.time < first || fix.time > last) continue;
    constexpr double slack = 0.98;  // Keeps a fix whose stamp is early by jitter or rounding.
    if (kept.empty() || fix.time - kept.back().time >= slack * spacing) kept.push_back(fix);
  }
  return kept;
}

}  // namespace rigscope
