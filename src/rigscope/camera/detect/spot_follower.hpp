#pragma once

#include <deque>
#include <span>
#include <vector>

#include "rigscope/camera/detect/background.hpp"
#include "rigscope/camera/detect/blob_search.hpp"
#include "rigscope/camera/track/image_tracker.hpp"

namespace rigscope::camera {

/// Finds the round things in one camera's images and follows each from frame to frame: whatever
/// moves, and the few best of the still background. It knows nothing of the other cameras.
class SpotFollower {
 public:
  /// A recent image. Its spots may still be added to, when a new trail is traced back.
  struct Seen {
    GreyImage image;
    std::vector<Spot> spots;
  };

  /// It remembers `memory` images. Without a `background`, the first serves as one.
  SpotFollower(const DetectorOptions& options, std::size_t markers, std::size_t memory = 5,
               GreyImage background = {});

  /// An empty image stands for a missing frame. The `likely` windows are searched first.
  const std::vector<Spot>& look(const GreyImage& image, std::span<const Window> likely = {});
  /// The latest comes first.
  [[nodiscard]] const std::deque<Seen>& recent() const { return recent_; }

 private:
  /// What lies behind a sphere: the still background, a plane of unknown levels, or what a recent
  /// image shows there, as for one that flies past a person.
  enum class Ground { still, plane, recent };
  struct Trail {
    int id = 0;
    SphereFit last;
    Ground ground = Ground::still;
    SphereFit first;
    Vector2 first_step = Vector2::Zero();
    Vector2 velocity = Vector2::Zero();  ///< Pixels a frame.
    Vector2 acceleration = Vector2::Zero();
    double roundness = 0;  ///< Of late, in the frames that were not in doubt.
    int frames = 1;        ///< In which it was measured.
    int age = 0;
    int missed = 0;
    int doubts = 0;  ///< Frames in a row in which it was far less round than it had been.
    bool is_fixed = false;
    SpotFault fault = SpotFault::none;

    [[nodiscard]] Sphere predicted() const;
    [[nodiscard]] double reach_px() const;
    [[nodiscard]] double worth() const;
    [[nodiscard]] Spot spot() const;
    void move_to(const SphereFit& fit, Ground behind);
  };
  struct Fixture {
    int id;
    RestingSphere resting;
    std::size_t tried = 0;  ///< Frames since it last rested, without a trail.
  };
  struct Tried {
    BlobSeed seed;
    std::size_t frame;
  };

  [[nodiscard]] BlobSearch::Limits limits(const GreyImage& image) const;
  [[nodiscard]] SphereFit fit(const GreyImage& image, const Sphere& guess, const GreyImage* ground);
  [[nodiscard]] const GreyImage* still() const { return &background_->expected(); }
  [[nodiscard]] std::optional<Trail> try_seed(const GreyImage& image, const BlobSeed& seed,
                                              bool has_background);
  void find_fixtures(std::span<const Window> likely);
  void check_fixtures(const GreyImage& image, std::vector<Spot>& spots);
  /// Into the image of an age. `direction` is 1 for a trail that comes from older ones, else −1.
  void follow(Trail& trail, int age, int direction);
  void trace_back(const Trail& trail);
  void search(const GreyImage& image, std::span<const Window> likely);
  void adopt(Trail found);
  void prune();
  void remeasure(const GreyImage& image, Spot& spot) const;

  DetectorOptions options_;
  std::size_t markers_;
  std::size_t memory_;
  std::deque<Seen> recent_;
  std::optional<Background> background_;
  BlobSearch search_;
  std::vector<Fixture> fixtures_;
  std::vector<Trail> trails_;
  std::vector<Tried> failures_;
  std::size_t frame_ = 0;  ///< Missing ones are not counted.
  int next_id_ = 0;
};

}  // namespace rigscope::camera
