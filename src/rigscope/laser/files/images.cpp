#include "rigscope/laser/files/images.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/image/board_detection.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope::laser {

GreyImage read_camera_image(const std::string& path, const Camera& camera) {
  FrameSequence frames = FrameSequence::of({.files = {path}, .as_stored = camera.as_stored});
  if (!frames.advance()) throw InputError(path + ": it holds no image");
  return frames.grey();
}

BoardImage find_board_in(const GreyImage& image, const std::string& name, std::size_t camera,
                         const LaserCalibrator& calibrator) {
  const Camera& owner = calibrator.rig().cameras[camera];
  if (owner.lens.size_known &&
      (image.width != owner.lens.width || image.height != owner.lens.height)) {
    throw InputError("{}: the image is {}x{}, but camera '{}' is calibrated at {}x{}", name,
                     image.width, image.height, owner.name, owner.lens.width, owner.lens.height);
  }
  return {camera, detect_board(image, calibrator.options().board)};
}

BoardImage read_board_image(const std::string& path, std::size_t camera,
                            const LaserCalibrator& calibrator) {
  const GreyImage image = read_camera_image(path, calibrator.rig().cameras[camera]);
  BoardImage found = find_board_in(image, path, camera, calibrator);
  found.path = path;
  found.preview = make_preview(image);
  return found;
}

std::string make_preview(const GreyImage& image) {
  constexpr int width = 480;
  constexpr int quality = 70;
  return encode_jpeg(shrink_to_width(image, width), quality);
}

}  // namespace rigscope::laser
