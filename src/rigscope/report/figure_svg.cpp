#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/report/axis_scale.hpp"
#include "rigscope/report/figure.hpp"

namespace rigscope {
namespace {

using namespace report;

using Kind = Mark::Kind;
constexpr double character_width = 7.2;  // Pixels; generous for a 12 px sans-serif font.
constexpr double legend_row_height = 18;
constexpr double fill_opacity = 0.25;

double text_width(std::string_view text) {
  return character_width * static_cast<double>(character_count(text));
}

std::string text_element(double x, double y, std::string_view text, std::string_view attributes) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes,
                     escape_markup(text));
}

std::string stroke(const std::string& path, const Style& style) {
  return fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{:g}" opacity="{:g}"{}/>)", path,
                     escape_markup(style.colour), style.size, style.opacity,
                     style.dashed ? R"( stroke-dasharray="5 5")" : "");
}

std::string fill(const std::string& path, const std::string& colour, double opacity = 1) {
  return fmt::format(R"(<path d="{}" fill="{}" opacity="{:g}"/>)", path, escape_markup(colour),
                     opacity);
}

std::string dots(const std::string& path, Style style) {
  style.size *= 2;  // A round cap on a stroke of no length is a disc.
  style.dashed = false;
  return stroke(path, style);
}

std::string box(double x0, double y0, double x1, double y1) {
  return fmt::format("M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z", x0, y0, x1, y1, x0);
}

/// Dark purple through green to yellow, rising steadily in lightness.
std::string heat_colour(double fraction) {
  constexpr std::array<std::array<double, 3>, 5> stops{
      {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};
  const double position = std::clamp(fraction, 0.0, 0.9999) * (stops.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  std::string colour = "#";
  for (std::size_t i = 0; i < 3; ++i) {
    colour += fmt::format("{:02x}", std::lround(std::lerp(stops[below][i], stops[below + 1][i],
                                                          position - std::floor(position))));
  }
  return colour;
}

Moments colour_range(const Mark& mark) {
  std::vector<double> values = mark.extra;
  values.insert(values.end(), mark.colour_range.begin(), mark.colour_range.end());
  return moments(values);
}

bool fills_plot(const Mark& mark) { return mark.kind == Kind::image || mark.kind == Kind::heatmap; }

AxisScale make_scale(const Figure& figure, bool vertical) {
  std::vector<double> values;
  for (const Mark& mark : figure.marks) {
    const std::vector<double>& own = vertical ? mark.y : mark.x;
    values.insert(values.end(), own.begin(), own.end());
    if (vertical && mark.kind != Kind::heatmap) {
      values.insert(values.end(), mark.extra.begin(), mark.extra.end());
    }
  }
  const double margin = std::ranges::any_of(figure.marks, fills_plot) ? 0 : vertical ? 0.05 : 0.025;
  return {vertical ? figure.y : figure.x, values, margin};
}

/// A value with the unit that its axis's label ends in, as in "time (s)"; or else its tick's text.
std::string axis_value(const Axis& axis, double value, int digits) {
  const auto tick = std::ranges::find(axis.ticks, value, &std::pair<double, std::string>::first);
  if (tick != axis.ticks.end() && !tick->second.empty()) return tick->second;
  const std::size_t open = axis.label.find(" (");
  const bool has_unit = open != std::string::npos && axis.label.ends_with(')');
  return format_quantity(
      value, has_unit ? axis.label.substr(open + 2, axis.label.size() - open - 3) : "", digits);
}

class Painter {
 public:
  explicit Painter(const Figure& figure)
      : figure_(figure),
        x_(make_scale(figure, false)),
        y_(make_scale(figure, true)),
        top_(figure.title.empty() ? 12 : 30),
        bottom_(figure.height - 42),
        right_(figure.width - 18) {
    y_.place(bottom_, top_);
    double widest = 2 * character_width;
    for (const auto& tick : y_.ticks(42)) widest = std::max(widest, text_width(tick.second));
    left_ = 30 + widest + (figure.equal_scale ? character_width : 0);
    x_.place(left_, right_);
    if (figure.equal_scale) {
      const double units = std::max(x_.units_per_pixel(), y_.units_per_pixel());
      x_.set_units_per_pixel(units);
      y_.set_units_per_pixel(units);
    }
  }

  [[nodiscard]] std::string paint() const {
    std::string marks;
    for (const Mark& mark : figure_.marks) marks += paint_mark(mark);
    marks += hover_targets();
    double height = figure_.height;
    const std::string key = legend(height) + colour_bars(height);
    // The inner svg element clips the marks without needing an id that is unique in the page.
    const std::string plot = fmt::format(
        R"(<svg x="{0:.1f}" y="{1:.1f}" width="{2:.1f}" height="{3:.1f}" viewBox="{0:.1f} {1:.1f} {2:.1f} {3:.1f}">{4}</svg>)",
        left_, top_, right_ - left_, bottom_ - top_, marks);
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{0}" width="{1}" height="{2}" viewBox="0 0 {1} {2}" )"
        R"(font-family="Helvetica,Arial,sans-serif" font-size="12" fill="none" stroke-linecap="round" stroke-linejoin="round">)"
        R"({3}{4}{5}<g fill="{6}">{7}</g>{8}</svg>)",
        escape_markup(figure_.title), figure_.width, height,
        fill(box(0, 0, figure_.width, height), "#fff"), grid(), plot, ink, labels(), key);
  }

 private:
  [[nodiscard]] std::string grid() const {
    std::array<std::string, 2> lines;  // Labelled, and minor.
    for (const auto& [value, label] : x_.ticks(75)) {
      lines[label.empty() ? 1 : 0] += fmt::format("M{:.1f} {}V{}", x_.pixel(value), top_, bottom_);
    }
    for (const auto& [value, label] : y_.ticks(42)) {
      lines[label.empty() ? 1 : 0] +=
          fmt::format("M{:.1f} {:.1f}H{}", left_, y_.pixel(value), right_);
    }
    return stroke(lines[1], {.colour = "#f0f1f3", .size = 1}) +
           stroke(lines[0], {.colour = "#dfe2e6", .size = 1}) +
           stroke(box(left_, top_, right_, bottom_), {.colour = faint_ink, .size = 1});
  }

  [[nodiscard]] std::string labels() const {
    constexpr std::string_view centred = R"(text-anchor="middle")";
    const double title_size =
        std::min(13.0, 10.5 * figure_.width / (text_width(figure_.title) + 1));
    std::string out = text_element((left_ + right_) / 2, bottom_ + 35, figure_.x.label, centred);
    out += text_element(-(top_ + bottom_) / 2, 14, figure_.y.label,
                        R"svg(text-anchor="middle" transform="rotate(-90)")svg");
    out += text_element(
        figure_.width / 2.0, 19, figure_.title,
        fmt::format(R"({} font-weight="bold" font-size="{:.1f}")", centred, title_size));
    double last_pixel = -infinity;
    double last_width = 0;
    for (const auto& [value, label] : x_.ticks(75)) {
      const double width = text_width(label);
      const double pixel = std::min(x_.pixel(value), figure_.width - width / 2);
      if (label.empty() || std::abs(pixel - last_pixel) < (width + last_width) / 2 + 4) continue;
      out += text_element(pixel, bottom_ + 16, label, centred);
      last_pixel = pixel;
      last_width = width;
    }
    for (const auto& [value, label] : y_.ticks(42)) {
      if (label.empty()) continue;
      out += text_element(left_ - 6, y_.pixel(value) + 4, label, R"(text-anchor="end")");
    }
    return out;
  }

  /// Entries flow in rows under the plot, where they cannot cover data.
  [[nodiscard]] std::string legend(double& height) const {
    std::string out;
    std::vector<std::string_view> shown;
    double x = infinity;
    for (const Mark& mark : figure_.marks) {
      const Style& style = mark.style;
      if (style.label.empty() || std::ranges::find(shown, style.label) != shown.end()) continue;
      shown.emplace_back(style.label);
      const double width = 36 + 0.9 * text_width(style.label);
      if (x + width > figure_.width + 10) {
        x = 28;
        height += legend_row_height;
      }
      const double y = height - 10;
      if (mark.kind == Kind::points) {
        out += dots(fmt::format("M{} {}h0", x + 9, y), {.colour = style.colour, .size = 3});
      } else if (mark.kind == Kind::line || mark.kind == Kind::error_bars) {
        out += stroke(fmt::format("M{} {}h17", x, y),
                      {.colour = style.colour, .size = 2, .dashed = style.dashed});
      } else {
        out += fill(box(x, y - 5, x + 18, y + 5), style.colour, fill_opacity);
      }
      out += text_element(x + 23, y + 4, style.label, fmt::format(R"(fill="{}")", ink));
      x += width;
    }
    return out;
  }

  [[nodiscard]] std::string colour_bars(double& height) const {
    std::string out;
    for (const Mark& mark : figure_.marks) {
      if (mark.kind != Kind::heatmap) continue;
      const Moments range = colour_range(mark);
      constexpr int steps = 32;
      const double step = (right_ - left_) / steps;
      for (int i = 0; i < steps; ++i) {
        out += fill(box(left_ + i * step, height + 2, left_ + (i + 1) * step + 0.5, height + 12),
                    heat_colour((i + 0.5) / steps));
      }
      height += 32;
      const auto caption = [&](double x, const std::string& text, std::string_view anchor) {
        out += text_element(x, height - 6, text,
                            fmt::format(R"(fill="{}" text-anchor="{}")", ink, anchor));
      };
      caption(left_, format_number(range.min), "start");
      caption((left_ + right_) / 2, mark.content, "middle");
      caption(right_, format_number(range.max), "end");
    }
    return out;
  }

  /// Empty for a point that cannot be shown.
  [[nodiscard]] std::string at(double x, double y) const {
    const double across = x_.pixel(x);
    const double down = y_.pixel(y);
    if (std::isnan(across) || std::isnan(down)) return "";
    return fmt::format("{:g} {:g}", std::round(across * 10) / 10, std::round(down * 10) / 10);
  }

  /// An interval's edge at zero or infinity runs off the plot rather than vanishing.
  [[nodiscard]] std::string edge_at(double x, double y) const {
    return at(x, std::clamp(y, figure_.y.log ? 1e-290 : -1e290, 1e290));
  }

  [[nodiscard]] std::string polyline(const Mark& mark) const {
    std::string path;
    std::string previous;
    for (std::size_t i = 0; i < mark.x.size(); ++i) {
      const std::string point = at(mark.x[i], mark.y[i]);
      if (!point.empty() && point != previous) {
        path += previous.empty() || mark.kind == Kind::points ? "M" + point + "h0" : "L" + point;
      }
      previous = point;
    }
    return path;
  }

  [[nodiscard]] std::string intervals(const Mark& mark) const {
    std::string path;
    std::vector<std::string> upper_edge;
    for (std::size_t i = 0; i <= mark.x.size(); ++i) {
      const std::string low = i < mark.x.size() ? edge_at(mark.x[i], mark.y[i]) : "";
      const std::string high = low.empty() ? "" : edge_at(mark.x[i], mark.extra[i]);
      if (!high.empty()) {
        path += (upper_edge.empty() ? "M" : "L") + low;
        upper_edge.push_back(high);
      }
      if (high.empty() || mark.kind == Kind::error_bars) {
        for (; !upper_edge.empty(); upper_edge.pop_back()) path += "L" + upper_edge.back();
      }
    }
    return path;
  }

  [[nodiscard]] std::string heatmap(const Mark& mark) const {
    if (mark.columns == 0) return "";
    constexpr int shades = 32;  // Cells of one shade share a path, which keeps the page small.
    std::array<std::string, shades> paths;
    const Moments range = colour_range(mark);
    const std::size_t rows = mark.extra.size() / mark.columns;
    const auto edge = [](const AxisScale& scale, const std::vector<double>& ends, std::size_t index,
                         std::size_t count) {
      return std::lerp(scale.pixel(ends[0]), scale.pixel(ends[1]),
                       static_cast<double>(index) / static_cast<double>(count));
    };
    for (std::size_t i = 0; i < rows * mark.columns; ++i) {
      if (!std::isfinite(mark.extra[i])) continue;
      const double fraction = (mark.extra[i] - range.min) / (range.max - range.min);
      const std::size_t row = i / mark.columns;
      const std::size_t column = i % mark.columns;
      paths.at(fraction > 0 ? std::min(shades - 1, static_cast<int>(fraction * shades)) : 0) +=
          box(edge(x_, mark.x, column, mark.columns), edge(y_, mark.y, row, rows),
              edge(x_, mark.x, column + 1, mark.columns), edge(y_, mark.y, row + 1, rows));
    }
    std::string out = R"(<g shape-rendering="crispEdges">)";
    for (int i = 0; i < shades; ++i) out += fill(paths.at(i), heat_colour((i + 0.5) / shades));
    return out + "</g>";
  }

  [[nodiscard]] std::string image(const Mark& mark) const {
    const auto [x0, x1] = std::minmax({x_.pixel(mark.x[0]), x_.pixel(mark.x[1])});
    const auto [y0, y1] = std::minmax({y_.pixel(mark.y[0]), y_.pixel(mark.y[1])});
    return fmt::format(
        R"(<image x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" preserveAspectRatio="none" href="{}"/>)",
        x0, y0, x1 - x0, y1 - y0, mark.content);
  }

  /// Beside its point, on the side with more room, with a halo that keeps it legible.
  [[nodiscard]] std::string annotation(const Mark& mark) const {
    if (at(mark.x[0], mark.y[0]).empty()) return "";
    const double x = x_.pixel(mark.x[0]);
    const bool leftwards = x + text_width(mark.content) + 5 > right_;
    return text_element(
        x + (leftwards ? -5 : 5), std::max(y_.pixel(mark.y[0]) - 5, top_ + 13), mark.content,
        fmt::format(
            R"(fill="{}" text-anchor="{}" stroke="#fff" stroke-width="3" paint-order="stroke")",
            escape_markup(mark.style.colour), leftwards ? "end" : "start"));
  }

  /// Unseen discs whose titles a browser shows on hover, with no script. Each cell of a grid has at
  /// most one, and the grid is the coarser the more there is to show, to keep the page small.
  [[nodiscard]] std::string hover_targets() const {
    constexpr std::size_t most = 100;
    std::vector<std::pair<const Mark*, std::size_t>> chosen;
    double cell = 6;  // Pixels.
    do {
      cell *= 1.4;
      chosen = one_point_a_cell(cell);
    } while (chosen.size() > most);
    std::string out;
    for (const auto& [mark, i] : chosen) {
      std::string text = axis_value(figure_.y, mark->y[i], 4);
      for (const Mark& other : figure_.marks) {
        if ((other.kind == Kind::band || other.kind == Kind::error_bars) &&
            other.style.colour == mark->style.colour && other.x == mark->x)
          text +=
              fmt::format(" ({} to {})", format_number(other.y[i]), format_number(other.extra[i]));
      }
      text = fmt::format("{}{}{} at {}", mark->style.label, mark->style.label.empty() ? "" : ": ",
                         text, axis_value(figure_.x, mark->x[i], 5));
      out += fmt::format(R"(<circle cx="{:.0f}" cy="{:.0f}" r="{:.0f}"><title>{}</title></circle>)",
                         x_.pixel(mark->x[i]), y_.pixel(mark->y[i]), std::min(0.7 * cell, 12.0),
                         escape_markup(text));
    }
    return R"(<g class="values" pointer-events="all">)" + out + "</g>";
  }

  /// Points come before lines, and lines before dashed ones, which get fewer.
  [[nodiscard]] std::vector<std::pair<const Mark*, std::size_t>> one_point_a_cell(
      double cell) const {
    std::vector<std::pair<const Mark*, std::size_t>> chosen;
    std::set<std::pair<long, long>> taken;
    for (const int turn : {0, 1, 2}) {
      for (const Mark& mark : figure_.marks) {
        const int own = mark.kind == Kind::points ? 0
                        : mark.kind != Kind::line ? -1
                        : mark.style.dashed       ? 2
                                                  : 1;
        for (std::size_t i = 0; own == turn && i < mark.x.size(); ++i) {
          const double across = x_.pixel(mark.x[i]);
          const double down = y_.pixel(mark.y[i]);
          const bool is_shown =
              across >= left_ && across <= right_ && down >= top_ && down <= bottom_;
          const bool is_due = turn < 2 || i % 3 == 0;
          if (is_shown && is_due &&
              taken.emplace(std::lround(across / cell), std::lround(down / cell)).second)
            chosen.emplace_back(&mark, i);
        }
      }
    }
    return chosen;
  }

  [[nodiscard]] std::string paint_mark(const Mark& mark) const {
    const Style& style = mark.style;
    switch (mark.kind) {
      case Kind::line:
        return stroke(polyline(mark), style);
      case Kind::points:
        return dots(polyline(mark), style);
      case Kind::band:
        return fill(intervals(mark), style.colour, fill_opacity * style.opacity);
      case Kind::error_bars:
        return stroke(intervals(mark), style);
      case Kind::area:
        return fill(polyline(mark), style.colour, fill_opacity * style.opacity) +
               stroke(polyline(mark),
                      {.colour = style.colour, .size = 1, .opacity = style.opacity});
      case Kind::span: {
        const double from = x_.pixel(mark.x[0]);
        if (std::isnan(from)) return "";
        return fill(box(from, top_, std::max(from + 2, x_.pixel(mark.x[1])), bottom_), style.colour,
                    fill_opacity * style.opacity);
      }
      case Kind::text:
        return annotation(mark);
      case Kind::image:
        return image(mark);
      case Kind::heatmap:
        return heatmap(mark);
    }
    return "";
  }

  const Figure& figure_;
  AxisScale x_;
  AxisScale y_;
  double top_;
  double bottom_;
  double right_;
  double left_ = 0;
};

}  // namespace

std::string Figure::svg() const { return Painter(*this).paint(); }

}  // namespace rigscope
