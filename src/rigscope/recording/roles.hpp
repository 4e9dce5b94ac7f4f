#pragma once

#include <span>
#include <vector>

#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

/// Finds the vectors among a table's columns by their names and units ("gx", "Acc_X", "M1.x"),
/// gives them a group and a role, and puts their components in x, y, z order. A bare x, y, z takes
/// `bare_role`.
void recognise_vectors(std::vector<Channel>& channels, Role bare_role = Role::position);

/// Marker systems write 0, 0, 0 for a marker that they do not see. This makes those samples
/// missing in all of `channels`, of which the first three are the position.
void blank_zero_positions(std::span<Channel> channels);

/// The same for the markers and positions of a plain table, which may really be at the origin:
/// there, zeros are a gap only if the track jumps to them.
void blank_jumps_to_zero(Recording& recording);

/// Applies the options' units and roles.
void apply_overrides(const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
