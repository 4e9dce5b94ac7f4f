#include "rigscope/fusion/files/fuse_files.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/fusion/option_declarations.hpp"
#include "rigscope/fusion/report/fusion_report.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/inertial/option_declarations.hpp"
#include "rigscope/inertial/report/calibration_report.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

/// The columns of trajectory_header.
constexpr std::size_t point_width = 23;

void append(std::vector<double>& row, const Vector3& vector) {
  row.insert(row.end(), vector.begin(), vector.end());
}

void append(std::vector<double>& row, const TrackPoint& point) {
  const std::size_t start = row.size();
  const Quaternion& q = point.orientation;
  row.push_back(point.time);
  append(row, point.position);
  row.insert(row.end(), {q.w(), q.x(), q.y(), q.z()});
  append(row, point.velocity);
  append(row, point.position_sd);
  const std::size_t valid = row.size();
  row.insert(row.end(), {0, point.angle_sd});
  append(row, point.gyro_bias);
  append(row, point.accel_bias);
  if (!point.has_pose()) std::fill(row.begin() + start + 1, row.end(), missing_value);
  row[valid] = point.valid ? 1 : 0;
  row.push_back(static_cast<double>(point.reason));
}

py::object row_of(const TrackPoint& point) {
  std::vector<double> row;
  append(row, point);
  return to_numpy(std::move(row), {point_width});
}

Vector3 vector_of(py::handle given, const char* name) {
  return Vector3(Array(given, name, {3}).values.data());
}

Quaternion quaternion_of(py::handle given, const std::string& name) {
  const Array q(given, name, {4});
  const Quaternion result(q.values[0], q.values[1], q.values[2], q.values[3]);
  if (std::abs(result.norm() - 1) > 0.1) throw InputError(name + " must be a unit quaternion");
  return result.normalized();
}

FilterOptions with_holder_orientation(FilterOptions options, const Arguments& arguments) {
  if (options.holder && arguments.has("holder_orientation")) {
    options.holder->orientation =
        quaternion_of(arguments["holder_orientation"], "holder_orientation");
  }
  return options;
}

const Recording& recording_of(py::handle given, std::vector<std::string>& warnings) {
  const auto& recording = given.cast<const Recording&>();
  for (const std::string& warning : recording.warnings) {
    warnings.push_back(recording.source + ": " + warning);
  }
  return recording;
}

/// Each of `sources` is a list of paths, or a Recording.
std::vector<ImuRecording> imu_recordings(py::handle sources, std::vector<std::string>& warnings,
                                         bool needs_gyro) {
  std::vector<ImuRecording> all;
  for (const py::handle source : sources) {
    if (!py::isinstance<py::list>(source)) {
      all.push_back(imu_from_recordings({recording_of(source, warnings)}));
      continue;
    }
    const std::vector<std::string> paths = texts_of(source, "imu");
    const py::gil_scoped_release released;
    for (ImuRecording& one : read_imu_files(paths, {}, warnings, needs_gyro))
      all.push_back(std::move(one));
  }
  return all;
}

/// From a path or a Recording.
OpticalRecording optical_recording(py::handle source, const std::string& body,
                                   std::vector<std::string>& warnings) {
  if (py::isinstance<Recording>(source)) {
    return optical_from_recording(recording_of(source, warnings), body);
  }
  const std::string path = text_of(source, "optical");
  const py::gil_scoped_release released;
  return read_optical_file(path, {}, body, warnings);
}

py::tuple run_fusion(const py::dict& given) {
  const Arguments arguments(given);
  auto options = arguments.options<FuseOptions>();
  options.filter = with_holder_orientation(options.filter, arguments);
  const FuseFiles files{.mounting = arguments.text("mounting"),
                        .imu_calibration = arguments.text("imu_calibration"),
                        .imu_noise = arguments.text("imu_noise"),
                        .optical_noise = arguments.text("optical_noise"),
                        .body = arguments.text("body")};
  FuseInputs inputs;
  inputs.imu = imu_recordings(arguments["imu"], inputs.warnings, true);
  inputs.optical = optical_recording(arguments["optical"], files.body, inputs.warnings);
  if (arguments.has("reference")) {
    inputs.reference = optical_recording(arguments["reference"], "", inputs.warnings).track;
  }
  const auto found = std::make_shared<Fusion>();
  std::vector<double> rows;
  run_released(arguments, [&](const Progress& progress) {
    *found = fuse_inputs(std::move(inputs), files, options, progress);
    rows.reserve(found->run.points.size() * point_width);
    for (const TrackPoint& point : found->run.points) append(rows, point);
  });
  return py::make_tuple(
      Outcome(fusion_to_json(*found), fusion_summary(*found),
              [found, filter = options.filter] { return fusion_report(*found, filter); }),
      to_numpy(std::move(rows), {any_length, point_width}));
}

Outcome calibrate(const py::dict& given) {
  const Arguments arguments(given);
  const auto options = arguments.options<ImuCalibrationOptions>();
  std::vector<std::string> warnings;
  std::vector<ImuSession> sessions;
  for (ImuRecording& one : imu_recordings(arguments["imu"], warnings, false)) {
    sessions.push_back(std::move(one.session));
  }
  const py::gil_scoped_release released;
  ImuCalibrationResult found = calibrate_imu(sessions, options);
  found.warnings.insert(found.warnings.begin(), warnings.begin(), warnings.end());
  return {imu_calibration_to_json(found), imu_calibration_summary(found),
          [found, kept = std::move(sessions)] { return imu_calibration_report(found, kept); }};
}

py::tuple correct(py::handle calibration, py::handle imu) {
  std::vector<std::string> warnings;
  std::vector<ImuRecording> recordings = imu_recordings(imu, warnings, false);
  if (recordings.size() != 1) throw InputError("correct one recording at a time");
  const ImuLog log = imu_calibration_from_json(json_of(calibration, "calibration"), "calibration")
                         .apply(std::move(recordings.front().session.log), warnings);
  std::vector<double> rows;
  for (const ImuSample& sample : log.samples) {
    rows.push_back(sample.time);
    append(rows, sample.gyro);
    append(rows, sample.accel);
  }
  return py::make_tuple(to_numpy(std::move(rows), {any_length, 7}), to_list(warnings));
}

/// Each call takes microseconds, so it keeps the GIL, which also keeps threads apart.
class Live {
 public:
  explicit Live(const py::dict& given) : Live(Arguments(given)) {}

  py::object add_sample(double time, py::handle gyro, py::handle accel, double temperature) {
    const ImuSample raw{time, vector_of(gyro, "gyro"), vector_of(accel, "accel")};
    return row_of(filter_.add_sample(calibration_ ? calibration_->apply(raw, temperature) : raw));
  }

  py::object add_samples(py::handle given) {
    const Array samples(given, "samples", {any_length, any_length});
    const std::size_t width = samples.shape[1];
    if (width != 7 && width != 8)
      throw InputError("samples must be rows of t gx gy gz ax ay az, then perhaps the temperature");
    std::vector<double> rows;
    rows.reserve(samples.shape[0] * point_width);
    for (std::size_t i = 0; i < samples.values.size(); i += width) {
      const double* v = &samples.values[i];
      const ImuSample raw{v[0], Vector3(v + 1), Vector3(v + 4)};
      append(rows,
             filter_.add_sample(
                 calibration_ ? calibration_->apply(raw, width == 8 ? v[7] : missing_value) : raw));
    }
    return to_numpy(std::move(rows), {any_length, point_width});
  }

  py::object take_notice() {
    const std::optional<Notice> notice = filter_.take_notice();
    return notice ? py::object(to_str(notice->message())) : py::none();
  }

  bool add_fix(double time, py::handle position, py::handle orientation, py::handle deviation) {
    Fix fix{time, vector_of(position, "position")};
    if (!orientation.is_none()) {
      const Array q(orientation, "orientation", {4});
      fix.orientation = Quaternion(q.values[0], q.values[1], q.values[2], q.values[3]);
    }
    if (!deviation.is_none()) fix.deviation = vector_of(deviation, "deviation");
    return filter_.add_fix(fix);
  }

  py::object point() { return row_of(filter_.point()); }

  py::tuple counts() {
    const LiveFilter::Counts n = filter_.counts();
    return py::make_tuple(n.samples, n.fixes, n.rejected, n.dropped, n.restarts, n.diverged);
  }

 private:
  explicit Live(const Arguments& arguments)
      : filter_(reuse_mounting(read_mounting(arguments.text("mounting")),
                               arguments.options<MountingOptions>())
                    .mounting,
                with_holder_orientation(arguments.options<FilterOptions>(), arguments)) {
    if (arguments.has("imu_calibration")) {
      calibration_ = read_imu_calibration(arguments.text("imu_calibration"));
    }
  }

  LiveFilter filter_;
  std::optional<ImuCalibration> calibration_;
};

}  // namespace

PYBIND11_MODULE(fusion, module) {
  translate_errors();
  module.attr("trajectory_header") = to_str(trajectory_header);
  module.attr("reason_names") =
      to_list(std::vector<std::string>(reason_names.begin(), reason_names.end()));
  know_flags({"--imu", "--mounting", "--imu-calibration", "--body"});
  publish<ImuCalibrationOptions>(module, "calibrate_imu");
  publish<FuseOptions>(module, "fuse");
  publish<FilterOptions, MountingOptions>(module, "LiveFilter.__init__");
  module.def("fuse", run_fusion);
  module.def("calibrate", calibrate);
  module.def("correct", correct);
  py::class_<Live>(module, "Live")
      .def(py::init<const py::dict&>())
      .def("add_sample", &Live::add_sample)
      .def("add_samples", &Live::add_samples)
      .def("take_notice", &Live::take_notice)
      .def("add_fix", &Live::add_fix)
      .def("point", &Live::point)
      .def("counts", &Live::counts);
}

}  // namespace rigscope::python
