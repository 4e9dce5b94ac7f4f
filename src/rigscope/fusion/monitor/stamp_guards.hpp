#pragma once

#include <optional>

// Live stamps may be wild, or restart. One stamp cannot tell which, so these wait for the next.

namespace rigscope::fusion {

class SampleStampGuard {
 public:
  enum class Verdict {
    in_line,
    out_of_line,
    restarted,  ///< The clock has gone back, and this stamp follows the last that was out of line.
  };
  struct Finding {
    Verdict verdict = Verdict::in_line;
    /// From the last stamp in line: a jump to warn of; or the time that a restart seems to have
    /// taken.
    std::optional<double> seconds;
  };
  Finding judge(double stamp);
  /// Counts a sample that has no usable stamp.
  void miss() { ++missed_; }

  [[nodiscard]] bool is_later(double stamp) const { return !last_ || stamp > *last_; }
  /// How long the samples since the last one in line should have taken.
  [[nodiscard]] double missed_time() const { return missed_ * step_; }

 private:
  std::optional<double> last_;
  std::optional<double> odd_;
  double step_ = 0;  ///< Running means of the step and of its deviation.
  double jitter_ = 0;
  int missed_ = 0;
};

class FixStampGuard {
 public:
  enum class Verdict { in_line, out_of_line, restarted };
  /// `time` is the fix's and `now` the IMU's, on one clock. Before `oldest` no fix can be used.
  Verdict judge(double time, double now, double oldest);
  /// By how much the last fix in line was late. After a restart, a guess of the present one's.
  [[nodiscard]] std::optional<double> lag() const { return lag_; }

 private:
  std::optional<double> lag_;
  double time_ = 0;
  int odd_count_ = 0;
  double odd_lag_ = 0;
  double odd_arrival_ = 0;
};

}  // namespace rigscope::fusion
