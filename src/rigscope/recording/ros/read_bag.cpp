// Chooses a bag's topics. A pipe can be read only once, so the topics that may turn out to be the
// one are collected as they come, until it is plain that the user has to choose.

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/recording/ros/track.hpp"

namespace rigscope::reading {
namespace {

struct Choice {
  TopicTracks* collected;
  std::string key;
  std::string name;  ///< The topic, or "TOPIC:FRAME".
};

class TopicChooser {
 public:
  explicit TopicChooser(const ReadOptions& options) : options_(options) {}

  void subscribe(Topic& topic) {
    const MessageType* const type = find_message_type(topic.type);
    if (type == nullptr || !may_be_chosen(topic, *type)) return;
    TopicTracks& tracks = collected_[{topic.name, topic.type}] = {type};
    const bool competes = options_.topics.empty() && !type->is_incidental;
    topic.receive = [this, &topic, &tracks, competes](std::string_view message,
                                                      std::int64_t recorded_ns) {
      if (competes && topic.messages == 0) ++competitors_;
      if (competitors_ < 2) tracks.add({message, topic.serialization}, recorded_ns);
    };
  }

  std::vector<Choice> choose(const Bag& bag, std::vector<std::string>& warnings) {
    std::set<std::string> changing;
    for (auto& [topic, collected] : collected_) {
      if (collected.join_successive_frames()) changing.insert(topic.first);
    }
    if (competitors_ > 1)
      throw InputError("has several topics; choose with --topic NAME:" + listing(bag));
    int first_rank = 0;
    for (const auto& [topic, collected] : collected_) {
      if (!collected.tracks.empty()) first_rank = std::max(first_rank, precedence(*collected.type));
    }
    std::vector<Choice> chosen;
    for (const std::string& pattern :
         options_.topics.empty() ? std::vector<std::string>{"*"} : options_.topics) {
      bool found = false;
      for (auto& [topic, collected] : collected_) {
        if (options_.topics.empty() && precedence(*collected.type) < first_rank) continue;
        for (const auto& entry : collected.tracks) {
          const std::string name = topic.first + entry.first;
          if (!topic_matches(pattern, name) && !topic_matches(pattern, topic.first)) continue;
          found = true;
          if (changing.erase(name) > 0)
            warnings.push_back(name + ": the frame_id changes along the way");
          if (std::ranges::find(chosen, name, &Choice::name) == chosen.end())
            chosen.push_back({&collected, entry.first, name});
        }
      }
      if (!found) throw InputError(nothing_to_read(bag, pattern));
    }
    // Sensors that share one topic are all read.
    const auto is_rival = [&](const Choice& choice) {
      return choice.collected != chosen[0].collected || is_transform_list(*choice.collected->type);
    };
    if (options_.topics.empty() && chosen.size() > 1 && std::ranges::any_of(chosen, is_rival)) {
      throw InputError((is_transform_list(*chosen[0].collected->type)
                            ? "has several frames; choose with --topic TOPIC:FRAME:"
                            : "has several topics; choose with --topic NAME:") +
                       listing(bag));
    }
    return chosen;
  }

 private:
  static bool is_transform_list(const MessageType& type) {
    return type.form == MessageType::Form::transform_list;
  }

  /// Transforms are in nearly every bag, and bare vectors beside most IMUs.
  static int precedence(const MessageType& type) {
    return !type.is_incidental ? 2 : is_transform_list(type) ? 0 : 1;
  }

  [[nodiscard]] bool may_be_chosen(const Topic& topic, const MessageType& type) const {
    if (options_.topics.empty())
      return options_.wanted_role == Role::unknown || type.offers(options_.wanted_role);
    return std::ranges::any_of(options_.topics, [&](std::string_view pattern) {
      return topic_matches(pattern, topic.name) ||
             topic_matches(pattern.substr(0, pattern.find(':')), topic.name);
    });
  }

  [[nodiscard]] std::string nothing_to_read(const Bag& bag, const std::string& pattern) const {
    std::string message = options_.topics.empty()
                              ? "has no readable messages"
                              : fmt::format("has no readable messages on '{}'", pattern);
    if (options_.topics.empty() && options_.wanted_role != Role::unknown) {
      message += fmt::format(" with {} data", role_name(options_.wanted_role));
    }
    for (const std::string& warning : bag.warnings) message += " (" + warning + ")";
    return bag.topics.empty() ? message : message + ". Its topics are:" + listing(bag);
  }

  /// The readable topics come first, so that they show in a bag of hundreds.
  [[nodiscard]] std::string listing(const Bag& bag) const {
    constexpr std::size_t most_lines = 60;
    std::vector<std::string> lines;
    for (const bool readable : {true, false}) {
      for (const auto& [key, topic] : bag.topics) {
        const bool can_read =
            find_message_type(topic.type) != nullptr && topic.serialization != Serialization::other;
        if (readable != (can_read && topic.messages > 0)) continue;
        lines.push_back(fmt::format("{}  ({}, {}{})", topic.name, topic.type,
                                    format_count(topic.messages, "message"),
                                    can_read ? "" : ", not readable as channels"));
        const auto collected = collected_.find(key);
        if (collected == collected_.end()) continue;
        for (const auto& entry : collected->second.tracks) {
          if (!entry.first.empty()) lines.push_back("  " + topic.name + entry.first);
        }
      }
    }
    std::string text;
    for (std::size_t i = 0; i < std::min(lines.size(), most_lines); ++i) text += "\n  " + lines[i];
    return lines.size() <= most_lines
               ? text
               : text + fmt::format("\n  and {} more", lines.size() - most_lines);
  }

  const ReadOptions& options_;
  std::map<std::pair<std::string, std::string>, TopicTracks> collected_;
  int competitors_ = 0;  ///< Topics with messages that a file without --topic could mean.
};

}  // namespace

void read_bag(const std::function<void(Bag&)>& walk, const ReadOptions& options,
              Recording& recording) {
  TopicChooser chooser(options);
  Bag bag([&](Topic& topic) { chooser.subscribe(topic); });
  walk(bag);
  recording.format = bag.format;
  recording.warnings = bag.warnings;
  const std::vector<Choice> chosen = chooser.choose(bag, recording.warnings);
  // Among many topics, one with a single message must not keep the others from being read.
  for (const auto& [collected, key, name] : chosen) {
    if (chosen.size() > 1 && collected->tracks.at(key).stamps_ns.size() < 2 && options.needs_rate &&
        !options.rate_hz) {
      recording.warnings.push_back(name + ": left out, since one message shows no rate");
      continue;
    }
    if (const std::size_t count = std::exchange(collected->unreadable, 0); count > 0) {
      recording.warnings.push_back(fmt::format("{}: skipped {} that did not fit the type", name,
                                               format_count(count, "message")));
    }
    Series series = series_of(std::move(collected->tracks.at(key)), *collected->type, name,
                              chosen.size() > 1 ? name + '.' : "", recording.warnings);
    add_series(std::move(series), options, recording);
  }
}

}  // namespace rigscope::reading
