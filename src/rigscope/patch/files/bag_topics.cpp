#include "rigscope/patch/files/bag_topics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::patch {
namespace {

// An image topic, by its first message.
struct Topic {
  std::string name;
  std::string encoding;
  std::string frame_id;
  std::optional<Lens> lens;
  double baseline_px = 0;  // a stereo camera's offset times its focal length

  [[nodiscard]] bool is_called(std::initializer_list<const char*> words) const {
    return std::ranges::any_of(words, [text = lower_case(name)](const char* word) {
      return text.find(word) != std::string::npos;
    });
  }
  // RealSense's aligned_depth_to_color is range, and a Kinect's depth/ir is not.
  [[nodiscard]] bool is_range() const {
    const bool is_deep = encoding.find("16") != std::string::npos || encoding.starts_with("32f");
    return is_deep && is_called({"depth", "distance", "range", "xyz"}) && !is_auxiliary() &&
           !is_called({"amplitude", "intensity", "gray", "/ir/", "_ir/", "image_ir"});
  }
  [[nodiscard]] bool is_auxiliary() const {
    return is_called({"confidence", "noise", "disparity", "unit_vector"});
  }
};

// `name` may be empty, for all image topics.
std::vector<Topic> survey(const std::string& bag, const std::string& name) {
  struct Enough {};
  std::map<std::string, Topic> found;
  const auto note = [&](const ImageMessage& image) {
    found.try_emplace(image.topic,
                      Topic{image.topic, lower_case(image.encoding), image.frame_id, {}});
    if (!name.empty()) throw Enough();
  };
  std::vector<Topic> topics;
  try {
    read_sensor_messages(bag,
                         {.topics = name.empty() ? std::vector<std::string>() : std::vector{name},
                          .on_image = note});
  } catch (const Enough&) {  // NOLINT(bugprone-empty-catch): the rest of the bag is not needed
  }
  for (auto& [key, topic] : found) {
    const auto info = camera_info_for(bag, key);
    const bool rectified = info && is_rectified_topic(key) && info->p[0] > 0;
    if (rectified || (info && info->k[0] > 0)) {
      topic.lens = lens_of(*info, rectified);
      topic.baseline_px = info->p[3];
    }
    topics.push_back(topic);
  }
  return topics;
}

// Nothing if either has no calibration.
std::optional<bool> share_a_lens(const Topic& a, const Topic& b) {
  constexpr double alike = 1;  // px
  if (!a.lens || !b.lens) return std::nullopt;
  return std::max({std::abs(a.lens->fx - b.lens->fx), std::abs(a.lens->cx - b.lens->cx),
                   std::abs(a.lens->cy - b.lens->cy), std::abs(a.baseline_px - b.baseline_px)}) <
         alike;
}

// 0 to 3. Some drivers give registered topics two frames, and others give them two calibrations.
int evidence_of_registration(const Topic& a, const Topic& b) {
  return (share_a_lens(a, b).value_or(false) ? 2 : 0) + (a.frame_id == b.frame_id ? 1 : 0);
}

}  // namespace

void add_camera_info(VideoFiles& video) {
  std::vector<Topic> topics;
  for (const CameraSource& source : video.topics) {
    if (!source.open) continue;
    const std::string& message = source.files.front();  // BAG:TOPIC/STAMP
    const std::size_t colon = message.rfind(':');
    video.lists.push_back(message.substr(0, colon));
    topics.push_back(
        survey(video.lists.back(), message.substr(colon + 1, message.rfind('/') - colon - 1))
            .at(0));
  }
  // Range is registered to the intensity, so the intensity's lens is the better known.
  const auto calibrated =
      std::ranges::find_if(topics, [](auto& topic) { return topic.lens.has_value(); });
  if (calibrated != topics.end())
    video.camera = Camera{calibrated->frame_id.empty() ? calibrated->name : calibrated->frame_id,
                          *calibrated->lens,
                          {}};
  if (topics.size() < 2 || share_a_lens(topics[0], topics[1]).value_or(false)) return;
  const bool has_two_frames = topics[0].frame_id != topics[1].frame_id;
  const bool has_two_lenses = topics[0].lens && topics[1].lens;
  if (!has_two_frames && !has_two_lenses) return;
  const std::string doubt = fmt::format("{} and {} have different {}", topics[0].name,
                                        topics[1].name, has_two_lenses ? "calibrations" : "frames");
  if (has_two_frames && has_two_lenses) {
    throw InputError(
        "{} and frames, so they are not registered pixel for pixel. Record the driver's aligned "
        "depth, or use the depth camera's own infrared image, or one topic alone",
        doubt);
  }
  video.warnings.push_back(doubt + "; depths are wrong unless they are registered pixel for pixel");
}

VideoFiles list_bag(const std::string& bag) {
  const std::vector<Topic> topics = survey(bag, "");
  if (topics.empty()) throw InputError(bag + ": the bag has no images");
  if (topics.size() == 1) return topics[0].is_range() ? list_video("", bag) : list_video(bag, "");
  // Among equals: no projector's dots, no lossy compression, and z rather than a distance.
  const auto flaws = [](const Topic& topic) {
    return (topic.is_called({"infra", "/ir"}) ? 2 : 0) +
           (topic.is_called({"compressed", "distance"}) ? 1 : 0);
  };
  std::pair<int, int> best{0, 0};
  PerChannel<const Topic*> chosen{};
  std::vector<std::string> names;
  for (const Topic& range : topics) {
    names.push_back(range.name);
    for (const Topic& intensity : topics) {
      if (!range.is_range() || intensity.is_range() || intensity.is_auxiliary()) continue;
      const std::pair merit{evidence_of_registration(intensity, range),
                            -flaws(intensity) - flaws(range)};
      if (merit <= best) continue;
      best = merit;
      chosen = {&intensity, &range};
    }
  }
  if (chosen[0] == nullptr) {
    throw InputError(
        "{}: no range topic shares its frame or calibration with an intensity topic. Name topics "
        "as in --range {}:TOPIC and --intensity; the bag has {}",
        bag, bag, list_some(names, 20));
  }
  VideoFiles video = list_video(bag + ":" + chosen[0]->name, bag + ":" + chosen[1]->name);
  if (topics.size() > 2) {
    video.warnings.push_back(fmt::format(
        "of the bag's {} image topics, {} and {} were used; --intensity and --range choose others",
        topics.size(), chosen[0]->name, chosen[1]->name));
  }
  if (chosen[1]->is_called({"distance"}))
    video.warnings.push_back(chosen[1]->name +
                             " is probably the distance along the ray, which needs --along-ray");
  return video;
}

}  // namespace rigscope::patch
