#pragma once

#include "rigscope/laser/files/bag_views.hpp"

namespace rigscope::laser {

/// Fills in the topics and the lasers' names that `options` leaves open. Throws InputError for a
/// topic that the bag lacks, or a choice that only the user can make.
[[nodiscard]] BagOptions choose_topics(const std::string& path, const Rig& rig, BagOptions options);

}  // namespace rigscope::laser
