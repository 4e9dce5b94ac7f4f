#include "rigscope/noise/simulate/example_models.hpp"

namespace rigscope {
namespace {

Estimate exact(double value) { return {value, value, value}; }

/// From the noise density N and the random walk K.
NoiseModel inertial_model(double density, double random_walk) {
  return exact_model({square(random_walk / pi) / 2, 0, 2 * square(density), 0, 0});
}

}  // namespace

NoiseModel exact_model(const std::array<double, all_laws.size()>& laws,
                       const std::vector<std::pair<double, double>>& markov,
                       const std::vector<std::pair<double, double>>& tones) {
  NoiseModel model;
  for (std::size_t i = 0; i < laws.size(); ++i) model.laws[i] = exact(laws[i]);
  for (const auto& [q, tc] : markov) model.markov.push_back({exact(q), exact(tc)});
  for (const auto& [amplitude, frequency] : tones)
    model.periodic.push_back({exact(amplitude), exact(frequency)});
  return model;
}

std::vector<NoiseModel> published_marker_models() {
  return {
      exact_model({1.55e-10, 2.37e-13, 9.26e-7, 1.35e-13, 0},
                  {{0.05, 0.01}, {0.0133, 0.225}, {0.00204, 5.86}, {0.00036, 2e3}}),
      exact_model({4.59e-8, 0, 1.4e-6, 0, 0}, {{0.0158, 0.1}, {0.00472, 1}}, {{0.00175, 0.05}}),
      exact_model({3.23e-9, 4.2e-12, 1.26e-6, 1.04e-13, 0},
                  {{0.0187, 0.1}, {0.00676, 0.51}, {0.00169, 7.75}, {0.00017, 443}},
                  {{0.00356, 14.4}}),
      exact_model({3.87e-9, 0, 1.13e-6, 0, 0},
                  {{0.0116, 0.12}, {0.00782, 0.32}, {0.00184, 6.67}, {0.000158, 2e3}}),
      exact_model({4.6e-8, 0, 1.29e-6, 0, 0}, {{0.0155, 0.1}, {0.00485, 1}}, {{0.00134, 0.0369}}),
      exact_model({6.01e-9, 0, 1.11e-6, 0, 0}, {{0.0749, 0.01}, {0.0156, 0.198}, {0.0022, 5.61}},
                  {{0.00108, 0.17}}),
      exact_model({1.11e-9, 0, 2.13e-6, 0, 0}, {{0.0163, 0.163}, {0.00177, 4.95}, {0.000278, 218}},
                  {{0.00156, 3.14}}),
      exact_model({1.51e-7, 5.1e-14, 0.000108, 4.69e-7, 0}, {{0.203, 0.0423}, {0.00523, 584}}),
      exact_model({3.05e-7, 3.4e-15, 5.03e-5, 5.84e-8, 0},
                  {{0.0669, 0.0423}, {0.008, 1}, {0.00189, 280}}),
      exact_model({1.58e-7, 1.14e-14, 8.87e-5, 2.07e-14, 0},
                  {{0.112, 0.0635}, {2.59e-5, 444}, {0.00481, 444}}),
      exact_model({2.84e-8, 1.72e-15, 3.75e-5, 0, 0}, {{0.0639, 0.093}, {0.0038, 289}}),
      exact_model({2.49e-7, 0, 2.97e-5, 0, 0}, {{0.0698, 0.0921}, {0.00487, 58.7}}),
      exact_model({1.09e-7, 0, 2.66e-5, 5.01e-15, 0}, {{0.0671, 0.0744}, {0.00426, 272}}),
      exact_model({3.66e-7, 1.07e-14, 0.000142, 9.68e-7, 0},
                  {{0.271, 0.038}, {0.0036, 577}, {0.00454, 629}}),
      exact_model({6.91e-8, 7.58e-14, 3.21e-5, 2.33e-12, 2.26e-10},
                  {{0.0688, 0.061}, {0.000638, 2e3}}),
      exact_model({3.3e-7, 6.68e-13, 4.46e-5, 1.52e-6, 2.29e-14}, {{0.189, 0.025}}),
      exact_model({5.06e-8, 7.72e-6, 0.000196, 1.28e-6, 1.12e-9},
                  {{0.183, 0.0352}, {0.00307, 13.8}, {0.00169, 383}}),
      exact_model({3.57e-7, 0, 2.09e-5, 8.51e-7, 0}, {{0.288, 0.0436}, {0.00483, 5}}),
      exact_model({7e-7, 0, 3.31e-5, 1.1e-6, 0}, {{0.327, 0.0445}, {0.00571, 1}}),
      exact_model({8.45e-7, 0, 4.79e-5, 2.33e-6, 0}, {{0.492, 0.0436}, {0.00816, 5.6}}),
      exact_model({3.29e-7, 0, 6.21e-5, 1.55e-6, 0}, {{0.332, 0.0436}, {0.00434, 5}}),
  };
}

NoiseModel typical_marker_model() { return published_marker_models()[2]; }

NoiseModel typical_gyro_model() { return inertial_model(1.7e-4, 2e-5); }

NoiseModel typical_accelerometer_model() { return inertial_model(2e-3, 3e-4); }

}  // namespace rigscope
