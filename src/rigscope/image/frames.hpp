#pragma once

#include "rigscope/image/image.hpp"

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace rigscope {

namespace image {
class FrameReader;
}

/// Red, green and blue.
using ColourImage = Raster<std::array<std::uint8_t, 3>>;

/// One camera's image files in order, its one video, or a bag's topic.
struct CameraSource {
  std::string name;
  /// For a topic, a name for each message that ends in its stamp; they are not files.
  std::vector<std::string> files;
  std::function<std::unique_ptr<image::FrameReader>()> open;  ///< Set for a topic.
  bool as_stored = false;                                     ///< Ignores rotation tags.

  /// For `const auto& [name, files] = source`.
  template <std::size_t index>
  [[nodiscard]] auto& get() const {
    return std::get<index>(std::tie(name, files));
  }
  template <std::size_t index>
  [[nodiscard]] auto& get() {
    return std::get<index>(std::tie(name, files));
  }
};

/// True for the extensions of common video containers.
[[nodiscard]] bool is_video_file(const std::string& path);

/// True for the extensions of the image formats that can be read.
[[nodiscard]] bool is_image_file(const std::string& path);

/// Frames from image files, a video, a TIFF's pages or a bag's topic, read one at a time.
///
///     FrameSequence frames(expand_pattern("left/*.png"));
///     while (frames.advance()) { use(frames.grey()); }
class FrameSequence {
 public:
  /// Image files in order, or one video, with the pixels as stored. Throws InputError when the
  /// video cannot be opened.
  explicit FrameSequence(std::vector<std::string> files);
  /// Turns the frames as their rotation tag says, as viewers do. Photos whose tags differ stay as
  /// stored, because they come from one sensor.
  [[nodiscard]] static FrameSequence of(const CameraSource& source);
  FrameSequence(FrameSequence&&) noexcept;
  FrameSequence& operator=(FrameSequence&&) noexcept;
  FrameSequence(const FrameSequence&) = delete;
  FrameSequence& operator=(const FrameSequence&) = delete;
  ~FrameSequence();

  /// Moves to the next frame (at first, to frame 0). False at the end.
  bool advance();
  /// The current frame. Throws InputError, naming it, when it cannot be decoded; the sequence can
  /// still advance. Deeper images keep one mapping to grey levels for as long as they fit it.
  [[nodiscard]] GreyImage grey() const;
  [[nodiscard]] ColourImage colour() const;
  [[nodiscard]] FloatImage full_depth() const;
  /// As full_depth, for a range image: z of an XYZ image, and NaN for the largest count. Throws
  /// InputError for depth that is drawn in colours.
  [[nodiscard]] FloatImage range() const;
  /// Metres per count, where the source states it.
  [[nodiscard]] std::optional<double> range_unit_m() const;
  /// The current frame's own stamp: a video's from its start, or a message's header stamp.
  [[nodiscard]] std::optional<double> time_s() const;
  /// The current file, or "VIDEO frame N", for messages.
  [[nodiscard]] std::string frame_name() const;
  /// How many frames the video's time stamps say were dropped just before the current one.
  [[nodiscard]] int dropped_before() const;
  /// What the user should know about the frames read so far.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// Whether one file holds all the frames.
  [[nodiscard]] bool is_video() const;
  /// The image files, or the one video file.
  [[nodiscard]] const std::vector<std::string>& files() const { return files_; }
  /// The number of frames. For a video it is the container's claim, which may be wrong or 0.
  [[nodiscard]] std::size_t size() const;
  /// A video's frame rate.
  [[nodiscard]] std::optional<double> rate_hz() const;

 private:
  struct State;
  FrameSequence(std::vector<std::string> files, std::unique_ptr<image::FrameReader> reader);

  std::vector<std::string> files_;
  std::unique_ptr<State> state_;
};

}  // namespace rigscope

template <>
struct std::tuple_size<rigscope::CameraSource> : std::integral_constant<std::size_t, 2> {};
template <std::size_t index>
struct std::tuple_element<index, rigscope::CameraSource>
    : std::tuple_element<index, std::tuple<std::string, std::vector<std::string>>> {};
