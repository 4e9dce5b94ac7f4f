#include "rigscope/laser/segments/segment.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/segments/find_segments.hpp"

namespace rigscope {
namespace {

using namespace laser;

struct Sample {
  std::size_t beam = 0;
  Vector2 heading;  ///< Unit vector in the x y plane.
  double range = 0;
  double residual = 0;
};

/// A line is the vector m with 1 / range = m·heading. Fitting the ranges avoids the bias that a fit
/// of perpendicular distances has when the noise lies along the beams. Nothing unless it converges.
std::optional<Vector2> fit_line(std::vector<Sample>& samples) {
  // Without a line yet, each range is expanded about its measured value, which is linear in m.
  const auto linearise = [&](const Vector& line) {
    const bool is_start = line.size() == 0;
    double cost = 0;
    Vector2 gradient = Vector2::Zero();
    Matrix2 information = Matrix2::Zero();
    for (const Sample& sample : samples) {
      const double fitted = is_start ? sample.range : 1 / sample.heading.dot(line);
      const double residual = is_start ? -sample.range : sample.range - fitted;
      const Vector2 row = square(fitted) * sample.heading;
      cost += square(residual);
      gradient += residual * row;
      information += row * row.transpose();
    }
    return Linearisation{cost, gradient, information};
  };
  const Linearisation linear = linearise({});
  const std::optional<Matrix> start = solve_positive(linear.information, -linear.gradient);
  if (!start) return std::nullopt;
  const LeastSquaresSummary fit = minimise(linearise, *start);
  if (!fit.converged) return std::nullopt;
  Vector2 line = fit.parameters;
  for (Sample& sample : samples) {
    const double inverse_range = line.dot(sample.heading);
    if (!(inverse_range > 0)) return std::nullopt;
    sample.residual = sample.range - 1 / inverse_range;
  }
  return line;
}

/// The RMS rather than a median, so that the rarer of two square colours is not cut away.
double scatter(const std::vector<Sample>& samples) {
  double sum = 0;
  for (const Sample& sample : samples) sum += square(sample.residual);
  return std::max(least_range_sd, std::sqrt(sum / static_cast<double>(samples.size() - 2)));
}

/// How many beams at the front belong to a hand, a frame or mixed pixels.
std::size_t bent_beams(const std::vector<Sample>& samples, double sd) {
  constexpr double significant = 3.3;  // Standard deviations: one straight end in 1000 passes it.
  constexpr double colour_sds = 1.3;   // A square's colour moves its beams by about one deviation.
  constexpr double leverage = 3.3;     // Over the beams: about the mean in a line's outer sixth.
  std::size_t bent = 0;
  double sum = 0;
  double strongest = significant;
  for (std::size_t count = 1; count <= samples.size() / 6; ++count) {
    sum += samples[count - 1].residual;
    const auto n = static_cast<double>(count);
    // The line was fitted to these beams too, and has followed them part of the way.
    const double unexplained = 1 - leverage * n / static_cast<double>(samples.size());
    const double score = std::abs(sum) / (sd * std::sqrt(n * unexplained));
    if (score <= strongest || std::abs(sum) / n < colour_sds * sd) continue;
    strongest = score;
    bent = count;
  }
  return bent;
}

bool drop_outliers(std::vector<Sample>& samples) {
  constexpr double spike_sds = 3.8;  // Normal noise passes this in one beam of 7000.
  const std::size_t before = samples.size();
  const double sd = scatter(samples);
  for (int end = 0; end < 2; ++end) {
    samples.erase(samples.begin(),
                  samples.begin() + static_cast<std::ptrdiff_t>(bent_beams(samples, sd)));
    std::ranges::reverse(samples);
  }
  std::erase_if(samples,
                [&](const Sample& sample) { return std::abs(sample.residual) > spike_sds * sd; });
  return samples.size() < before;
}

Vector2 heading_of(double angle) { return {std::cos(angle), std::sin(angle)}; }

/// Looks a few beams past an end, beyond any mixed pixels.
bool is_open(const Scan& scan, std::size_t end, std::ptrdiff_t step, const Vector2& line,
             double sd) {
  constexpr int look_past = 5;         // Beams.
  constexpr double least_drop = 0.06;  // m behind the line: more than colour or a frame explains.
  const double end_range = 1 / line.dot(heading_of(scan.beams[end].angle));
  auto index = static_cast<std::ptrdiff_t>(end);
  for (int k = 0; k < look_past; ++k) {
    index += step;
    if (index < 0 || index >= std::ssize(scan.beams)) return false;
    const Beam& beam = scan.beams[static_cast<std::size_t>(index)];
    if (!beam.searched || beam.range < end_range - depth_gap - noise_sds * sd) return false;
    const double on_line = 1 / std::max(line.dot(heading_of(beam.angle)), 1e-3);
    if (beam.range > on_line + least_drop + noise_sds * sd) return true;
  }
  return false;
}

Vector3 point_on(const Scan& scan, const Vector2& line, const Vector2& toward) {
  const double angle = std::atan2(toward.y(), toward.x());
  return scan.direction(angle) / line.dot(heading_of(angle));
}

/// A beam's information about the line is range² p pᵀ for its point p. Two points one weighted
/// standard deviation either side of the weighted mean have the same sum.
void place_nodes(const Scan& scan, const std::vector<Sample>& samples, const Vector2& line,
                 Segment& segment) {
  const Vector2 along = Vector2(-line.y(), line.x()).normalized();
  Vector3 sums = Vector3::Zero();  // Of the weights, times the positions' powers 0, 1 and 2.
  for (const Sample& sample : samples) {
    const double range = sample.range - sample.residual;
    const double position = range * along.dot(sample.heading);
    sums += square(range) * Vector3(1, position, square(position));
  }
  const double mean = sums[1] / sums[0];
  const double spread = std::sqrt(std::max(sums[2] / sums[0] - square(mean), 1e-12));
  for (std::size_t k = 0; k < 2; ++k) {
    const Vector2 node =
        line / line.squaredNorm() + along * (k == 0 ? mean - spread : mean + spread);
    segment.nodes[k] = point_on(scan, line, node);
    segment.node_beams[k] = sums[0] / (2 * node.squaredNorm());
  }
}

}  // namespace

std::optional<Segment> fit_segment(const Scan& scan, std::span<const std::size_t> beams) {
  if (beams.size() < min_segment_beams) return std::nullopt;
  std::vector<Sample> samples = values_of(beams, [&](std::size_t i) {
    return Sample{i, heading_of(scan.beams[i].angle), scan.beams[i].range};
  });
  // The outermost beams may be partly on the background, by too little to stand out.
  const bool spare_ends = samples.size() >= 2 * min_segment_beams;
  if (spare_ends) samples = {samples.begin() + 1, samples.end() - 1};
  std::optional<Vector2> line = fit_line(samples);
  constexpr int max_rounds = 5;  // Each tightens the gates; many would eat into a curved surface.
  for (int round = 0; line && round < max_rounds && drop_outliers(samples); ++round) {
    line = samples.size() < min_segment_beams ? std::nullopt : fit_line(samples);
  }
  if (!line) return std::nullopt;

  Segment segment;
  double previous = 0;
  for (const Sample& sample : samples) {
    segment.points.push_back(scan.point(scan.beams[sample.beam]));
    segment.beams.push_back(sample.beam);
    segment.sum_squares += square(sample.residual);
    segment.sum_lagged += sample.residual * previous;
    previous = sample.residual;
  }
  const double sd = scatter(samples);
  segment.ends = {point_on(scan, *line, samples.front().heading),
                  point_on(scan, *line, samples.back().heading)};
  segment.open = {is_open(scan, beams.front(), -1, *line, sd),
                  is_open(scan, beams.back(), 1, *line, sd)};
  place_nodes(scan, samples, *line, segment);
  return segment;
}

}  // namespace rigscope
