#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

class BoardCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    declare(flags, printed_);
    flags.text("-o,--output", output_, "The SVG file to write (default board.svg)").output();
    flags.example("rigscope board --board 9x6 --square 25mm -o board.svg");
    flags.example("rigscope board --board 10x7 --square 22mm --charuco 4x4_1000 -o charuco.svg");
    flags.example("rigscope board --aprilgrid 6x6 --square 24mm --spacing 0.3 -o april.svg");
  }

  Outcome run(Context& /*context*/) override {
    const Board& board = printed_.board;
    const BoardPage page = board_page(board, printed_.style);
    write_file(output_, page.svg);

    Outcome outcome{result_header("rigscope.board", 1, {}), Document("Calibration board")};
    outcome.result["board"] = board_to_json(board);
    outcome.result["page"] = {{"width", page.width_m}, {"height", page.height_m}};
    outcome.summary.paragraph(
        fmt::format("Wrote {}: a {} on a page of {:.0f} × {:.0f} mm. Print it at 100%, glue it to "
                    "something flat, and measure the squares. Then calibrate with:",
                    output_, describe(board), 1e3 * page.width_m, 1e3 * page.height_m));
    outcome.summary.code("rigscope calibrate cameras " + board_flags(board) +
                         " --camera NAME='PATTERN' -o rig.json");
    return outcome;
  }

 private:
  PrintedBoard printed_;
  std::string output_ = "board.svg";
};

}  // namespace

std::unique_ptr<Command> make_board() { return std::make_unique<BoardCommand>(); }

}  // namespace rigscope::cli
