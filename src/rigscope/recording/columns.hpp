#pragma once

#include <span>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"

namespace rigscope {

struct NamedColumn {
  std::string header;  ///< As in a table: "gx", or "M1.x [mm]".
  std::span<const double> values;
};

/// The recording that a table with these columns would give. `times` has each row's stamp in
/// seconds, or is empty if the options give the rate. Throws InputError, naming `source`.
[[nodiscard]] Recording recording_from_columns(const std::vector<NamedColumn>& columns,
                                               std::span<const double> times,
                                               const std::string& source,
                                               const ReadOptions& options = {});

}  // namespace rigscope
