// Westfeld and Hempel's three experiments, in simulation.
// Usage: patches_experiments [SCENES [REGRESSION.json]]
#include <fmt/format.h>

#include <fstream>
#include <string>

#include "peers.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/match/match.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"
#include "rigscope/patch/tracker.hpp"

namespace rigscope::patch::bench {
namespace {

struct Contrast {
  const char* name;
  bool texture;
  bool relief;
};
constexpr std::array contrasts{Contrast{"intensity", true, false}, Contrast{"range", false, true},
                               Contrast{"both", true, true}};

struct Pair {
  MovingSurface surface;
  SurfaceFrame first;
  SurfaceFrame second;
};

std::vector<Pair> make_pairs(const Contrast& contrast, bool approach, int count) {
  std::vector<Pair> pairs;
  for (int seed = 1; seed <= count; ++seed) {
    SurfaceScene scene;
    scene.frames = 2;
    scene.seed = seed;
    if (!contrast.texture) scene.texture = 0;
    if (!contrast.relief) scene.relief = 0;
    Random random(seed, 1);
    scene.translation = {random.uniform(-0.03, 0.03), random.uniform(-0.03, 0.03),
                         approach ? -0.15 : 0};
    const MovingSurface surface(scene);
    pairs.push_back({surface, surface.render(0), surface.render(1)});
  }
  return pairs;
}

// Patches that do not overlap, so that their errors are independent.
Points points_of(const Pair& pair) { return pair.surface.grid(21, 19); }

struct Outcome {
  std::vector<double> error, deviation, scale_deviation, offset_error, covered, offset_covered,
      tied;
  PerChannel<std::vector<double>> noise;
  std::array<std::vector<double>, 3> traces;
  std::vector<double> homogeneous;
  double points = 0;

  void add(const Observation& seen, const TruePoint& before, const TruePoint& after,
           double range_scale) {
    ++points;
    if (!seen.ok()) return;
    const Vector2 miss = seen.position - after.pixel;
    error.push_back(miss.norm());
    for (const int axis : {0, 1}) {
      deviation.push_back(std::sqrt(seen.covariance(axis, axis)));
      covered.push_back(std::abs(miss[axis]) < z95 * deviation.back() ? 1 : 0);
      scale_deviation.push_back(seen.shape_deviation(axis, axis));
    }
    noise[intensity_channel].push_back(seen.noise[intensity_channel]);
    noise[range_channel].push_back(seen.noise[range_channel] / range_scale);
    if (seen.tied) {
      offset_error.push_back(
          std::abs(seen.range_offset - (after.position.z() - before.position.z())));
      offset_covered.push_back(offset_error.back() < z95 * seen.range_offset_deviation ? 1 : 0);
    }
    if (!seen.traces) return;
    for (std::size_t e = 0; e < traces.size(); ++e) traces[e].push_back((*seen.traces)[e]);
    homogeneous.push_back(test_homogeneity(*seen.traces).accepted ? 1 : 0);
  }
};

std::string percent(const std::vector<double>& flags) {
  return flags.empty() ? "-" : fmt::format("{:.1f}%", 100 * moments(flags).mean);
}
std::string middle(const std::vector<double>& values, int decimals, double scale = 1) {
  return std::isnan(median(values)) ? "-"
                                    : fmt::format("{:.{}f}", scale * median(values), decimals);
}

Outcome run(const std::vector<Pair>& pairs, const MatchOptions& options, bool intensity = true,
            bool range = true) {
  Outcome outcome;
  for (const Pair& pair : pairs) {
    const double scale = pair.surface.scene().range_scale;
    const auto frame = [&](const SurfaceFrame& images) {
      return make_frame(intensity ? images.intensity : FloatImage(),
                        range ? images.range : FloatImage(), {scale});
    };
    const Points points = points_of(pair);
    Tracker tracker(frame(pair.first), points, {options});
    const auto& seen = tracker.advance(frame(pair.second));
    for (std::size_t i = 0; i < points.size(); ++i) {
      outcome.add(seen[i], pair.surface.follow(points[i], 0), pair.surface.follow(points[i], 1),
                  scale);
    }
  }
  return outcome;
}

std::vector<double> lucas_kanade_errors(const std::vector<Pair>& pairs) {
  std::vector<double> errors;
  for (const Pair& pair : pairs) {
    const Points points = points_of(pair);
    const Points found =
        lucas_kanade(pair.first.intensity, pair.second.intensity, points, 2, 12000, 48000);
    for (std::size_t i = 0; i < points.size(); ++i)
      errors.push_back((found[i] - pair.surface.follow(points[i], 1).pixel).norm());
  }
  return errors;
}

void functional_model(int scenes) {
  fmt::print(
      "Experiment 1: the functional model. Median errors in px.\n\n"
      "| Contrast | Approach | Tracked | Error | 95% intervals hold | Paper's model: error | holds "
      "| Intensity alone | Range alone | Lucas-Kanade | Offset error (mm) | holds | Noise found "
      "(counts) |\n"
      "|---|---|---|---|---|---|---|---|---|---|---|---|---|\n");
  for (const Contrast& contrast : contrasts) {
    for (const bool approach : {false, true}) {
      const std::vector<Pair> pairs = make_pairs(contrast, approach, scenes);
      const Outcome both = run(pairs, {});
      const Outcome paper = run(pairs, paper_model());
      const auto alone = [&](bool intensity) {
        const Outcome single = run(pairs, {}, intensity, !intensity);
        const double share = static_cast<double>(single.error.size()) / single.points;
        return share < 0.5 ? fmt::format("{:.0f}% lost", 100 - 100 * share)
                           : middle(single.error, 3);
      };
      fmt::print("| {} | {} | {:.1f}% | {} | {} | {} | {} | {} | {} | {} | {} | {} | {}, {} |\n",
                 contrast.name, approach ? "7%" : "none",
                 100 * static_cast<double>(both.error.size()) / both.points, middle(both.error, 3),
                 percent(both.covered), middle(paper.error, 3), percent(paper.covered), alone(true),
                 alone(false), middle(lucas_kanade_errors(pairs), 3),
                 middle(both.offset_error, 2, 1000), percent(both.offset_covered),
                 middle(both.noise[0], 0), middle(both.noise[1], 1));
    }
  }
}

void stochastic_model(int scenes) {
  fmt::print(
      "\nExperiment 2: the weights, with both contrasts and the approach. Medians.\n\n"
      "| Weights | Error (px) | Deviation of the shift (px) | Of the scale | Offset error (mm) "
      "|\n|---|---|---|---|---|\n");
  const std::vector<Pair> pairs = make_pairs(contrasts[2], true, scenes);
  const double metres = pairs[0].surface.scene().range_scale;
  struct Weights {
    const char* name;
    double intensity, range;
  };
  for (const Weights& weights :
       {Weights{"equal", 1000, 1000}, Weights{"intensity overweighted", 1000, 1e5},
        Weights{"range overweighted", 1e5, 100}, Weights{"VCE", 0, 0}}) {
    MatchOptions options = paper_model();
    options.intensity_noise = weights.intensity;
    options.range_noise = weights.range * metres;
    const Outcome outcome = run(pairs, options);
    fmt::print("| {} | {} | {} | {} | {} |\n", weights.name, middle(outcome.error, 3),
               middle(outcome.deviation, 3), middle(outcome.scale_deviation, 4),
               middle(outcome.offset_error, 2, 1000));
  }
}

void covariance_estimators(int scenes) {
  fmt::print(
      "\nExperiment 3: the covariance estimators in the paper's model. Median traces.\n\n"
      "| Contrast | Approach | VCE | HC | HAC | Least / middle | Least / greatest | Acceptance "
      "region | Patches accepted |\n"
      "|---|---|---|---|---|---|---|---|---|\n");
  MatchOptions options = paper_model();
  options.compare_estimators = true;
  for (const Contrast& contrast : contrasts) {
    for (const bool approach : {false, true}) {
      const Outcome outcome = run(make_pairs(contrast, approach, scenes), options);
      const Traces traces{median(outcome.traces[0]), median(outcome.traces[1]),
                          median(outcome.traces[2])};
      const Homogeneity test = test_homogeneity(traces);
      fmt::print("| {} | {} | {:.5f} | {:.3f} | {:.3f} | {:.2f} to {:.2f} | {} |\n", contrast.name,
                 approach ? "7%" : "none", fmt::join(traces, " | "), test.least_over_middle,
                 test.least_over_greatest, test.low, test.high, percent(outcome.homogeneous));
    }
  }
}

// One patch's design matrix and covariances, for run.py to hold against statsmodels.
void write_regression(const std::string& path) {
  const Pair pair = make_pairs(contrasts[2], true, 1).front();
  const FrameOptions scale{pair.surface.scene().range_scale};
  MatchOptions options = paper_model();
  options.tie = Tie::free;
  options.tolerance = 1e-3;
  options.max_iterations = 100;
  const Vector2 point(80, 70);
  const PatchTemplate patch =
      make_template(make_frame(pair.first.intensity, pair.first.range, scale), point, options);
  const Frame frame = make_frame(pair.second.intensity, pair.second.range, scale);
  std::ofstream out(path);
  out << "{";
  Regression regression;
  for (const Estimator estimator : {Estimator::hc, Estimator::hac}) {
    options.estimator = estimator;
    const Match match =
        match_patch(patch, frame, {pair.surface.follow(point, 1).pixel}, options, &regression);
    out << fmt::format(
        "\"{}\": [{}], ", estimator == Estimator::hc ? "hc" : "hac",
        fmt::join(match.covariance.data(), match.covariance.data() + match.covariance.size(), ","));
  }
  out << fmt::format("\"lag\": {}, \"rows\": [{}]}}\n", regression.lag,
                     fmt::join(regression.rows, ","));
}

}  // namespace
}  // namespace rigscope::patch::bench

int main(int argc, char** argv) {
  using namespace rigscope::patch::bench;
  const int scenes = argc > 1 ? std::stoi(argv[1]) : 40;
  cv::setNumThreads(1);
  functional_model(scenes);
  stochastic_model(scenes);
  covariance_estimators(scenes);
  if (argc > 2) write_regression(argv[2]);
}
