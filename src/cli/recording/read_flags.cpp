#include "cli/recording/read_flags.hpp"

namespace rigscope::cli {

void declare_read_flags(Flags& flags, ReadOptions& options, const std::string& recording) {
  const std::string prefix = recording.empty() ? "--" : "--" + recording + "-";
  flags
      .quantity(prefix + "rate", options.rate_hz, Dimension::frequency,
                "Sampling rate (default: the file's)")
      .shown_as("HZ");
  flags.texts(prefix + "topic", options.topics, "A bag's topic; may be repeated, and may hold *")
      .shown_as("NAME")
      .one_at_a_time();
  flags
      .text(prefix + "time-column", options.time_column,
            "A table's time column: a name, a number from 1, or none")
      .shown_as("NAME");
  flags.text(prefix + "time-unit", options.time_unit, "The time column's unit: s, ms, us or ns")
      .shown_as("UNIT");
  flags.texts(prefix + "unit", options.units, "Name the unit of some channels, as in 'g*=deg/s'")
      .shown_as("CHANNELS=UNIT")
      .one_at_a_time();
  flags
      .texts(
          prefix + "role", options.roles,
          "Name the channels of a gyro, accelerometer, marker, position or orientation (w first)")
      .shown_as("ROLE=X,Y,Z")
      .one_at_a_time();
}

}  // namespace rigscope::cli
