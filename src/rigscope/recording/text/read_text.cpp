#include <algorithm>

#include "rigscope/recording/names.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

using Reader = void (*)(TextInput&, const ReadOptions&, Recording&);

/// A Vicon section's title is followed by its rate, and then by names rather than numbers.
bool starts_vicon(const std::vector<std::vector<std::string>>& lines, std::size_t at) {
  if (!is_vicon_section(lines[at])) return false;
  std::vector<const std::vector<std::string>*> next;
  for (++at; at < lines.size() && next.size() < 2; ++at) {
    if (!lines[at].empty()) next.push_back(&lines[at]);
  }
  return next.size() == 2 && next[0]->size() <= 2 && parse_cell(next[0]->front(), '.') &&
         next[1]->front().empty();
}

Reader vendor_reader(const std::vector<std::vector<std::string>>& lines, std::size_t at) {
  if (lines[at].empty()) return nullptr;
  const std::string key = name_key(lines[at][0]);
  if (key.starts_with("pathfiletype") || (key == "datarate" && lines[at].size() > 3))
    return read_trc;
  if (key == "fmt" && lines[at].size() > 5 && parse_cell(lines[at][1], '.'))
    return read_ardupilot_text;
  if (key == "formatversion" && lines[at].size() > 3) return read_motive;
  if (key == "noofframes" || key == "noofsamples") return read_qualisys;
  return starts_vicon(lines, at) ? read_vicon : nullptr;
}

}  // namespace

void read_text(Input input, const ReadOptions& options, Recording& recording) {
  constexpr std::size_t most_preamble_lines = 30;  // Above the line that names a vendor's format.
  TextInput text(std::move(input));
  constexpr std::size_t lines_that_tell = 300;
  const std::vector<std::string> ahead = text.look_ahead(lines_that_tell);
  std::vector<std::vector<std::string>> lines;
  for (std::size_t i = 0; i < std::min(ahead.size(), most_preamble_lines); ++i)
    lines.push_back(split_labels(ahead[i], text.dialect().delimiter));
  Reader reader = nullptr;
  for (std::size_t i = 0; i < lines.size() && reader == nullptr; ++i) {
    reader = vendor_reader(lines, i);
    if (reader != nullptr) text.skip_lines(i);
  }
  if (reader != nullptr) {
    if (reader != read_ardupilot_text) warn_of_unused_topics(options, recording);
    reader(text, options, recording);
  } else if (is_serial_log(ahead)) {
    read_serial_log(text, options, recording);
  } else if (const std::optional<std::string> rewritten = with_plain_cells(text, ahead)) {
    TextInput plain{Input(*rewritten)};
    read_plain_table(plain, options, recording);
  } else {
    read_plain_table(text, options, recording);
  }
  if (text.bytes().cut_off()) {
    recording.warnings.emplace_back(
        "the compressed file is cut off; what precedes the cut was read");
  }
}

}  // namespace rigscope::reading
