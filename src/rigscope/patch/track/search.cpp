#include "rigscope/patch/track/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/patch/match/kernels.hpp"

namespace rigscope::patch {
namespace {

// The values here are judgements. They trade time against missing the true place, and the matcher
// checks what they find. A score is the logarithm of a cost, so a lead of 0.7 halves the cost.
constexpr std::size_t most_candidates = 6;       // followed down the pyramid
constexpr int fine_side = 15, coarse_side = 11;  // px of a window, at full resolution and above
constexpr int refining_radius = 2;               // px at a level: one pixel of the level above
constexpr int near_radius = 3;                   // px at the first two levels

Vector2 to_level(const Vector2& point, int level) {
  return (point.array() + 0.5) / (1 << level) - 0.5;
}

Vector2 from_level(const Vector2& point, int level) {
  return (point.array() + 0.5) * (1 << level) - 0.5;
}

// The mean squared gradient of a square window.
float roughness(const std::vector<float>& value, const std::vector<float>& weight) {
  const auto side = static_cast<std::size_t>(std::sqrt(value.size()));
  float sum = 0;
  for (std::size_t y = 1; y < side; ++y) {
    for (std::size_t i = y * side + 1; i < (y + 1) * side; ++i) {
      const float across = value[i] - value[i - 1];
      const float down = value[i] - value[i - side];
      sum += std::min(weight[i], std::min(weight[i - 1], weight[i - side])) *
             (across * across + down * down);
    }
  }
  return sum;
}

// Takes values with holes, and weights that the holes do not yet affect.
Window::Pixels prepare(std::vector<float> value, std::vector<float> weight, Channel channel,
                       float least_noise) {
  float total = 0;
  float sum = 0;
  std::size_t count = 0;
  for (std::size_t i = 0; i < value.size(); ++i) {
    if (std::isnan(value[i])) value[i] = weight[i] = 0;
    total += weight[i];
    sum += weight[i] * value[i];
    count += static_cast<std::size_t>(weight[i] > 0);
  }
  if (count < least_pixels) return {};
  const float mean = sum / total;
  float variance = 0;
  for (std::size_t i = 0; i < value.size(); ++i) {
    value[i] -= mean;
    weight[i] /= total;
    variance += weight[i] * value[i] * value[i];
  }
  // Even the right place differs.
  constexpr double deformation = 0.03;  // of the window's variance
  constexpr double off_grid = 0.06;     // px²: a quarter of a pixel, times the gradient
  constexpr double artefacts = 0.003;   // of the range, from a depth sensor
  const double least =
      deformation * variance + square(least_noise) +
      (channel == range_channel ? square(artefacts * mean) : off_grid * roughness(value, weight));
  return {std::move(value), std::move(weight), mean, variance, static_cast<float>(least)};
}

Window cut_window(const Frame& frame, const Vector2& point, int level) {
  const Vector2 at = to_level(point, level);
  const Vector2 middle = at.array().round();
  Window window{level, level == 0 ? fine_side : coarse_side, at - middle};
  const auto count = static_cast<std::size_t>(window.side) * window.side;
  PerChannel<std::vector<float>> values;
  for (const Channel c : both_channels) {
    if (!frame.has(c)) continue;
    values[c].resize(count);
    frame.plane(c, level).copy_block(static_cast<int>(middle.x()) - window.side / 2,
                                     static_cast<int>(middle.y()) - window.side / 2, window.side,
                                     window.side, values[c].data());
  }
  // Pixels at another range than the point's may move differently. The weight is a half at two
  // jumps, and at a hole.
  std::vector<float> weight(count, 1);
  const Eigen::Vector2i pixel = point.array().round().cast<int>();
  const float range =
      frame.has(range_channel) ? frame.plane(range_channel).at(pixel.x(), pixel.y()) : hole;
  if (!std::isnan(range)) {
    const float scale = 2 * surface_jump(range, frame.channels[range_channel].noise);
    for (std::size_t i = 0; i < count; ++i) {
      const float distance = (values[range_channel][i] - range) / scale;
      weight[i] = std::isnan(distance) ? 0.5F : 1 / (1 + distance * distance * distance * distance);
    }
  }
  for (const Channel c : both_channels) {
    if (frame.has(c))
      window.channels[c] = prepare(std::move(values[c]), weight, c, frame.channels[c].least_noise);
  }
  return window;
}

struct Place {
  Vector2 position;  // at full resolution
  double score;      // the logarithm of the cost
};

// The product of the channels' residual variances at every whole shift. Its logarithm is the
// likelihood when neither channel's noise is known.
class CostMap {
 public:
  CostMap(const Window& window, const Frame& frame, const Vector2& guess, int radius)
      : window_(window),
        places_(2 * radius + 1),
        cost_(static_cast<std::size_t>(places_) * places_, 1) {
    first_ = (to_level(guess, window.level) - window.offset).array().round() - radius;
    const int block_side = places_ + window.side - 1;
    std::vector<float> block(static_cast<std::size_t>(block_side) * block_side +
                             Columns::widest_vector);
    std::vector<float> variances(cost_.size() + Columns::widest_vector);
    for (const Channel c : both_channels) {
      const Window::Pixels& pixels = window.channels[c];
      if (pixels.value.empty() || !frame.has(c)) continue;
      frame.plane(c, window.level)
          .copy_block(static_cast<int>(first_.x()) - window.side / 2,
                      static_cast<int>(first_.y()) - window.side / 2, block_side, block_side,
                      block.data());
      const bool is_range = c == range_channel;
      constexpr double approach = 0.05;  // a change of range by 6% then costs as much as artefacts
      const float level_cost = is_range ? static_cast<float>(square(approach)) : 0;
      const float unknown =
          is_range ? 2 * pixels.least_cost + pixels.variance / 2 : 2 * pixels.variance;
      kernels::loops().slide(
          {pixels.value.data(), pixels.weight.data(), static_cast<std::size_t>(window.side),
           block.data(), static_cast<std::size_t>(block_side), pixels.mean, !is_range, level_cost,
           unknown},
          variances.data());
      const float scale = 1 / pixels.least_cost;
      for (std::size_t i = 0; i < cost_.size(); ++i) cost_[i] *= 1 + scale * variances[i];
    }
  }

  [[nodiscard]] Place best() const {
    // Starting from the middle keeps the guess when nothing is better.
    std::size_t index = cost_.size() / 2;
    for (std::size_t i = 0; i < cost_.size(); ++i) {
      if (cost_[i] < cost_[index]) index = i;
    }
    return place(static_cast<int>(index) % places_, static_cast<int>(index) / places_);
  }

  [[nodiscard]] std::vector<Place> minima() const {
    std::vector<Place> found;
    for (int y = 1; y < places_ - 1; ++y) {
      for (int x = 1; x < places_ - 1; ++x) {
        const float *c = &cost_[y * places_ + x], *above = c - places_, *below = c + places_;
        if (*c < std::min({c[-1], above[-1], above[0], above[1]}) &&
            *c <= std::min({c[1], below[-1], below[0], below[1]}))
          found.push_back(place(x, y));
      }
    }
    return found;
  }

 private:
  // The vertex of the parabola through three costs.
  static double fraction(const float* c, int step) {
    const double curvature = c[-step] - 2.0 * c[0] + c[step];
    return curvature > 0 ? std::clamp((c[-step] - c[step]) / (2 * curvature), -0.5, 0.5) : 0;
  }

  [[nodiscard]] Place place(int x, int y) const {
    const float* c = &cost_[y * places_ + x];
    const Vector2 at(x + (x > 0 && x < places_ - 1 ? fraction(c, 1) : 0),
                     y + (y > 0 && y < places_ - 1 ? fraction(c, places_) : 0));
    return {from_level(first_ + at + window_.offset, window_.level),
            std::isnan(*c) ? infinity : std::log(*c)};
  }

  const Window& window_;
  int places_;
  std::vector<float> cost_;
  Vector2 first_;
};

// Sorts, and drops what is far worse than the best.
void keep_best(std::vector<Place>& places) {
  constexpr double hopeless = 3;  // 20 times the cost
  const std::size_t count = std::min(places.size(), most_candidates);
  std::ranges::partial_sort(places, places.begin() + static_cast<std::ptrdiff_t>(count), {},
                            &Place::score);
  places.resize(count);
  while (places.size() > 1 && places.back().score > places.front().score + hopeless)
    places.pop_back();
}

}  // namespace

const Window& Search::window(int level) {
  windows_.resize(from_.level_count());
  if (!windows_[level]) windows_[level] = cut_window(from_, point_, level);
  return *windows_[level];
}

Vector2 Search::near(const Frame& frame, const Vector2& guess) {
  constexpr double clear_lead = 0.7;  // that a place must have over one nearer the guess
  const Vector2 coarse = frame.level_count() > 1
                             ? CostMap(window(1), frame, guess, near_radius).best().position
                             : guess;
  const Place found = CostMap(window(0), frame, coarse, refining_radius).best();
  if ((found.position - guess).norm() < near_radius) return found.position;
  const Place nearer = CostMap(window(0), frame, guess, near_radius).best();
  const bool is_another = (nearer.position - found.position).norm() > near_radius;
  return is_another && nearer.score < found.score + clear_lead ? nearer.position : found.position;
}

Candidates Search::wide(const Frame& frame, const Vector2& guess, int radius, bool finer) {
  // In a repeating pattern, scores differ this much just by where the coarse pixels fall.
  constexpr double draw_margin = 3;
  constexpr double distance_cost = 0.25, usual_miss = 8;  // score, px: a weak prior for the guess
  constexpr double by_the_guess = 4;  // px; a best place this near needs no rival
  const int top = std::max(0, frame.level_count() - (finer ? 2 : 1));
  const int reach =
      (std::min(radius, std::max(frame.width, frame.height)) >> top) + refining_radius;
  std::vector<Place> places = CostMap(window(top), frame, guess, reach).minima();
  for (Place& place : places)
    place.score += distance_cost * std::log1p((place.position - guess).norm() / usual_miss);
  keep_best(places);
  for (int level = top - 1; level >= 0; --level) {
    for (Place& place : places) {
      const Place refined = CostMap(window(level), frame, place.position, refining_radius).best();
      place = {refined.position, place.score + refined.score};
    }
    keep_best(places);
  }
  Candidates found;
  if (!places.empty() && (places.front().position - guess).norm() > by_the_guess) {
    Place local{near(frame, guess), 0};
    for (int level = 0; level <= top; ++level)
      local.score += CostMap(window(level), frame, local.position, 1).best().score;
    found.draw = local.score < places.front().score + draw_margin &&
                 (local.position - places.front().position).norm() > same_place;
    if (found.draw) found.positions.push_back(local.position);
  }
  for (const Place& place : places) found.positions.push_back(place.position);
  return found;
}

std::optional<Vector2> find_template(const PatchTemplate& patch, const Frame& frame,
                                     const Vector2& guess, int radius) {
  constexpr double clear_lead = 0.4;  // the second best must cost 1.5 times as much
  Window window{0, patch.side, patch.point.array() - patch.point.array().round()};
  const auto count = static_cast<std::size_t>(patch.side) * patch.side;
  for (const Channel c : both_channels) {
    if (!patch.has(c)) continue;
    const kernels::Reference pixels = patch.channels[c].reference();
    std::vector<float> value(count);
    std::vector<float> weight(count);
    for (std::size_t i = 0; i < count; ++i) {
      value[i] = pixels.value[i] + patch.channels[c].level;
      weight[i] = pixels.root_weight[i] * pixels.root_weight[i];
    }
    window.channels[c] =
        prepare(std::move(value), std::move(weight), c, frame.channels[c].least_noise);
  }
  std::vector<Place> places = CostMap(window, frame, guess, radius).minima();
  keep_best(places);
  if (places.empty() || (places.size() > 1 && places[1].score < places[0].score + clear_lead))
    return std::nullopt;
  return places.front().position;
}

}  // namespace rigscope::patch
