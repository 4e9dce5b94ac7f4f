#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace rigscope::patch {

/// Columns of floats, one value per pixel of a patch, each aligned and zero-padded for SIMD.
class Columns {
 public:
  static constexpr std::size_t widest_vector = 16;

  [[nodiscard]] static constexpr std::size_t padded(std::size_t length) {
    return (length + widest_vector - 1) / widest_vector * widest_vector;
  }

  Columns() = default;
  Columns(std::size_t count, std::size_t length)
      : length_(padded(length)), values_(count * length_) {}

  /// Including the padding.
  [[nodiscard]] std::size_t length() const { return length_; }
  [[nodiscard]] float* operator[](std::size_t column) { return values_.data() + column * length_; }
  [[nodiscard]] const float* operator[](std::size_t column) const {
    return values_.data() + column * length_;
  }

 private:
  template <typename T>
  struct CacheLineAllocator {
    using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name
    static constexpr std::align_val_t alignment{widest_vector * sizeof(float)};

    CacheLineAllocator() = default;
    template <typename U>
    explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
    T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* memory, std::size_t /*n*/) { ::operator delete(memory, alignment); }
    bool operator==(const CacheLineAllocator&) const = default;
  };

  std::size_t length_ = 0;
  std::vector<float, CacheLineAllocator<float>> values_;
};

}  // namespace rigscope::patch
