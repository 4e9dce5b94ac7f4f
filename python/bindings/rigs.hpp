#pragma once

#include "arguments.hpp"

namespace rigscope::python {

/// Adds what needs no recording: reading, exporting and planning rigs, and printing boards.
void define_rig_functions(py::module_& module);

}  // namespace rigscope::python
