#include "rigscope/inertial/option_declarations.hpp"

namespace rigscope {

void declare(OptionSet& set, ImuCalibrationOptions& options) {
  std::vector<std::pair<std::string_view, ImuProcedure>> procedures;
  using enum ImuProcedure;
  for (const ImuProcedure each : {automatic, positions, six_faces, turntable, thermal}) {
    procedures.emplace_back(procedure_name(each), each);
  }
  set.choice("--procedure", options.procedure, procedures,
             "How the IMU was moved (default: recognised from the data)")
      .default_text.clear();
  set.quantity("--gravity", options.gravity, Dimension::acceleration, "Local gravity, in m/s²");
  set.quantity("--turn", options.turn, Dimension::angle,
               "Six faces: the signed angle of each turn (default: one turn, either way)",
               any_sign);
  set.rule([&] { return options.turn != 0; }, "--turn: 0 is no turn");
  set.quantity("--turn-error", options.turn_sd, Dimension::angle,
               "Six faces: the deviation of that angle")
      .in_cpp(from_zero);
  set.quantity("--reference-temperature", options.reference_temperature, Dimension::none,
               "In °C (default: the recording's mean)", any_sign);
}

}  // namespace rigscope
