#include "rigscope/core/random.hpp"

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_int_distribution.hpp>
#include <random>

namespace rigscope {

struct Random::Engine {
  std::mt19937_64 bits;
};

Random::Random(std::uint64_t seed, std::uint64_t stream) {
  std::seed_seq words{seed, seed >> 32U, stream, stream >> 32U};  // It keeps 32 bits of each.
  engine_ = std::make_unique<Engine>(Engine{std::mt19937_64(words)});
}

Random::Random(Random&& other) noexcept = default;
Random& Random::operator=(Random&& other) noexcept = default;
Random::~Random() = default;

std::uint64_t Random::bits() { return engine_->bits(); }

double Random::uniform(double low, double high) {
  return low + (high - low) * static_cast<double>(bits() >> 11U) * 0x1p-53;
}

double Random::normal(double mean, double sd) {
  return mean + sd * boost::random::normal_distribution<double>()(engine_->bits);
}

std::size_t Random::index(std::size_t count) {
  return boost::random::uniform_int_distribution<std::size_t>(0, count - 1)(engine_->bits);
}

}  // namespace rigscope
