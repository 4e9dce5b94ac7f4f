#include "rigscope/report/figure.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/outline.hpp"

namespace rigscope {
namespace {

std::vector<double> copy(Figure::Values values) { return {values.begin(), values.end()}; }

Mark& add(Figure& figure, Mark::Kind kind, Style style, Figure::Values xs, Figure::Values ys) {
  if (style.colour.empty()) style.colour = palette(figure.colours_used++);
  return figure.marks.emplace_back(Mark{kind, std::move(style), copy(xs), copy(ys)});
}

Mark& add_box(Figure& figure, Mark::Kind kind, const Extent& extent) {
  return add(figure, kind, {.colour = ink}, std::array{extent.x0, extent.x1},
             std::array{extent.y0, extent.y1});
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    std::uint32_t word = 0;
    for (std::size_t i = 0; i < count; ++i) {
      word |= std::uint32_t{static_cast<unsigned char>(bytes[at + i])} << (16 - 8 * i);
    }
    for (std::size_t i = 0; i < 4; ++i) {
      text += i <= count ? digits[(word >> (18 - 6 * i)) & 63U] : '=';
    }
  }
  return text;
}

}  // namespace

std::string palette(std::size_t index) {
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                               "#e69f00", "#56b4e9", "#6f4e9c", "#7a6a00"};
  return colours.at(index % colours.size());
}

void Figure::line(Values xs, Values ys, Style style) {
  const auto runs = static_cast<std::size_t>(width);
  if (xs.size() <= 4 * runs) {
    add(*this, Mark::Kind::line, std::move(style), xs, ys);
    return;
  }
  Mark& mark = add(*this, Mark::Kind::line, std::move(style), {}, {});
  std::vector<std::size_t> kept = outline_indices(ys, runs / 2);
  if (!std::ranges::is_sorted(xs)) {  // A path, not a series: its extremes in x matter too.
    const std::vector<std::size_t> across = outline_indices(xs, 2 * runs);
    kept = outline_indices(ys, 2 * runs);
    kept.insert(kept.end(), across.begin(), across.end());
    std::ranges::sort(kept);
  }
  for (const std::size_t i : kept) {
    mark.x.push_back(xs[i]);
    mark.y.push_back(ys[i]);
  }
}

void Figure::segment(double x0, double y0, double x1, double y1, Style style) {
  line(std::array{x0, x1}, std::array{y0, y1}, std::move(style));
}

void Figure::points(Values xs, Values ys, Style style) {
  add(*this, Mark::Kind::points, std::move(style), xs, ys);
}

void Figure::band(Values xs, Values low, Values high, Style style) {
  Mark& mark = add(*this, Mark::Kind::band, std::move(style), {}, {});
  // Samples that share a pixel column merge into their envelope.
  const std::size_t run = std::max<std::size_t>(1, xs.size() / static_cast<std::size_t>(width));
  for (std::size_t i = 0; i < xs.size(); ++i) {
    if (i % run == 0) {
      mark.x.push_back(xs[i]);
      mark.y.push_back(low[i]);
      mark.extra.push_back(high[i]);
    }
    mark.y.back() = std::fmin(mark.y.back(), low[i]);
    mark.extra.back() = std::fmax(mark.extra.back(), high[i]);
  }
}

void Figure::error_bars(Values xs, Values low, Values high, Style style) {
  add(*this, Mark::Kind::error_bars, std::move(style), xs, low).extra = copy(high);
}

void Figure::polygon(Values xs, Values ys, Style style) {
  add(*this, Mark::Kind::area, std::move(style), xs, ys);
}

void Figure::histogram(Values edges, Values heights, Style style) {
  Mark& mark = add(*this, Mark::Kind::area, std::move(style), {}, {});
  for (std::size_t i = 0; i < edges.size(); ++i) {
    mark.x.insert(mark.x.end(), {edges[i], edges[i]});
    mark.y.insert(mark.y.end(), {i > 0 ? heights[i - 1] : 0, i < heights.size() ? heights[i] : 0});
  }
}

void Figure::ellipse(double centre_x, double centre_y, double var_x, double cov_xy, double var_y,
                     double sigmas, Style style) {
  // The Cholesky factor maps the unit circle onto the contour.
  const double a = std::sqrt(var_x);
  const double b = a > 0 ? cov_xy / a : 0;
  const double c = std::sqrt(std::max(0.0, var_y - b * b));
  Mark& mark = add(*this, Mark::Kind::line, std::move(style), {}, {});
  constexpr int sides = 32;
  for (int i = 0; i <= sides; ++i) {
    const double angle = 2 * pi * i / sides;
    mark.x.push_back(centre_x + sigmas * a * std::cos(angle));
    mark.y.push_back(centre_y + sigmas * (b * std::cos(angle) + c * std::sin(angle)));
  }
}

void Figure::span(double x0, double x1, Style style) {
  add(*this, Mark::Kind::span, std::move(style), std::array{x0, x1}, {});
}

void Figure::text(double at_x, double at_y, std::string content, std::string colour) {
  add(*this, Mark::Kind::text, {.colour = std::move(colour)}, std::array{at_x}, std::array{at_y})
      .content = std::move(content);
}

void Figure::image(std::string_view bytes, const Extent& extent) {
  const std::string type = bytes.starts_with("\x89PNG") ? "png" : "jpeg";
  add_box(*this, Mark::Kind::image, extent).content =
      "data:image/" + type + ";base64," + base64(bytes);
}

void Figure::heatmap(Values values, std::size_t columns, const Extent& extent, std::string label,
                     Values colour_range) {
  Mark& mark = add_box(*this, Mark::Kind::heatmap, extent);
  mark.extra = copy(values);
  mark.columns = columns;
  mark.colour_range = copy(colour_range);
  mark.content = std::move(label);
}

}  // namespace rigscope
