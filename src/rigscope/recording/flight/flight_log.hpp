#pragma once

#include <string>
#include <vector>

#include "rigscope/files/bytes/input.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/table/stored_numbers.hpp"

namespace rigscope::reading {

// A flight log declares kinds of message with fixed fields, and then interleaves them.

struct LogField {
  std::string name;
  NumberType type;
  std::size_t offset = 0;
  double divisor = 1;
};

struct LogMessages {
  std::string name;
  std::vector<LogField> fields;  ///< Those that are numbers.
  std::size_t size = 0;          ///< Of one message, up to the end of its last field at least.
  bool wanted = false;
  std::size_t count = 0;
  std::string rows;  ///< The messages, if they are wanted.

  void add(std::string_view message) {
    ++count;
    if (wanted) rows.append(message.substr(0, size));
  }
  /// Gives up the rows.
  [[nodiscard]] RawTable take_table();
};

/// The messages to read without --topic: the first of these lists of which the log has any.
using UsualMessages = std::vector<std::vector<std::string>>;

[[nodiscard]] bool may_be_wanted(const std::string& name, const UsualMessages& usual,
                                 const ReadOptions& options);

using AddMessages = void (*)(LogMessages&, const ReadOptions&, Recording&);

/// Reads the kinds of message that the options choose, or the usual ones, with `add`.
void add_log_messages(const std::vector<LogMessages*>& kinds, const UsualMessages& usual,
                      AddMessages add, const ReadOptions& options, Recording& recording);

/// Counts what had to be passed over.
struct LogDamage {
  std::uint64_t bytes = 0;
  std::uint64_t first = 0;
  bool cut_off = false;

  /// Passes over one byte.
  void skip(Input& input) {
    if (bytes++ == 0) first = input.position();
    input.take(1);
  }
  void warn(std::vector<std::string>& warnings) const;
};

}  // namespace rigscope::reading
