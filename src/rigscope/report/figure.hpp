#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace rigscope {

struct Axis {
  std::string label;  ///< With its unit: "time (s)".
  bool log = false;
  std::optional<double> min;  ///< Unset limits follow the data.
  std::optional<double> max;
  bool reversed = false;                              ///< As for an image's rows.
  std::vector<std::pair<double, std::string>> ticks;  ///< Replaces the automatic ones.
};

struct Style {
  std::string label;   ///< Its legend entry; empty for none.
  std::string colour;  ///< Empty takes the palette's next colour.
  double size = 1.6;   ///< Line width, or point radius, in pixels.
  bool dashed = false;
  double opacity = 1;
};

/// Colours that stay distinct for colour-blind readers (Okabe and Ito); they repeat after eight.
[[nodiscard]] std::string palette(std::size_t index);
inline constexpr const char* ink = "#222222";
inline constexpr const char* faint_ink = "#8a8f98";
inline constexpr const char* alarm_ink = "#d7191c";

/// One thing drawn, in data coordinates. Make these with Figure's functions.
struct Mark {
  enum class Kind { line, points, band, error_bars, area, span, text, image, heatmap };
  Kind kind;
  Style style;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> extra;         ///< Upper edges, or a heatmap's values.
  std::string content;               ///< Text, or an image's data URL.
  std::size_t columns = 0;           ///< Of a heatmap.
  std::vector<double> colour_range;  ///< Values that its colour bar must also reach.
};

/// Collects the x and y that a figure's functions take.
struct Coordinates {
  std::vector<double> x;
  std::vector<double> y;

  void add(double at_x, double at_y) {
    x.push_back(at_x);
    y.push_back(at_y);
  }
};

struct Extent {
  double x0, y0, x1, y1;
};

/// A plot with two axes. Values that an axis cannot show (NaN; zero on a log axis) are left out,
/// and break a line.
struct Figure {
  using Values = std::span<const double>;

  std::string title;
  Axis x;
  Axis y;
  int width = 560;  ///< Pixels, the legend aside. Above 800, a figure takes a whole row.
  int height = 340;
  bool equal_scale = false;  ///< One unit is equally long on both axes.
  std::vector<Mark> marks;
  std::size_t colours_used = 0;

  /// A long series is thinned to what the pixels can show, keeping its extremes.
  void line(Values xs, Values ys, Style style = {});
  void segment(double x0, double y0, double x1, double y1, Style style = {});
  void points(Values xs, Values ys, Style style = {});
  void band(Values xs, Values low, Values high, Style style = {});
  void error_bars(Values xs, Values low, Values high, Style style = {});
  void polygon(Values xs, Values ys, Style style = {});
  /// Bars between `edges`, of which there is one more than `heights`.
  void histogram(Values edges, Values heights, Style style = {});
  /// The contour of a 2D covariance at `sigmas` deviations (2.448 holds 95%).
  void ellipse(double centre_x, double centre_y, double var_x, double cov_xy, double var_y,
               double sigmas, Style style = {});
  /// Shades from x0 to x1 over the whole height.
  void span(double x0, double x1, Style style = {});
  void text(double at_x, double at_y, std::string content, std::string colour = ink);
  /// An encoded PNG or JPEG.
  void image(std::string_view bytes, const Extent& extent);
  /// Values row by row, the first at (x0, y0), with a colour bar. NaN stays blank.
  /// Heatmaps share their colours if `colour_range` spans the values of all.
  void heatmap(Values values, std::size_t columns, const Extent& extent, std::string label,
               Values colour_range = {});

  /// A complete SVG document, which can also stand inside HTML.
  [[nodiscard]] std::string svg() const;
};

}  // namespace rigscope
