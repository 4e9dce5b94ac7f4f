#include "rigscope/camera/files/bag_images.hpp"

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "rigscope/camera/files/image_messages.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frame_reader.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope {
namespace {

/// Thrown from a callback to leave the rest of a bag unread.
struct EnoughRead {};

/// A bag pushes its messages and a FrameSequence pulls them, so the bag is read by a thread that
/// waits inside its callback while the message is in use.
class TopicFrames : public image::FrameReader {
 public:
  TopicFrames(const std::string& bag, const std::string& topic)
      : thread_([this, bag, topic] { stream(bag, topic); }) {}
  TopicFrames(const TopicFrames&) = delete;
  TopicFrames& operator=(const TopicFrames&) = delete;
  TopicFrames(TopicFrames&&) = delete;
  TopicFrames& operator=(TopicFrames&&) = delete;
  ~TopicFrames() override {
    change([&] { is_closing_ = true; });
    thread_.join();
  }

  bool advance(std::size_t index) override {
    change([&] { wanted_ = index; });
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return offered_ > index || has_ended_; });
    if (failure_) std::rethrow_exception(failure_);
    if (has_ended_) return false;
    time_s = 1e-9 * static_cast<double>(message_->stamp_ns);
    // ROS's depth images (REP 118) are millimetres in 16 bits, or metres in floats.
    const std::string encoding = lower_case(message_->encoding);
    if (encoding.starts_with("16uc1")) range_unit_m = 1e-3;
    if (encoding.starts_with("32f")) range_unit_m = 1;
    return true;
  }

  cv::Mat picture(const std::string& name) override {
    if (has_ended_ || message_ == nullptr) throw InputError(name + ": the topic has ended");
    return camera::picture_of(*message_);
  }

 private:
  void change(const std::function<void()>& state) {
    const std::scoped_lock lock(mutex_);
    state();
    changed_.notify_all();
  }

  void offer(const ImageMessage& message) {
    std::unique_lock lock(mutex_);
    message_ = &message;
    ++offered_;
    changed_.notify_all();
    changed_.wait(lock, [&] { return wanted_ >= offered_ || is_closing_; });
    if (is_closing_) throw EnoughRead();
  }

  void stream(const std::string& bag, const std::string& topic) {
    std::exception_ptr failure;
    try {
      with_threads(1, [&] {
        read_sensor_messages(
            bag, {.topics = {topic}, .on_image = [&](const ImageMessage& image) { offer(image); }});
      });
    } catch (...) {
      failure = std::current_exception();
    }
    change([&] {
      failure_ = failure;
      has_ended_ = true;
    });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const ImageMessage* message_ = nullptr;
  std::size_t offered_ = 0;
  std::size_t wanted_ = 0;
  bool is_closing_ = false;
  bool has_ended_ = false;
  std::exception_ptr failure_;
  std::thread thread_;  ///< Last, so that it starts when the rest is ready.
};

/// What a CameraSource keeps of its topic.
struct TopicOpener {
  std::string bag;
  std::string topic;
  std::size_t messages = 0;
  std::vector<std::string> warnings;

  std::unique_ptr<image::FrameReader> operator()() const {
    auto reader = std::make_unique<TopicFrames>(bag, topic);
    reader->size = messages;
    reader->warnings = warnings;
    return reader;
  }
};

}  // namespace

GreyImage decode_grey_image(const ImageMessage& message) {
  return image::opencv::grey_from(camera::picture_of(message));
}

std::optional<CameraSource> find_bag_frames(const std::string& text) {
  const std::size_t colon = is_bag(text) ? text.size() : text.rfind(':');
  const std::string bag = text.substr(0, colon);
  if (colon == std::string::npos || !is_bag(bag)) return std::nullopt;
  std::map<std::string, std::vector<std::int64_t>> stamps;
  SensorCallbacks callbacks{.on_image = [&](const ImageMessage& image) {
    stamps[image.topic].push_back(image.stamp_ns);
  }};
  if (colon + 1 < text.size()) callbacks.topics = {text.substr(colon + 1)};
  const BagSummary summary = read_sensor_messages(bag, callbacks);
  if (stamps.size() != 1) {
    std::vector<std::string> topics;
    for (const BagTopic& topic : summary.topics) {
      if (topic.type.ends_with("Image") && topic.messages > 0) topics.push_back(topic.name);
    }
    if (topics.empty()) throw InputError("{}: the bag has no images", bag);
    throw InputError("{}: name one image topic, as in {}:{}; the bag has {}", text, bag,
                     topics.front(), list_some(topics, 20));
  }
  const auto& [topic, times] = *stamps.begin();
  CameraSource source;
  for (const std::int64_t stamp : times) {
    source.files.push_back(fmt::format("{}:{}/{}", bag, topic, stamp));
  }
  TopicOpener opener{bag, topic, times.size()};
  for (const std::string& warning : summary.warnings)
    opener.warnings.push_back(bag + ": " + warning);
  source.open = std::move(opener);
  return source;
}

std::optional<CameraInfoMessage> camera_info_for(const std::string& bag,
                                                 const std::string& image_topic) {
  // It is the image's sibling, and image_transport's compressed topics lie one level further down.
  std::string image = image_topic.starts_with('/') ? image_topic : "/" + image_topic;
  if (image.ends_with("/compressed") || image.ends_with("/compressedDepth")) {
    image.erase(image.rfind('/'));
  }
  // The RealSense viewer records NAME/image/data beside NAME/info/camera_info.
  if (image.ends_with("/image/data")) image.replace(image.rfind("/image/"), image.size(), "/info/");
  const std::string sibling = image.substr(0, image.rfind('/')) + "/camera_info";
  std::optional<CameraInfoMessage> found;
  const auto keep = [&](const CameraInfoMessage& info) {
    if (info.topic != sibling && "/" + info.topic != sibling) return;
    found = info;
    throw EnoughRead();
  };
  try {
    read_sensor_messages(bag, {.on_camera_info = keep});
  } catch (const EnoughRead&) {
    return found;
  }
  return std::nullopt;
}

std::optional<CameraInfoMessage> camera_info_for(const CameraSource& source) {
  const auto* opener = source.open.target<TopicOpener>();
  return opener != nullptr ? camera_info_for(opener->bag, opener->topic) : std::nullopt;
}

bool is_rectified_topic(const std::string& topic) {
  return topic.find("image_rect") != std::string::npos;
}

Lens lens_of(const CameraInfoMessage& info, bool rectified) {
  const auto at = [&](std::size_t row, std::size_t column) {
    return rectified ? info.p[4 * row + column] : info.k[3 * row + column];
  };
  if (!(at(0, 0) > 0 && at(1, 1) > 0)) {
    throw InputError("{}: it has no focal length, so the camera was not calibrated", info.topic);
  }
  const double across = std::max(1U, info.binning_x), down = std::max(1U, info.binning_y);
  // A binned pixel's centre is the mean of the centres that it covers.
  Lens lens{
      .width = static_cast<int>((info.roi_width > 0 ? info.roi_width : info.width) / across),
      .height = static_cast<int>((info.roi_height > 0 ? info.roi_height : info.height) / down),
      .fx = at(0, 0) / across,
      .fy = at(1, 1) / down,
      .cx = (at(0, 2) - info.roi_x + 0.5) / across - 0.5,
      .cy = (at(1, 2) - info.roi_y + 0.5) / down - 0.5,
      .skew = at(0, 1) / across};
  return rectified ? lens : naming(info.topic, [&] {
    return with_distortion(lens, info.distortion_model, info.d);
  });
}

}  // namespace rigscope
