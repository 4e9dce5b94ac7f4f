#pragma once

#include <memory>
#include <string>

#include "rigscope/camera/tracking.hpp"

namespace rigscope {

/// A track on its way to a file (docs/formats/track.md).
class TrackWriter : public TrackSink {
 public:
  /// Completes the file, which appears only now.
  virtual void commit() = 0;
};

/// C3D for a name that ends in .c3d, and otherwise CSV. Neither is held in memory.
/// An empty path writes nothing. Throws InputError if the file cannot be created.
[[nodiscard]] std::unique_ptr<TrackWriter> open_track_writer(const std::string& path);

}  // namespace rigscope
