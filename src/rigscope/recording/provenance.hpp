#pragma once

#include <span>

#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

/// For a reader whose format states or fixes the channels' units and roles.
void mark_as_stated(std::span<Channel> channels);

/// The one rule of every format. A unit, role or time that no reader marked as stated and no flag
/// gave is a guess. Each guess is checked against the data, and gets a warning that names its flag.
void account_for_guesses(const ReadOptions& options, Recording& recording);

/// "file", "flag", "guess" or "none".
[[nodiscard]] std::string_view provenance_name(Provenance provenance);

}  // namespace rigscope::reading
