#pragma once

#include <array>
#include <string_view>

#include "rigscope/image/frames.hpp"

namespace rigscope {

/// Red, green and blue.
using MarkerColour = std::array<std::uint8_t, 3>;

/// From a name such as "orange", or "#ff8000". Throws InputError for a colour without a hue.
[[nodiscard]] MarkerColour parse_colour(std::string_view text);

/// An image in which things of the colour's hue are bright, and all else is dark: what to give an
/// ImageTracker for a coloured marker. The white core of an overexposed LED is filled in.
[[nodiscard]] GreyImage colour_likeness(const ColourImage& image, const MarkerColour& colour);

}  // namespace rigscope
