#pragma once

#include <optional>
#include <vector>

#include "rigscope/camera/detect/clutter.hpp"
#include "rigscope/camera/detect/spot_noise.hpp"
#include "rigscope/camera/tool.hpp"
#include "rigscope/camera/track/evidence.hpp"
#include "rigscope/camera/track/motion.hpp"
#include "rigscope/camera/track/spot_matching.hpp"
#include "rigscope/camera/track/triangulation.hpp"

namespace rigscope {

inline constexpr std::size_t max_markers = 64;

struct TrackerOptions {
  std::size_t markers = 1;   ///< How many to follow; a tool brings its own number.
  std::optional<Tool> tool;  ///< Its geometry then tells the markers apart, and gives its pose.
  double tool_tolerance_m = 0.003;
  Triangulation triangulation = Triangulation::maximum_likelihood;
  /// How far a spot may lie from a point's projection and still be matched to it. It widens by
  /// itself when the residuals are larger.
  double tolerance_px = 3;
  /// The noise of a spot on one axis. Unset, it is estimated from the images and the residuals.
  std::optional<double> noise_px;
  /// For each of the first markers, roughly where some cameras see it in the first frame.
  std::vector<std::vector<Sighting>> start;
};

/// How many markers the options ask for.
[[nodiscard]] std::size_t markers_in(const TrackerOptions& options);

/// A camera that was following a marker, but could not measure it in this frame.
struct Miss {
  std::size_t camera;
  SpotFault fault;
};

/// A camera that saw something near a marker, but not where the other cameras put it.
struct Disagreement {
  std::size_t camera;
  Vector2 offset_px;  ///< The spot minus the marker's projection.
  Vector2 motion_px;  ///< Of that projection since the frame before.
};

struct TrackedFrame {
  std::vector<std::optional<TriangulatedPoint>> markers;  ///< Nothing where one was not seen.
  std::optional<ToolFix> tool;
  std::vector<Disagreement> disagreements;
  std::size_t spare_points = 0;  ///< Well supported points beyond the markers asked for.
  /// No marker was found, although two or more cameras each saw a few likely spots.
  bool has_unmatched_spots = false;
  std::vector<Miss> misses;
  /// Of the markers found in images: the mean roundness of their spots; 0 without any.
  double roundness = 0;
  /// Nothing that moves is known to be a marker, so still points were taken.
  bool is_still = false;
  /// Two or more cameras each saw something round in motion that became no marker.
  bool has_unmatched_motion = false;
};

/// Turns each frame's spots into 3D markers that keep their identity. It looks only at the past,
/// so it serves live use, and its memory does not grow.
class MarkerTracker {
 public:
  /// Throws InputError for fewer than two cameras, or cameras that all stand in one place.
  MarkerTracker(Rig rig, TrackerOptions options);

  [[nodiscard]] TrackedFrame track(const SpotLists& spots);
  /// A tracker for the same frames again, which knows from the start how each candidate turns out.
  [[nodiscard]] MarkerTracker with_hindsight() const;

  /// Where to look for a marker in a camera's next image; nothing if it is lost or out of view.
  [[nodiscard]] std::optional<Window> expected(std::size_t marker, std::size_t camera) const;
  /// The noise on one axis that is assumed for a typical spot.
  [[nodiscard]] double noise_px() const;
  [[nodiscard]] double tolerance_px() const;
  [[nodiscard]] std::size_t marker_count() const { return tracks_.size(); }
  [[nodiscard]] const Rig& rig() const { return rig_; }
  [[nodiscard]] const EvidenceBook& evidence() const { return evidence_; }
  /// What most of the markers' spots were; nothing unless they were followed in images.
  [[nodiscard]] std::optional<Polarity> polarity() const;

 private:
  struct Track {
    std::optional<Vector3> position;
    std::optional<MarkerMotion> motion;  ///< Predicted for the coming frame, while it is expected.
    std::vector<int> trails;             ///< By camera, when it was last seen.
    Vector3 found_at = Vector3::Zero();
    std::size_t frames_lost = 0;
    bool is_confirmed = false;  ///< It cannot be a chance meeting of two unrelated rays.
    double contrast = 0;
    double radius_m = 0;  ///< As its spots show it; 0 when unknown.
  };
  enum class Use : char { free, clutter, claimed };
  using Uses = std::vector<std::vector<Use>>;
  struct Choice {
    SpotMatch match;
    std::optional<std::size_t> track;  ///< The one that it continues.
    double score = 0;
    double contrast = 0;
    double radius_m = 0;
    std::optional<Evidence> evidence;  ///< If its spots are followed.
  };

  [[nodiscard]] bool awaits_start(std::size_t marker) const;
  [[nodiscard]] double strangeness(std::size_t marker, const SpotMatch& match,
                                   const SpotLists& spots) const;
  [[nodiscard]] bool is_worth_taking(const Choice& choice, const SpotLists& spots, const Uses& uses,
                                     std::size_t still_taken) const;
  [[nodiscard]] bool looks_like_marker(const Spot& spot, double metres_per_px) const;
  [[nodiscard]] bool is_beyond_chance(const Choice& choice, const SpotLists& spots,
                                      const Uses& uses) const;
  [[nodiscard]] std::optional<Choice> judge(const SpotMatch& match, const SpotLists& spots,
                                            const Uses& uses, const std::vector<bool>& taken,
                                            std::size_t still_taken) const;
  [[nodiscard]] std::vector<Choice> choose(const std::vector<SpotMatch>& matches,
                                           const SpotLists& spots, Uses& uses) const;
  void identify_by_tool(std::vector<Choice>& choices) const;
  void identify_by_distance(std::vector<Choice>& choices) const;
  [[nodiscard]] std::optional<TriangulatedPoint> measure(const Choice& choice,
                                                         const SpotLists& spots);
  void advance(std::size_t marker, const Choice* choice, const SpotLists& spots,
               const TrackedFrame& frame);
  void describe(const SpotLists& spots, const std::vector<const Choice*>& chosen,
                TrackedFrame& frame);
  void find_disagreements(const SpotLists& spots, const Uses& uses, TrackedFrame& frame) const;
  void learn_clutter(const SpotLists& spots, const std::vector<Choice>& choices);

  Rig rig_;
  TrackerOptions options_;
  std::vector<Track> tracks_;
  std::vector<ClutterMap> clutter_;
  std::optional<Matrix3> tool_rotation_;
  std::size_t frame_ = 0;
  SpotNoise noise_;
  EvidenceBook evidence_;
  std::size_t moving_markers_ = 0;    ///< The most that moved at once.
  std::optional<double> brightness_;  ///< The bright spots among the markers', less the dark ones.
};

}  // namespace rigscope
