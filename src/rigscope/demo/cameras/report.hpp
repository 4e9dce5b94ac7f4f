#pragma once

#include "rigscope/demo/cameras/demo.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document demo_summary(const CamerasDemo& demo);
[[nodiscard]] Document demo_report(const CamerasDemo& demo);

}  // namespace rigscope
