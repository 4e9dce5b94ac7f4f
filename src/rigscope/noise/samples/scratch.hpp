#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace rigscope::noise {

/// Uninitialised memory, which goes to a pool afterwards if a ScratchPool lives.
[[nodiscard]] std::shared_ptr<void> scratch_bytes(std::size_t size);

/// A working array with undefined values. Copies share it.
template <class Value>
class Scratch : public std::span<Value> {
 public:
  Scratch() = default;
  explicit Scratch(std::size_t count) : memory_(scratch_bytes(count * sizeof(Value))) {
    std::span<Value>::operator=({static_cast<Value*>(memory_.get()), count});
  }

 private:
  std::shared_ptr<void> memory_;
};

/// While one lives, large working arrays are used again. The system clears each new page, and
/// that would take a third of the time that a long channel needs.
class ScratchPool {
 public:
  ScratchPool();
  ScratchPool(const ScratchPool&) = delete;
  ScratchPool& operator=(const ScratchPool&) = delete;
  ~ScratchPool();
};

}  // namespace rigscope::noise
