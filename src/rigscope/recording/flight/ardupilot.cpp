// ArduPilot's DataFlash log. FMT messages give each kind an id, a name, a letter for each field's
// type, and the fields' names. In binary, a message is 0xA3 0x95, its id and its fields; in text, a
// line of its name and its values, already scaled.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/flight/flight_log.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/text/body.hpp"

namespace rigscope::reading {
namespace {

const UsualMessages& usual_ardupilot_messages() {
  static const UsualMessages usual{{"IMU"}, {"GYR", "ACC"}, {"GYR1", "ACC1"}};
  return usual;
}

struct FieldLetter {
  char letter;
  NumberType type;  ///< Of kind 's' for text and lists, which are not read.
  double divisor = 1;
};

const FieldLetter* find_letter(char letter) {
  static constexpr auto letters = std::to_array<FieldLetter>(
      {{'b', {'i', 1}},      {'B', {'u', 1}},      {'M', {'u', 1}},      {'h', {'i', 2}},
       {'H', {'u', 2}},      {'i', {'i', 4}},      {'I', {'u', 4}},      {'q', {'i', 8}},
       {'Q', {'u', 8}},      {'g', {'f', 2}},      {'f', {'f', 4}},      {'d', {'f', 8}},
       {'c', {'i', 2}, 100}, {'C', {'u', 2}, 100}, {'e', {'i', 4}, 100}, {'E', {'u', 4}, 100},
       {'L', {'i', 4}, 1e7}, {'n', {'s', 4}},      {'N', {'s', 16}},     {'Z', {'s', 64}},
       {'a', {'s', 64}}});
  const auto* const found = std::ranges::find(letters, letter, &FieldLetter::letter);
  return found == letters.end() ? nullptr : found;
}

/// Without fields if the letters and names do not agree. `as_doubles` is for the text's values.
LogMessages declare_messages(const std::string& name, std::string_view letters,
                             const std::vector<std::string>& labels, bool as_doubles,
                             const ReadOptions& options) {
  LogMessages messages{.name = name,
                       .wanted = may_be_wanted(name, usual_ardupilot_messages(), options)};
  if (letters.size() != labels.size() || !std::ranges::all_of(letters, find_letter))
    return messages;
  for (std::size_t i = 0; i < letters.size(); ++i) {
    const FieldLetter& stored = *find_letter(letters[i]);
    if (stored.type.is_known()) {
      messages.fields.push_back(
          as_doubles ? LogField{labels[i], {}, messages.size}
                     : LogField{labels[i], stored.type, messages.size, stored.divisor});
    }
    messages.size += as_doubles ? sizeof(double) : stored.type.bytes;
  }
  return messages;
}

void add_ardupilot_messages(LogMessages& messages, const ReadOptions& options,
                            Recording& recording) {
  RawTable table = messages.take_table();
  table.format = recording.format;
  add_columns(std::move(table), options, recording);
}

template <class Kinds>
void add_ardupilot_log(Kinds& kinds, const ReadOptions& options, Recording& recording) {
  std::vector<LogMessages*> timed;
  for (auto& [key, kind] : kinds) {
    // These describe the log and the vehicle, and are no series.
    if (!is_one_of(kind.name, "FMT FMTU UNIT MULT PARM MSG FILE")) timed.push_back(&kind);
  }
  add_log_messages(timed, usual_ardupilot_messages(), add_ardupilot_messages, options, recording);
}

std::string padded_text(std::string_view bytes) {
  return to_utf8(bytes.substr(0, bytes.find('\0')));
}

}  // namespace

void read_ardupilot_binary(Input& input, const ReadOptions& options, Recording& recording) {
  constexpr std::string_view mark = "\xA3\x95";
  constexpr std::size_t head_bytes = 3;
  constexpr unsigned char format_id = 128;
  constexpr std::size_t format_bytes = 89;
  recording.format = "ArduPilot log";
  std::map<int, LogMessages> kinds;
  std::array<std::size_t, 256> lengths{};
  lengths[format_id] = format_bytes;
  LogDamage damage;
  for (std::string_view head; !(head = input.peek(head_bytes)).empty();) {
    const unsigned char id = head.back();
    const std::size_t length =
        head.size() == head_bytes && head.starts_with(mark) ? lengths[id] : 0;
    // Flash is filled with these beyond the last message.
    if (length == 0 && (head[0] == '\0' || head[0] == '\xFF')) {
      input.take(1);
      continue;
    }
    const std::string_view message = input.peek(length + 1);
    damage.cut_off = message.size() < length;
    if (damage.cut_off) break;
    // A message that lost its end has taken in the start of the next.
    const bool ends_well = message.size() == length || message.back() == mark[0] ||
                           message.find(mark, head_bytes) == std::string_view::npos;
    if (length == 0 || !ends_well) {
      damage.skip(input);
      continue;
    }
    if (id != format_id) {
      kinds[id].add(message.substr(head_bytes));
    } else if (const unsigned char declared = message[3], size = message[4];
               lengths[declared] == 0 && size >= head_bytes) {
      lengths[declared] = size;
      LogMessages& kind = kinds[declared] =
          declare_messages(padded_text(message.substr(5, 4)), padded_text(message.substr(9, 16)),
                           split(padded_text(message.substr(25, 64)), ','), false, options);
      if (kind.size + head_bytes > size) kind = {.name = kind.name};
    }
    input.take(length);
  }
  damage.warn(recording.warnings);
  add_ardupilot_log(kinds, options, recording);
}

void read_ardupilot_text(TextInput& text, const ReadOptions& options, Recording& recording) {
  constexpr std::size_t most_fields = 64;
  recording.format = "ArduPilot log (text)";
  const Dialect dialect = text.dialect();
  std::map<std::string, LogMessages, std::less<>> kinds;
  Cells cells;
  Flaw unfit;
  std::array<double, most_fields> row{};
  for_each_line(text, [&](std::string_view line) {
    const auto kind = kinds.find(trim(line.substr(0, line.find(dialect.delimiter))));
    if (kind != kinds.end() && !kind->second.wanted) return kind->second.add("");
    split_cells(line, dialect.delimiter, cells);
    while (cells.size() > 1 && cells.back().empty()) cells.pop_back();
    if (cells[0] == "FMT") {
      if (cells.size() <= 5 || cells[3] == "FMT" || cells[4].size() > most_fields) return;
      std::vector<std::string> labels;
      for (const std::string_view cell : std::span(cells).subspan(5))
        std::ranges::copy(split_labels(cell, ','), std::back_inserter(labels));
      const std::string name = to_utf8(cells[3]);
      kinds.try_emplace(name, declare_messages(name, cells[4], labels, true, options));
      return;
    }
    const auto found = kinds.find(cells[0]);
    if (cells[0].empty() || (found != kinds.end() && found->second.fields.empty())) return;
    const std::size_t count = found == kinds.end() ? 0 : found->second.size / sizeof(double);
    // Text may hold commas, so a message with any can have more cells than fields.
    if (count == 0 || cells.size() - 1 < count ||
        (cells.size() - 1 > count && found->second.fields.size() == count))
      return unfit.note(text.line_number(), line);
    for (std::size_t i = 0; i < count; ++i)
      row[i] = parse_cell(cells[i + 1], dialect.decimal).value_or(missing_value);
    found->second.add({reinterpret_cast<const char*>(row.data()), sizeof row});
  });
  if (unfit.count > 0) {
    recording.warnings.push_back(
        fmt::format("skipped {} that no FMT line describes (first on line {}: '{}')",
                    format_count(unfit.count, "line"), unfit.line, unfit.example));
  }
  add_ardupilot_log(kinds, options, recording);
}

}  // namespace rigscope::reading
