#include "rigscope/recording/flight/flight_log.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::reading {

RawTable LogMessages::take_table() {
  RawTable table{.has_names = true, .stamped_at_source = true};
  for (const LogField& field : fields) {
    TableColumn& column = table.columns.emplace_back(
        stored_column(rows.data() + field.offset, size, count, field.type));
    column.name = field.name;
    if (field.divisor == 1) continue;
    for (double& value : column.values) value /= field.divisor;
  }
  std::string().swap(rows);
  return table;
}

bool may_be_wanted(const std::string& name, const UsualMessages& usual,
                   const ReadOptions& options) {
  const auto chooses = [&](const std::vector<std::string>& patterns) {
    return std::ranges::any_of(
        patterns, [&](const std::string& pattern) { return chooses_part(pattern, name); });
  };
  return options.topics.empty() ? std::ranges::any_of(usual, chooses) : chooses(options.topics);
}

void add_log_messages(const std::vector<LogMessages*>& kinds, const UsualMessages& usual,
                      AddMessages add, const ReadOptions& options, Recording& recording) {
  std::vector<Part> parts;
  for (LogMessages* kind : kinds) {
    // A part without a name is read whatever the topics, but its rows were not kept.
    if (kind->count == 0 || kind->fields.empty() || kind->name.empty()) continue;
    parts.push_back({kind->name, [kind, add](const ReadOptions& own, Recording& part) {
                       add(*kind, own, part);
                     }});
  }
  std::ranges::stable_sort(parts, natural_less, &Part::name);
  if (parts.empty())
    throw InputError("the log has no messages" +
                     (recording.warnings.empty() ? "" : ": " + recording.warnings[0]));
  ReadOptions own = options;
  const bool wants_imu =
      options.wanted_role != Role::position && options.wanted_role != Role::marker;
  for (auto names = usual.begin(); wants_imu && own.topics.empty() && names != usual.end();
       ++names) {
    std::ranges::copy_if(*names, std::back_inserter(own.topics), [&](const std::string& name) {
      return std::ranges::any_of(parts,
                                 [&](const Part& part) { return chooses_part(name, part.name); });
    });
  }
  const std::string listing = list_some(values_of(parts, &Part::name), 200);
  if (own.topics.empty()) throw InputError("choose its messages with --topic NAME: " + listing);
  if (options.topics.empty() && parts.size() > own.topics.size())
    recording.warnings.push_back(
        fmt::format("read {}; --topic chooses among {}", join(own.topics, " and "), listing));
  add_parts(parts, own, recording);
}

void LogDamage::warn(std::vector<std::string>& warnings) const {
  if (bytes > 0)
    warnings.push_back(fmt::format("skipped {} of damaged messages, first at byte {}",
                                   format_count(bytes, "byte"), first));
  if (cut_off) warnings.emplace_back("the log is cut off; the messages that are whole were read");
}

}  // namespace rigscope::reading
