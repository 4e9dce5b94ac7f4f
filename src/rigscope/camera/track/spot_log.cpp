#include "rigscope/camera/track/spot_log.hpp"

#include <algorithm>
#include <array>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

constexpr double same_instant_periods = 0.005;  ///< A fast marker moves a fifth of a pixel in it.
constexpr std::size_t steps_for_period = 200;

/// A spot as the file has it.
struct SpotRecord {
  double x, y, variance;
  float contrast, radius, roundness, level;
  int marker, trail;
  std::uint8_t polarity, is_fixed, fault, has_travelled;
};

const Spot* find_identity(const SpotFrame& frame, int identity) {
  const auto found = std::ranges::find(frame.spots, identity, identity_of);
  return found == frame.spots.end() || found->fault != SpotFault::none ? nullptr : &*found;
}

}  // namespace

SpotLog::SpotLog() : file_(std::tmpfile(), std::fclose) {
  if (!file_) throw InputError("cannot create a temporary file for the spots");
}

void SpotLog::add(const SpotFrame& frame) {
  if (size_ > 0 && !(frame.time_s > last_time_s_)) return;
  if (size_++ > 0 && first_steps_.size() < steps_for_period)
    first_steps_.push_back(frame.time_s - last_time_s_);
  last_time_s_ = frame.time_s;
  const std::array<double, 2> head{frame.time_s, static_cast<double>(frame.spots.size())};
  bool is_written = std::fwrite(head.data(), sizeof head, 1, file_.get()) == 1;
  for (const Spot& s : frame.spots) {
    const SpotRecord record{s.pixel.x(),
                            s.pixel.y(),
                            s.variance_px2,
                            static_cast<float>(s.contrast),
                            static_cast<float>(s.radius_px),
                            static_cast<float>(s.roundness),
                            static_cast<float>(s.level),
                            s.marker,
                            s.trail,
                            static_cast<std::uint8_t>(s.polarity),
                            static_cast<std::uint8_t>(s.is_fixed),
                            static_cast<std::uint8_t>(s.fault),
                            static_cast<std::uint8_t>(s.has_travelled)};
    is_written = is_written && std::fwrite(&record, sizeof record, 1, file_.get()) == 1;
  }
  if (!is_written) throw InputError("the folder for temporary files is full");
}

void SpotLog::rewind() {
  if (std::fseek(file_.get(), 0, SEEK_SET) != 0)
    throw InputError("the folder for temporary files is full");
}

std::optional<SpotFrame> SpotLog::next() {
  std::array<double, 2> head{};
  if (std::fread(head.data(), sizeof head, 1, file_.get()) != 1) return std::nullopt;
  SpotFrame frame{head[0], std::vector<Spot>(static_cast<std::size_t>(head[1]))};
  for (Spot& spot : frame.spots) {
    SpotRecord r{};
    if (std::fread(&r, sizeof r, 1, file_.get()) != 1)
      throw InputError("the spots' temporary file could not be read back");
    spot = {{r.x, r.y},
            r.variance,
            r.contrast,
            r.radius,
            r.marker,
            r.trail,
            r.roundness,
            r.level,
            static_cast<Polarity>(r.polarity),
            r.is_fixed != 0,
            static_cast<SpotFault>(r.fault),
            r.has_travelled != 0};
  }
  return frame;
}

std::optional<double> SpotLog::period_s() const {
  return first_steps_.empty() ? std::nullopt : std::optional(median(first_steps_));
}

std::optional<Interpolated> interpolate(std::span<const SpotFrame> frames, int identity,
                                        double time_s) {
  const std::ptrdiff_t after =
      std::ranges::upper_bound(frames, time_s, {}, &SpotFrame::time_s) - frames.begin();
  // Newton's form, from the two frames around the time outwards.
  std::array<double, 4> times{};
  std::array<Vector2, 4> terms;
  std::size_t count = 0;
  Interpolated result;
  for (const std::ptrdiff_t i : {after - 1, after, after - 2, after + 1}) {
    const Spot* const spot =
        i >= 0 && i < std::ssize(frames) ? find_identity(frames[i], identity) : nullptr;
    if (spot == nullptr && count < 2) return std::nullopt;
    if (spot == nullptr) continue;
    if (count == 0 || (count == 1 && spot->variance_px2 > result.spot.variance_px2))
      result.spot = *spot;
    times[count] = frames[i].time_s;
    terms[count] = spot->pixel;
    for (std::size_t k = 0; k < count; ++k)
      terms[count] = (terms[count] - terms[k]) / (times[count] - times[k]);
    ++count;
  }
  Vector2 added = result.spot.pixel = terms[0];
  result.velocity.setZero();
  double product = 1;
  double slope = 0;
  for (std::size_t k = 1; k < count; ++k) {
    slope = slope * (time_s - times[k - 1]) + product;
    product *= time_s - times[k - 1];
    added = product * terms[k];
    result.spot.pixel += added;
    result.velocity += slope * terms[k];
  }
  // The last term stands for what the polynomial lacks. A line has none, and may turn by a fifth.
  constexpr double turn_share = 0.2;
  if (count == 2) added *= turn_share * (times[1] - time_s) / (times[1] - times[0]);
  result.spot.variance_px2 += added.squaredNorm();
  return result;
}

Instants::Instants(std::span<SpotLog> logs, std::vector<ClockOffset> clocks, double period_s)
    : logs_(logs),
      clocks_(std::move(clocks)),
      period_s_(period_s),
      time_s_(-period_s),
      near_(logs.size()) {
  for (SpotLog& log : logs_) log.rewind();
}

double Instants::next_after(std::size_t camera, double time_s) {
  std::vector<SpotFrame>& frames = near_[camera];
  const auto later = [&] {
    return std::ranges::upper_bound(frames, time_s, {}, &SpotFrame::time_s);
  };
  while (frames.end() - later() < 2) {
    std::optional<SpotFrame> frame = logs_[camera].next();
    if (!frame) break;
    frame->time_s = clocks_[camera].common_time_s(frame->time_s);
    frames.push_back(std::move(*frame));
    if (frames.size() > 2 && frames[2].time_s <= time_s_) frames.erase(frames.begin());
  }
  return later() == frames.end() ? infinity : later()->time_s;
}

bool Instants::advance() {
  const double first = next_after(0, time_s_);
  std::vector<double> others;
  for (std::size_t c = 1; c < logs_.size(); ++c)
    others.push_back(next_after(c, time_s_ + 0.6 * period_s_));
  std::ranges::sort(others);
  // Two cameras can go on without the first.
  const bool is_early = others.size() > 1 && others[1] < first - 0.6 * period_s_;
  time_s_ = is_early ? others[0] : first;
  for (std::size_t c = 0; c < logs_.size() && time_s_ < infinity; ++c) next_after(c, time_s_);
  return time_s_ < infinity;
}

SpotLists Instants::spots() const {
  SpotLists lists(near_.size());
  for (std::size_t c = 0; c < near_.size(); ++c) {
    const std::vector<SpotFrame>& frames = near_[c];
    const auto nearest = std::ranges::min_element(
        frames, {}, [&](const SpotFrame& f) { return std::abs(f.time_s - time_s_); });
    if (nearest == frames.end()) continue;
    const double apart = std::abs(nearest->time_s - time_s_);
    for (const Spot& spot : nearest->spots) {
      const int identity = identity_of(spot);
      const bool is_now = apart < same_instant_periods * period_s_ + 2 * clocks_[c].deviation_s;
      std::optional<Interpolated> between;
      if (identity >= 0 && spot.fault == SpotFault::none && (!is_now || clocks_[c].deviation_s > 0))
        between = interpolate(frames, identity, time_s_);
      if (between) {
        between->spot.variance_px2 +=
            square(clocks_[c].deviation_s) * between->velocity.squaredNorm();
        lists[c].push_back(between->spot);
      } else if (is_now ||
                 ((identity < 0 || spot.fault != SpotFault::none) && apart < period_s_ / 2)) {
        lists[c].push_back(spot);
      }
    }
  }
  return lists;
}

}  // namespace rigscope::camera
