#include "rigscope/demo/fuse/report.hpp"

#include <fmt/format.h>

#include "rigscope/core/format.hpp"
#include "rigscope/fusion/report/fusion_report.hpp"

namespace rigscope {

Document tool_demo_summary(const ToolDemo& demo) {
  Document summary("A hand-held tool, tracked by four cameras and an IMU");
  summary.paragraph(
      "A minute of hand motion with tremor. The cameras see only the tip; the IMU, at the other "
      "end, runs at 100 Hz on its own clock. Errors are against the truth, between the frames.");
  Table table{{"filter", "cameras (fps)", "RMS (mm)", "variance (mm²)", "RMS (°)", "in 95% band"}};
  for (const ToolDemoRun& run : demo.runs) {
    table.rows.push_back({std::string(filter_name(run.kind)), fmt::format("{}", run.frame_rate_hz),
                          format_number(run.score.position_rms * 1e3),
                          format_number(run.score.position_variance * 1e6),
                          format_number(run.score.angle_rms / degree, 2),
                          fmt::format("{:.0f}%", 100 * run.score.coverage)});
  }
  summary.table(std::move(table));
  const Mounting& found = demo.example.fit.mounting;
  const auto millimetres = [](const Vector3& v) {
    return fmt::format("({:.1f}, {:.1f}, {:.1f}) mm", 1e3 * v.x(), 1e3 * v.y(), 1e3 * v.z());
  };
  summary.list({fmt::format("The cameras alone are {} mm RMS from the truth, at their own frames.",
                            format_number(demo.track_rms * 1e3, 2)),
                fmt::format("Clock offset found at 10 fps: {:.4f} s; the truth is {:.4f} s.",
                            found.clock.offset, demo.true_time_offset),
                fmt::format("Lever arm found: {}; the truth is {}.", millimetres(found.lever_arm),
                            millimetres(demo.true_lever_arm))});
  return summary;
}

Document tool_demo_report(const ToolDemo& demo) {
  Document page = tool_demo_summary(demo);
  page.heading("The default filter at 10 fps");
  page.append(fusion_report(demo.example));
  return page;
}

}  // namespace rigscope
