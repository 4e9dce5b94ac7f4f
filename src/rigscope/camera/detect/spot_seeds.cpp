#include "rigscope/camera/detect/spot_seeds.hpp"

#include <algorithm>

namespace rigscope::camera {
namespace {

constexpr int tile = 8;                  ///< Pixels a side: about a marker's width.
constexpr std::size_t most_seeds = 600;  ///< It bounds the work in a busy scene.
constexpr std::size_t noise_tiles = 97;  ///< Sampled for the noise; a prime, to avoid one column.
constexpr std::size_t least_noise_tiles = 400;  ///< In a smaller window, markers fill too many.

struct Box {
  int x0, y0, x1, y1;  ///< The ends are exclusive.
};

Box box_of(const GreyImage& image, const std::optional<Window>& window) {
  if (!window) return {0, 0, image.width, image.height};
  const auto edge = [](double at, int size) {
    return static_cast<int>(std::clamp(at, 0.0, static_cast<double>(size)));
  };
  const auto& [centre, half] = *window;
  return {edge(centre.x() - half, image.width), edge(centre.y() - half, image.height),
          edge(centre.x() + half + 1, image.width), edge(centre.y() + half + 1, image.height)};
}

struct Extremes {
  GreyImage high;
  GreyImage low;
};

// The loops below are plain so that the compiler turns them into byte-wise vector instructions.
// With OpenCV's dilation and erosion in their place, tracking takes three times as long.

void widen(const std::uint8_t* __restrict row, int count, std::uint8_t flip,
           std::uint8_t* __restrict high, std::uint8_t* __restrict low) {
  for (int x = 0; x < count; ++x) {
    const std::uint8_t level = row[x] ^ flip;
    high[x] = high[x] > level ? high[x] : level;
    low[x] = low[x] < level ? low[x] : level;
  }
}

template <class Pick>
void reduce_tiles(const std::uint8_t* __restrict columns, int tiles, std::uint8_t* __restrict out,
                  Pick pick) {
  for (std::ptrdiff_t t = 0; t < tiles; ++t) {
    const std::uint8_t* const c = columns + tile * t;
    out[t] =
        pick(pick(pick(c[0], c[1]), pick(c[2], c[3])), pick(pick(c[4], c[5]), pick(c[6], c[7])));
  }
}

constexpr auto higher = [](std::uint8_t a, std::uint8_t b) { return a > b ? a : b; };
constexpr auto lower = [](std::uint8_t a, std::uint8_t b) { return a < b ? a : b; };

Extremes tile_extremes(const GreyImage& image, const Box& box, std::uint8_t flip) {
  const int columns = (box.x1 - box.x0 + tile - 1) / tile;
  const int rows = (box.y1 - box.y0 + tile - 1) / tile;
  Extremes tiles{{columns, rows}, {columns, rows}};
  std::vector<std::uint8_t> high;
  std::vector<std::uint8_t> low;
  for (int row = 0; row < rows; ++row) {
    high.assign(columns * tile, 0);
    low.assign(columns * tile, 255);
    for (int y = box.y0 + row * tile; y < std::min(box.y1, box.y0 + (row + 1) * tile); ++y) {
      widen(image.row(y) + box.x0, box.x1 - box.x0, flip, high.data(), low.data());
    }
    reduce_tiles(high.data(), columns, tiles.high.row(row), higher);
    reduce_tiles(low.data(), columns, tiles.low.row(row), lower);
  }
  return tiles;
}

/// The extreme of each tile's 3 × 3 neighbourhood. With OpenCV's, which take longer to set up than
/// a window takes to search, tracking is 1.2 times as slow.
template <class Pick>
GreyImage spread(const GreyImage& tiles, Pick pick) {
  const int width = tiles.width;
  GreyImage result(width, tiles.height);
  std::vector<std::uint8_t> padded(width + 2);
  for (int y = 0; y < tiles.height; ++y) {
    const std::uint8_t* const above = tiles.row(std::max(y - 1, 0));
    const std::uint8_t* const own = tiles.row(y);
    const std::uint8_t* const below = tiles.row(std::min(y + 1, tiles.height - 1));
    std::uint8_t* const column = padded.data() + 1;
    std::uint8_t* const out = result.row(y);
    for (int x = 0; x < width; ++x) column[x] = pick(pick(above[x], own[x]), below[x]);
    column[-1] = column[0];
    column[width] = column[width - 1];
    for (int x = 0; x < width; ++x) out[x] = pick(pick(column[x - 1], column[x]), column[x + 1]);
  }
  return result;
}

/// Twice the range of a quiet tile, about 8 deviations of the noise; 0 with too few tiles to tell.
int noise_contrast(const Extremes& tiles) {
  if (tiles.high.pixels.size() < least_noise_tiles) return 0;
  std::vector<int> ranges;
  for (std::size_t i = 0; i < tiles.high.pixels.size();
       i += tiles.high.pixels.size() / noise_tiles) {
    ranges.push_back(tiles.high.pixels[i] - tiles.low.pixels[i]);
  }
  const auto quartile = ranges.begin() + std::ssize(ranges) / 4;
  std::ranges::nth_element(ranges, quartile);
  return 2 * *quartile;
}

void move_to_peak(const GreyImage& image, const Box& box, int peak_value, SpotSeed& seed) {
  const int count = std::min(tile, box.x1 - seed.x);
  for (;; ++seed.y) {
    const std::uint8_t* const row = image.row(seed.y) + seed.x;
    const std::uint8_t* const found = std::find(row, row + count, peak_value);
    if (found == row + count) continue;
    seed.x += static_cast<int>(found - row);
    return;
  }
}

}  // namespace

std::vector<SpotSeed> find_spot_seeds(const GreyImage& image, const SpotOptions& options,
                                      const std::optional<Window>& window) {
  const Box box = box_of(image, window);
  if (box.x1 <= box.x0 || box.y1 <= box.y0) return {};
  const std::uint8_t flip = options.polarity == Polarity::dark ? 255 : 0;
  const Extremes tiles = tile_extremes(image, box, flip);
  const Extremes near{spread(tiles.high, higher), spread(tiles.low, lower)};
  const int least = std::max({static_cast<int>(options.min_contrast), noise_contrast(tiles), 1});
  std::vector<SpotSeed> seeds;
  for (int y = 0; y < tiles.high.height; ++y) {
    for (int x = 0; x < tiles.high.width; ++x) {
      const int peak = tiles.high(x, y);
      const int contrast = peak - near.low(x, y);
      // A much brighter neighbour means that this tile holds only a spot's flank.
      if (contrast < least || 2 * (near.high(x, y) - peak) > contrast) continue;
      seeds.push_back({box.x0 + x * tile, box.y0 + y * tile, contrast, least});
    }
  }
  std::ranges::stable_sort(seeds, std::greater(), &SpotSeed::contrast);
  seeds.resize(std::min(seeds.size(), most_seeds));
  for (SpotSeed& seed : seeds) {
    const int peak = tiles.high((seed.x - box.x0) / tile, (seed.y - box.y0) / tile);
    move_to_peak(image, box, peak ^ flip, seed);
  }
  return seeds;
}

}  // namespace rigscope::camera
