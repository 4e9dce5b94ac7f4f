#pragma once

#include "rigscope/camera/board_views.hpp"
#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/error_map.hpp"
#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/calibration_request.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/files/session.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/core/options.hpp"

namespace rigscope {

/// What `board` is asked for.
struct PrintedBoard {
  Board board{9, 6, 0.025};
  PrintStyle style;
};

/// The size and the square are required, unless the board has them.
void declare(OptionSet& set, Board& board);
/// The same with every other kind of target, any one of which will do.
void declare_target(OptionSet& set, Board& board);
void declare(OptionSet& set, PrintedBoard& printed);
void declare(OptionSet& set, CalibrationOptions& options);
void declare(OptionSet& set, CalibrationRequest& request);
void declare(OptionSet& set, ImportOptions& options);
void declare(OptionSet& set, RigExports& exports);
void declare(OptionSet& set, LayoutOptions& options);
void declare(OptionSet& set, ErrorMapOptions& options);
void declare(OptionSet& set, SessionOptions& options);

}  // namespace rigscope
