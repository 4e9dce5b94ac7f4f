#include "rigscope/demo/noise/demo.hpp"

#include "rigscope/files/output_file.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/recording/files/recording_files.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope {
namespace {

Document with_truth(Document page, const NoiseDemo& demo) {
  page.heading("M1.x beside the truth, in mm. About one interval in twenty misses, as it should");
  page.table(truth_table(demo.truth, demo.result.channels.front()));
  return page;
}

}  // namespace

NoiseDemo run_noise_demo(const std::string& folder, double duration, std::uint64_t seed,
                         const Progress& progress) {
  make_folder(folder);
  NoiseDemo demo{typical_marker_model(), {}, folder + "/still.c3d", folder + "/noise.html"};
  save_recording(simulate_recording({.channels = marker_channels(2, demo.truth),
                                     .duration = duration,
                                     .faults = {.spike_share = 1e-4, .gap_share = 1e-3},
                                     .seed = seed}),
                 demo.recording_path, RecordingFormat::c3d);
  demo.result = analyse_noise(read_recording(demo.recording_path),
                              {.distances = {{"M1", "M2"}}, .progress = progress});
  write_file(folder + "/noise.json", json_text(noise_json(demo.result)));
  write_file(demo.report_path, demo_report(demo).html(demo.result.warnings));
  return demo;
}

Json demo_to_json(const NoiseDemo& demo) {
  Json json = noise_json(demo.result);
  json["truth"] = model_json(demo.truth);
  return json;
}

Document demo_summary(const NoiseDemo& demo) {
  return with_truth(noise_summary(demo.result), demo);
}

Document demo_report(const NoiseDemo& demo) { return with_truth(noise_report(demo.result), demo); }

}  // namespace rigscope
