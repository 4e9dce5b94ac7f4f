#include "rigscope/camera/detect/colour.hpp"

#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <memory>

#include "rigscope/core/error.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope {
namespace {

/// The plane across the grey axis, in which a pure primary is 255 from the origin.
Eigen::Vector2f chroma_of(const MarkerColour& c) {
  return {c[0] - 0.5F * static_cast<float>(c[1] + c[2]), 0.866F * static_cast<float>(c[1] - c[2])};
}

}  // namespace

MarkerColour parse_colour(std::string_view text) {
  constexpr float least_chroma = 20;  // Less is within the errors of white balance.
  constexpr std::pair<std::string_view, std::string_view> names[]{
      {"red", "ff0000"},    {"orange", "ff8000"},  {"yellow", "ffff00"},
      {"green", "00ff20"},  {"cyan", "00ffff"},    {"blue", "0040ff"},
      {"purple", "8000ff"}, {"magenta", "ff00ff"}, {"pink", "ff0080"}};
  const std::string lower = lower_case(text);
  std::string_view digits = std::string_view(lower).substr(lower.starts_with('#') ? 1 : 0);
  for (const auto& [name, code] : names) digits = lower == name ? code : digits;
  unsigned code = 0;
  const char* const first = std::to_address(digits.begin());
  const char* const end = first + digits.size();
  const bool is_code = digits.size() == 6 && std::from_chars(first, end, code, 16).ptr == end;
  const MarkerColour colour{static_cast<std::uint8_t>(code >> 16U),
                            static_cast<std::uint8_t>(code >> 8U), static_cast<std::uint8_t>(code)};
  if (!is_code || chroma_of(colour).norm() < least_chroma) {
    throw InputError(
        "give red, orange, yellow, green, cyan, blue, purple, magenta, pink, or a code with a hue "
        "such as ff8000; for a white or black marker, use --polarity");
  }
  return colour;
}

GreyImage colour_likeness(const ColourImage& image, const MarkerColour& colour) {
  constexpr float off_hue_cost = 1;  // A hue 45° away counts for nothing.
  constexpr int blown_level = 200;   // In all three channels.
  const Eigen::Vector2f hue = chroma_of(colour).normalized();
  GreyImage likeness(image.width, image.height);
  GreyImage blown(image.width, image.height);
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    const Eigen::Vector2f chroma = chroma_of(image.pixels[i]);
    const float off = std::abs(chroma.x() * hue.y() - chroma.y() * hue.x());
    likeness.pixels[i] =
        static_cast<std::uint8_t>(std::clamp(chroma.dot(hue) - off_hue_cost * off, 0.0F, 255.0F));
    blown.pixels[i] = std::ranges::min(image.pixels[i]) >= blown_level ? 255 : 0;
  }
  image::opencv::prepare();
  const int core_px = std::max(9, image.width / 50) | 1;
  cv::Mat closed;
  cv::morphologyEx(image::opencv::view(likeness), closed, cv::MORPH_CLOSE,
                   cv::Mat::ones(core_px, core_px, CV_8U));
  closed.copyTo(image::opencv::view(likeness), image::opencv::view(blown));
  return likeness;
}

}  // namespace rigscope
