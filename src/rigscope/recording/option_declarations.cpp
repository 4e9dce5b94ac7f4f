#include "rigscope/recording/option_declarations.hpp"

#include <algorithm>

namespace rigscope {

void declare(OptionSet& set, ReadOptions& options, const std::string& recording) {
  const std::string prefix = recording.empty() ? "--" : "--" + recording + "-";
  set.quantity(prefix + "rate", options.rate_hz, Dimension::frequency,
               "Sampling rate (default: the file's)")
      .in_python("rate_hz");
  set.texts(prefix + "topic", options.topics,
            "The topics, messages or sensors to read, which may hold *")
      .shown_as("NAME")
      .repeated()
      .in_python("topics");
  set.text(prefix + "time-column", options.time_column,
           "A table's time column: a name, a number from 1, or none")
      .shown_as("NAME");
  set.text(prefix + "time-unit", options.time_unit, "The time column's unit: s, ms, us, ns or d")
      .shown_as("UNIT");
  set.texts(prefix + "unit", options.units, "Name the unit of some channels, as in 'g*=deg/s'")
      .shown_as("CHANNELS=UNIT")
      .repeated()
      .in_python("units")
      .taking(Option::Takes::assignment);
  set.texts(prefix + "role", options.roles,
            "Name the channels of a gyro, accelerometer, marker, position or orientation (w first)")
      .shown_as("ROLE=X,Y,Z")
      .repeated()
      .in_python("roles")
      .taking(Option::Takes::assignment);
  set.choice(prefix + "stamps", options.stamps,
             {{"auto", StampMeaning::automatic},
              {"exact", StampMeaning::exact},
              {"arrival", StampMeaning::arrival}},
             "Whether uneven stamps tell when samples were taken, or when they arrived");
  set.text(prefix + "split-by", options.split_by,
           "The column that tells a table's sensors apart: a name, a number from 1, or none")
      .shown_as("NAME");
}

std::string with_flags_of(const std::string& recording, std::string_view message) {
  ReadOptions options;
  OptionSet plain;
  declare(plain, options);
  return respell_flags(message, [&](const std::string& flag) {
    return std::ranges::count(plain.all(), flag, &Option::flag) > 0
               ? "--" + recording + flag.substr(1)
               : "";
  });
}

}  // namespace rigscope
