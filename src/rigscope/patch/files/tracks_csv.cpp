#include "rigscope/patch/files/tracks_csv.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <string>

namespace rigscope::patch {
namespace {

// A row of cells. Those of a lost point stay empty.
struct Row {
  std::string& text;
  bool filled = true;

  void number(double value, int digits) {
    text += ',';
    if (!filled || !std::isfinite(value)) return;
    std::array<char, 32> buffer{};
    // Adding 0 turns -0 into 0.
    const auto end = std::to_chars(buffer.begin(), buffer.end(), value + 0.0,
                                   std::chars_format::general, digits);
    text.append(buffer.begin(), end.ptr);
  }

  void value(double value) { number(value, 8); }
  void spread(double value) { number(value, 4); }
  void deviation(double variance) { spread(std::sqrt(variance)); }
};

void add_match(Row& row, const Observation& seen) {
  const double product = std::sqrt(seen.covariance(0, 0) * seen.covariance(1, 1));
  row.spread(product > 0 ? seen.covariance(0, 1) / product : 0);
  for (int i = 0; i < 4; ++i) row.number(seen.shape(i / 2, i % 2), 6);
  for (int i = 0; i < 4; ++i) row.spread(seen.shape_deviation(i / 2, i % 2));
  for (const int i : {0, 1}) row.spread(seen.keystone[i]);
  row.value(seen.depth);
  row.deviation(std::isnan(seen.depth) ? missing_value : seen.covariance(2, 2));
  row.number(seen.range_offset, 6);
  row.spread(seen.range_offset_deviation);
  row.number(seen.tied ? static_cast<double>(*seen.tied) : missing_value, 1);
  for (const Channel c : both_channels) row.spread(seen.noise[c]);
  row.number(seen.inlier_share, 3);
  row.value(seen.renewals);
}

void add_location(Row& row, const std::optional<Location>& location) {
  const Location at = location.value_or(
      Location{Vector3::Constant(missing_value), Matrix3::Constant(missing_value)});
  for (const int i : {0, 1, 2}) row.value(at.position[i]);
  // The covariance is a thin needle along the ray, which needs more digits to stay positive.
  for (const int i : {0, 1, 2}) row.number(std::sqrt(at.covariance(i, i)), 7);
  for (const double covariance : {at.covariance(0, 1), at.covariance(0, 2), at.covariance(1, 2)})
    row.number(covariance, 7);
}

void add_traces(Row& row, const std::optional<Traces>& traces) {
  row.filled = traces.has_value();
  const Homogeneity test = traces ? test_homogeneity(*traces) : Homogeneity();
  for (const double trace : traces.value_or(Traces())) row.spread(trace);
  row.spread(test.least_over_greatest);
  row.value(test.accepted ? 1 : 0);
}

}  // namespace

TracksCsv::TracksCsv(std::ostream& out, bool with_locations, bool with_traces)
    : out_(out), with_locations_(with_locations), with_traces_(with_traces) {
  out_ << "frame,point,x,y,sx,sy,status,t,rxy,a1,a2,b1,b2,sa1,sa2,sb1,sb2,c1,c2,depth,sdepth,"
          "range_offset,srange_offset,tied,intensity_noise,range_noise,inliers,renewals";
  if (with_locations_) out_ << ",x_m,y_m,z_m,sx_m,sy_m,sz_m,cxy_m2,cxz_m2,cyz_m2";
  if (with_traces_) out_ << ",trace_vce,trace_hc,trace_hac,f_ratio,homogeneous";
  out_ << '\n';
}

void TracksCsv::write(const TrackedFrame& frame) {
  std::string text;
  for (std::size_t i = 0; i < frame.observations.size(); ++i) {
    const Observation& seen = frame.observations[i];
    text += std::to_string(frame.index);
    Row row{text};
    row.number(static_cast<double>(frame.ids.empty() ? i : frame.ids[i]), 15);
    row.filled = seen.ok();
    for (const int axis : {0, 1}) row.value(seen.position[axis]);
    for (const int axis : {0, 1}) row.deviation(seen.covariance(axis, axis));
    row.filled = true;
    (text += ',') += name_of(seen.status);
    row.number(std::round(frame.time * 1e6) / 1e6, 12);
    row.filled = seen.ok();
    add_match(row, seen);
    if (with_locations_) add_location(row, frame.locations[i]);
    if (with_traces_) add_traces(row, seen.traces);
    text += '\n';
  }
  out_ << text;
}

}  // namespace rigscope::patch
