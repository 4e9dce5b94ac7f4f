#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

/// Rows as a file holds them, before they are put on a clock.
struct Series {
  std::string name;               ///< For messages, where a file has several series.
  std::vector<Channel> channels;  ///< One value for each row, and no clock yet.
  std::vector<double> stamps;     ///< Seconds after origin_ns for each row, or empty.
  std::int64_t origin_ns = 0;
  std::vector<double> counter;     ///< A frame or packet number for each row, or empty.
  double stated_rate_hz = 0;       ///< From the file's header; 0 if it gives none.
  bool stamped_at_source = false;  ///< By the device that samples, so never by arrival.
  /// Only the time column's name and unit, and their sources. Stamps without them count as a guess.
  Clock clock;

  /// For stamps that the format defines.
  void stamped_by(const std::string& field, const std::string& unit) {
    clock.time_column = field;
    clock.time_unit = unit;
    clock.time_column_source = clock.time_unit_source = Provenance::file;
  }
};

/// Puts the rows on an even clock, with NaN for lost rows, and moves the channels into
/// `recording`. What had to be mended is added to its warnings.
void add_series(Series series, const ReadOptions& options, Recording& recording);

/// Gives the clock the rate from `options`, or else the stated one. Without either it throws
/// InputError, or warns and gives 0 if the options allow that.
void choose_rate(double stated_rate_hz, const ReadOptions& options, Clock& clock,
                 std::vector<std::string>& warnings);

/// From one sample in 30 years to one in a picosecond.
[[nodiscard]] inline bool is_usable_rate(double rate_hz) {
  return rate_hz >= 1e-9 && rate_hz <= 1e12;
}

/// origin_ns plus so many seconds, held within the range of the type.
[[nodiscard]] std::int64_t add_seconds(std::int64_t origin_ns, double seconds);

}  // namespace rigscope::reading
