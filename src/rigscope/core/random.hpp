#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace rigscope {

/// Random numbers that are the same on every platform, which <random>'s distributions are not.
/// Give each parallel task its own `stream`, so that results do not depend on the threads.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0);
  Random(Random&& other) noexcept;
  Random& operator=(Random&& other) noexcept;
  ~Random();

  [[nodiscard]] std::uint64_t bits();
  /// In [low, high).
  [[nodiscard]] double uniform(double low = 0, double high = 1);
  [[nodiscard]] double normal(double mean = 0, double sd = 1);
  /// In [0, count).
  [[nodiscard]] std::size_t index(std::size_t count);

 private:
  struct Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace rigscope
