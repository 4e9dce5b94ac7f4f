#include "rigscope/noise/spectrum/humps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/spectrum/welch.hpp"

namespace rigscope::noise {
namespace {

// Of the frequency, to each side. Anything broader is the noise's own shape, and no tone.
constexpr double widest_core = 0.12;
constexpr double widest_hump = 0.45;
constexpr double least_height = 1.08;  // Over both flanks. No sum of the model's terms bends so.
constexpr double hump_sigmas = 4.5;    // Chance gives this over both flanks once in 10⁶ places.
constexpr double raised_sigmas = 1.5;  // What a stretch beside the core needs to join it, ...
constexpr double least_raised = 0.04;  // ... and the same in relative terms.
constexpr double background_error = 0.02;  // Relative: the background is not quite straight.

struct Core {
  std::ptrdiff_t centre;
  std::ptrdiff_t reach;
  double height;
  double clarity;
};

class HumpSearch {
 public:
  HumpSearch(const std::vector<double>& density, double dof)
      : density_(density), size_(std::ssize(density)), dof_(dof) {}

  /// Boxes of every width that stand above the stretches on both sides, the clearest first.
  [[nodiscard]] std::vector<Core> cores(std::ptrdiff_t first, std::ptrdiff_t last) const {
    std::vector<Core> found;
    for (std::ptrdiff_t reach = 4; 4 * reach < last; reach *= 2) {
      const auto width = static_cast<double>(reach);
      const double error = std::sqrt(2 / (dof_ * 2 * width) + 2 / (dof_ * 1.5 * width));
      const std::ptrdiff_t lowest =
          std::max<std::ptrdiff_t>(first, std::lround(width / widest_core));
      for (std::ptrdiff_t k = lowest; k < last && k + 2 * reach < size_; k += reach / 2) {
        const double height = mean(k - reach, k + reach);
        const double flank = std::max(mean(k - 3 * reach, k - 3 * reach / 2),
                                      mean(k + 3 * reach / 2, k + 3 * reach));
        if (flank > 0 &&
            std::log(height / flank) > std::max(std::log(least_height), hump_sigmas * error))
          found.push_back({k, reach, height, (height / flank - 1) / error});
      }
    }
    std::ranges::sort(found, std::greater(), &Core::clarity);
    return found;
  }

  /// Widens the core while the stretch beside it stands above the line between those beyond.
  [[nodiscard]] Hump measure(const Core& core) const {
    const std::ptrdiff_t step = core.reach / 2;
    const double raised =
        1 +
        std::max(least_raised, raised_sigmas * std::sqrt(3 / (dof_ * static_cast<double>(step))));
    const auto furthest = std::lround(widest_hump * static_cast<double>(core.centre));
    std::ptrdiff_t first = core.centre - 3 * step;
    std::ptrdiff_t end = core.centre + 3 * step;
    for (bool grew = true; grew;) {
      const Background under = background(first - step, std::min(end + step, size_ - 1), 3 * step);
      const bool down = core.centre - first + step <= furthest &&
                        mean(first - step, first) > raised * under.at(first - step / 2);
      const bool up = end + step - core.centre <= furthest && end + 2 * step < size_ &&
                      mean(end, end + step) > raised * under.at(end + step / 2);
      first -= down ? step : 0;
      end += up ? step : 0;
      grew = down || up;
    }

    const Background under = background(first, end, 3 * step);
    Hump hump{static_cast<std::size_t>(first), static_cast<std::size_t>(end - 1), core.height};
    double squares = 0;
    double floor = 0;
    for (std::ptrdiff_t k = first; k < end; ++k) {
      const double excess = density_[k] - under.at(k);
      hump.power += excess;
      hump.centre += excess * static_cast<double>(k - core.centre);
      hump.spread += excess * square(static_cast<double>(k - core.centre));
      squares += square(density_[k]);
      floor += under.at(k);
    }
    // As for narrow-band noise, whose power scatters more than that of a tone of fixed amplitude.
    const double floor_variance =
        square(background_error) + 0.5 / (dof_ * static_cast<double>(step));
    hump.power_error = std::sqrt(2 / dof_ * squares + floor_variance * square(floor));
    const double offset = hump.centre / hump.power;
    hump.centre = static_cast<double>(core.centre) + offset;
    // The window alone spreads a line by half an ordinate.
    hump.spread = std::sqrt(std::max(hump.spread / hump.power - square(offset) - 0.25, 0.25));
    return hump;
  }

 private:
  /// A straight line in log-log axes.
  struct Background {
    double ordinate;
    double level;
    double slope;

    [[nodiscard]] double at(std::ptrdiff_t k) const {
      return level * std::pow(static_cast<double>(k) / ordinate, slope);
    }
  };

  [[nodiscard]] double mean(std::ptrdiff_t first, std::ptrdiff_t end) const {
    end = std::min(end, size_);
    return std::reduce(density_.begin() + first, density_.begin() + end) /
           static_cast<double>(end - first);
  }

  /// Through the medians of the `width` ordinates on each side, which another line hardly moves.
  [[nodiscard]] Background background(std::ptrdiff_t first, std::ptrdiff_t end,
                                      std::ptrdiff_t width) const {
    const auto flank = [&](std::ptrdiff_t from, std::ptrdiff_t to) {
      const double median_of_one =
          std::pow(1 - 2 / (9 * std::max(2.0, lone_ordinate_gain * dof_)), 3);
      return std::pair(static_cast<double>(from + to - 1) / 2,
                       median({density_.begin() + from, density_.begin() + to}) / median_of_one);
    };
    const auto [below, left] = flank(std::max<std::ptrdiff_t>(1, first - width), first);
    const auto [above, right] = flank(end, std::min(size_, end + width));
    return {below, left, std::log(right / left) / std::log(above / below)};
  }

  const std::vector<double>& density_;
  std::ptrdiff_t size_;
  double dof_;
};

}  // namespace

std::vector<Hump> find_humps(const std::vector<double>& density, double dof, std::size_t first,
                             std::size_t last) {
  const HumpSearch search(density, dof);
  std::vector<Hump> humps;
  for (const Core& core :
       search.cores(static_cast<std::ptrdiff_t>(first), static_cast<std::ptrdiff_t>(last))) {
    const auto covers = [&](const Hump& known) {
      return std::cmp_less_equal(known.first, core.centre - core.reach) &&
             std::cmp_less_equal(core.centre + core.reach, known.last);
    };
    if (std::ranges::any_of(humps, covers)) continue;
    const Hump hump = search.measure(core);
    const bool is_centred = hump.centre > static_cast<double>(hump.first) &&
                            hump.centre < static_cast<double>(hump.last);
    if (!(hump.power > 0) || !is_centred) continue;
    // A peak that stood out of a broader hump is part of that.
    const auto is_inside = [&](const Hump& known) {
      return hump.first <= known.first && known.last <= hump.last;
    };
    double inside = 0;
    bool straddles = false;
    for (const Hump& known : humps) {
      if (is_inside(known)) inside += known.power;
      straddles |= hump.first <= known.last && known.first <= hump.last && !is_inside(known);
    }
    if (straddles || hump.power - inside < (inside > 0 ? hump_sigmas * hump.power_error : 0))
      continue;
    std::erase_if(humps, is_inside);
    humps.push_back(hump);
  }
  return humps;
}

}  // namespace rigscope::noise
