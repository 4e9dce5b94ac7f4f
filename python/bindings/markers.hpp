#pragma once

#include "arguments.hpp"

namespace rigscope::python {

/// Adds tracking and pivot calibration.
void define_marker_functions(py::module_& module);

}  // namespace rigscope::python
