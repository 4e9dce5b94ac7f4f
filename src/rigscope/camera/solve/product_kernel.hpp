#pragma once

#include <cstddef>

namespace rigscope::camera {

/// c += factor × a bᵀ on parts of column-major matrices. A stride is the distance between columns.
struct Product {
  double* c;
  const double* a;  ///< rows × depth.
  const double* b;  ///< columns × depth.
  std::ptrdiff_t c_stride, a_stride, b_stride;
  std::ptrdiff_t rows, columns, depth;
  double factor;
  bool lower_only = false;  ///< What lies above the diagonal may be left out.
};

void accumulate(const Product& product);

}  // namespace rigscope::camera
