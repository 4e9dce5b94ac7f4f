#include "rigscope/recording/parts.hpp"

#include <algorithm>
#include <set>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

std::string_view before_colon(std::string_view text) { return text.substr(0, text.find(':')); }

bool names_whole_part(std::string_view pattern, std::string_view name) {
  const std::string lower = lower_case(pattern);
  return topic_matches(lower, lower_case(name)) ||
         topic_matches(lower, lower_case(before_colon(name)));
}

/// The options for reading within the part; nothing if it is not wanted.
std::optional<ReadOptions> options_within(const Part& part, const ReadOptions& options) {
  ReadOptions own = options;
  own.topics.clear();
  if (options.topics.empty() || part.name.empty()) return own;
  if (std::ranges::any_of(options.topics,
                          [&](const auto& topic) { return names_whole_part(topic, part.name); }))
    return own;
  for (const std::string& topic : options.topics) {
    if (chooses_part(topic, part.name)) own.topics.push_back(topic.substr(topic.find(':') + 1));
  }
  return own.topics.empty() ? std::nullopt : std::optional(own);
}

void check_topics(const std::vector<Part>& parts, const ReadOptions& options,
                  Recording& recording) {
  if (parts.size() == 1 && parts[0].name.empty()) {
    return warn_of_unused_topics(options, recording);
  }
  for (const std::string& topic : options.topics) {
    if (std::ranges::none_of(parts,
                             [&](const Part& part) { return chooses_part(topic, part.name); })) {
      throw InputError("has no '{}'; --topic can choose {}", topic,
                       list_some(values_of(parts, &Part::name), 200));
    }
  }
}

}  // namespace

void warn_of_unused_topics(const ReadOptions& options, Recording& recording) {
  if (!options.topics.empty())
    recording.warnings.emplace_back(
        "--topic is ignored, since there are no topics or sensors to choose from");
}

bool chooses_part(std::string_view pattern, std::string_view name) {
  return names_whole_part(pattern, name) ||
         (name == before_colon(name) && names_whole_part(before_colon(pattern), name));
}

void add_parts(const std::vector<Part>& parts, const ReadOptions& options, Recording& recording,
               Prefixes prefixes) {
  check_topics(parts, options, recording);
  std::vector<std::pair<const Part*, Recording>> read;
  std::vector<std::string> failures;
  std::set<std::string> names;
  bool names_repeat = false;
  for (const Part& part : parts) {
    const std::optional<ReadOptions> own = options_within(part, options);
    if (!own) continue;
    Recording one{.source = recording.source, .format = recording.format};
    try {
      part.read(*own, one);
    } catch (const LimitError&) {
      throw;
    } catch (const InputError& error) {
      failures.push_back(part.name.empty() ? error.what() : part.name + ": " + error.what());
      continue;
    }
    for (const Channel& channel : one.channels)
      names_repeat |= prefixes == Prefixes::if_names_repeat && !names.insert(channel.name).second;
    if (!one.channels.empty() || !one.warnings.empty()) read.emplace_back(&part, std::move(one));
  }
  if (read.empty()) throw InputError(failures.empty() ? "has no samples" : failures[0]);
  for (const std::string& failure : failures) recording.warnings.push_back("left out " + failure);

  const bool several = read.size() > 1;
  if (!several) recording.format = read[0].second.format;
  for (auto& [part, one] : read) {
    for (const std::string& warning : one.warnings)
      recording.warnings.push_back(several ? part->name + ": " + warning : warning);
    for (Channel& channel : one.channels) {
      if (several && (prefixes == Prefixes::if_several || names_repeat)) {
        channel.name = part->name + '.' + channel.name;
        if (channel.component != 0)
          channel.group = part->name + (channel.group.empty() ? "" : '.' + channel.group);
      }
      recording.channels.push_back(std::move(channel));
    }
  }
}

}  // namespace rigscope::reading
