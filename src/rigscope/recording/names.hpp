#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

// What the names of columns say: their units, and the vectors that they form.

struct NameAndUnit {
  std::string name;
  std::string unit;
};

/// Splits "x [mm]" or "Time (s)". Brackets that hold no unit, as in "Mat[1][2]", stay in the name.
[[nodiscard]] NameAndUnit split_unit(std::string_view header);

/// Whether the text is a unit that recordings commonly have, with or without brackets.
[[nodiscard]] bool looks_like_unit(std::string_view text);

/// The usual spelling of a known unit, and any other unit as it is, without brackets.
[[nodiscard]] std::string tidy_unit(std::string_view text);

/// The unit of a marker's coordinates, also if cut short or misspelt ("mete", "milimeters").
[[nodiscard]] std::string length_unit(std::string_view text);

/// Lower-case letters and digits only, for comparing names: "Sub Frame" gives "subframe".
[[nodiscard]] std::string name_key(std::string_view name);

/// Whether `word` is one of the blank-separated words of `list`.
[[nodiscard]] bool is_one_of(std::string_view word, std::string_view list);

/// Numbers the repeats ("A", "A_2") and names the empty ones (`stem` and their number from 1).
void make_unique(std::vector<std::string>& names, std::string_view stem,
                 std::vector<std::string>& warnings);

/// Finds the vectors among a table's columns by their names and units ("gx", "Acc_X", "M1.x"),
/// gives them a group and a role, and puts their components in x, y, z order. A bare x, y, z takes
/// `bare_role`, and the unit that `sensor` ends with. Columns whose role has a source are left
/// alone.
void recognise_vectors(std::vector<Channel>& channels, Role bare_role = Role::position,
                       Provenance bare_source = Provenance::file, const std::string& sensor = "");

/// "Tool.qx" belongs with "Tool.x", and a table's only quaternion with its only position.
void pair_orientations(std::vector<Channel>& channels);

/// What a sensor, topic or array of that name measures: Role::unknown for a compass and the like,
/// and nothing for a name that does not tell.
[[nodiscard]] std::optional<Role> role_of_sensor(const std::string& name);

/// Marker systems write 0, 0, 0 for a marker that they do not see. This makes those samples
/// missing in all of `channels`, of which the first three are the position.
void blank_zero_positions(std::span<Channel> channels);

/// The same for the markers and positions of a plain table, which may really be at the origin:
/// there, zeros are a gap only if the track jumps to them.
void blank_jumps_to_zero(Recording& recording);

/// Applies the options' units and roles.
void apply_overrides(const ReadOptions& options, Recording& recording);

/// match_channels() for each of the comma-separated patterns in turn.
[[nodiscard]] std::vector<std::size_t> match_list(const Recording& recording,
                                                  std::string_view patterns);

}  // namespace rigscope::reading
