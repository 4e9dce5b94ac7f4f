// PX4's ULog: messages of a 16-bit size, a letter and a body. 'F' gives a topic's fields as text,
// 'A' gives one instance of it an id, and 'D' holds its values. Times are microseconds since boot.

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <deque>
#include <map>
#include <utility>

#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/flight/flight_log.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

const UsualMessages& usual_px4_messages() {
  static const UsualMessages usual{{"sensor_combined"}, {"sensor_gyro", "sensor_accel"}};
  return usual;
}

std::optional<NumberType> ulog_type(std::string_view name) {
  static const std::map<std::string_view, NumberType> types{
      {"float", {'f', 4}},   {"double", {'f', 8}},   {"bool", {'u', 1}},    {"char", {'u', 1}},
      {"int8_t", {'i', 1}},  {"uint8_t", {'u', 1}},  {"int16_t", {'i', 2}}, {"uint16_t", {'u', 2}},
      {"int32_t", {'i', 4}}, {"uint32_t", {'u', 4}}, {"int64_t", {'i', 8}}, {"uint64_t", {'u', 8}}};
  const auto found = types.find(name);
  return found == types.end() ? std::nullopt : std::optional(found->second);
}

void add_px4_messages(LogMessages& messages, const ReadOptions& options, Recording& recording) {
  RawTable table = messages.take_table();
  const auto named = [&](std::string_view name) {
    return std::ranges::find(table.columns, name, &TableColumn::name);
  };
  // A sensor's topic also says when the sample was taken, before it was published.
  auto time = named(options.time_column.empty() ? "timestamp_sample" : options.time_column);
  if (options.time_column.empty() &&
      (time == table.columns.end() || time->values.front() >= time->values.back()))
    time = named("timestamp");
  Series series{.stamped_at_source = true};
  if (time != table.columns.end()) {
    series.stamped_by(time->name, "us");
    series.origin_ns = add_seconds(0, 1e-6 * double(time->origin));
    series.stamps = std::exchange(time->values, {});
    for (double& stamp : series.stamps) stamp /= 1e6;
  } else if (!options.time_column.empty() && lower_case(options.time_column) != "none") {
    throw InputError("has no field '{}' for the time", options.time_column);
  }
  for (TableColumn& column : table.columns) {
    if (column.values.empty() || (!series.stamps.empty() && column.name == "timestamp")) continue;
    for (double& value : column.values) value += double(column.origin);
    describe_px4_field(series.channels.emplace_back(std::move(column)), messages.name);
  }
  add_series(std::move(series), options, recording);
}

class UlogReader {
 public:
  explicit UlogReader(const ReadOptions& options) : options_(options) {}

  void read(Input& input) {
    constexpr std::size_t head_bytes = 3;
    bool in_step = true;
    while (!input.at_end()) {
      const std::string_view head = input.peek(head_bytes);
      const std::size_t size = head.size() == head_bytes ? load<std::uint16_t>(&head.front()) : 0;
      const char type = head.back();
      // What is appended after a crash starts at a stated place, even within a message.
      if (!appended_.empty() && input.position() + head_bytes + size > appended_.front()) {
        input.skip(appended_.front() - std::min(input.position(), appended_.front()));
        appended_.pop_front();
        in_step = true;
        continue;
      }
      // After damage, only values of a known topic and size are sure to be a message.
      const bool is_plausible = in_step ? size > 0 && type >= 'A' && type <= 'Z' : type == 'D';
      const std::string_view whole = is_plausible ? input.peek(head_bytes + size) : "";
      if (in_step &&
          (head.size() < head_bytes || (is_plausible && whole.size() < head_bytes + size))) {
        damage_.cut_off = true;
        if (type == 'D' || head.size() < head_bytes) return;
      }
      in_step = whole.size() == head_bytes + size && take(type, whole.substr(head_bytes));
      in_step ? void(input.take(whole.size())) : damage_.skip(input);
    }
  }

  void finish(Recording& recording) {
    damage_.warn(recording.warnings);
    if (dropouts_ > 0) {
      recording.warnings.push_back(fmt::format("the logger reports {}, {} in all",
                                               format_count(dropouts_, "dropout"),
                                               format_duration(dropped_s_)));
    }
    if (!undefined_.empty())
      recording.warnings.push_back("left out topics whose fields are not defined: " +
                                   list_some(undefined_));
    std::map<std::string, int> instances;
    for (const auto& [key, topic] : topics_)
      instances[key.first] += topic.messages.count > 0 ? 1 : 0;
    std::vector<LogMessages*> kinds;
    for (auto& [key, topic] : topics_) {
      const bool named_in_full = std::ranges::count(options_.topics, topic.messages.name) > 0;
      if (instances[key.first] == 1 && !named_in_full) topic.messages.name = key.first;
      kinds.push_back(&topic.messages);
    }
    add_log_messages(kinds, usual_px4_messages(), add_px4_messages, options_, recording);
  }

 private:
  struct Subscription {
    LogMessages messages;
    std::size_t padded_size = 0;  ///< 0 if its fields are not defined.
  };

  /// False for a message that cannot be right.
  bool take(char type, std::string_view bytes) {
    ByteReader body(bytes);
    if (type == 'D') {
      const auto id = body.number<std::uint16_t>();
      Subscription* const topic = id < ids_.size() && body.ok() ? ids_[id] : nullptr;
      if (topic == nullptr || topic->padded_size == 0) return topic != nullptr;
      if (body.remaining() < topic->messages.size || body.remaining() > topic->padded_size)
        return false;
      topic->messages.add(bytes.substr(2));
    } else if (type == 'F') {
      const std::size_t colon = bytes.find(':');
      if (colon == std::string_view::npos) return false;
      formats_.try_emplace(to_utf8(bytes.substr(0, colon)), to_utf8(bytes.substr(colon + 1)));
    } else if (type == 'A') {
      const int instance = body.number<std::uint8_t>();
      const auto id = body.number<std::uint16_t>();
      if (!body.ok()) return false;
      ids_.resize(std::max<std::size_t>(ids_.size(), id + 1));
      ids_[id] = &subscribe(to_utf8(bytes.substr(3)), instance);
    } else if (type == 'O') {
      ++dropouts_;
      dropped_s_ += 1e-3 * body.number<std::uint16_t>();
    } else if (type == 'B' && formats_.empty()) {
      read_flags(body);
    }
    return true;
  }

  void read_flags(ByteReader& body) {
    body.take(8);  // Those that a reader may ignore.
    const auto binding = body.number<std::uint64_t>();
    if (binding > 1) throw InputError("is a ULog with features of a later version of the format");
    for (int i = 0; i < 3 && binding == 1; ++i) {
      if (const auto offset = body.number<std::uint64_t>(); offset > 0) appended_.push_back(offset);
    }
  }

  Subscription& subscribe(const std::string& name, int instance) {
    const auto [entry, is_new] = topics_.try_emplace({name, instance});
    Subscription& topic = entry->second;
    if (!is_new) return topic;
    topic.messages.name = fmt::format("{}:{}", name, instance);
    topic.messages.wanted = may_be_wanted(topic.messages.name, usual_px4_messages(), options_);
    if (!lay_out(name, "", 0, topic) || topic.padded_size == 0) {
      topic = {};
      undefined_.push_back(name);
    }
    return topic;
  }

  /// Adds the fields of "TYPE[COUNT] NAME;...", whose types may be other formats.
  bool lay_out(std::string_view format, const std::string& prefix, int depth, Subscription& topic) {
    constexpr int deepest = 8;
    constexpr std::size_t longest_name = 256;
    const auto found = formats_.find(format);
    if (found == formats_.end() || depth > deepest) return false;
    for (std::string_view rest = found->second; !rest.empty();) {
      const std::string_view field = rest.substr(0, rest.find(';'));
      rest.remove_prefix(std::min(field.size() + 1, rest.size()));
      const std::size_t blank = field.find(' ');
      if (blank == std::string_view::npos || prefix.size() + field.size() > longest_name)
        return false;
      const std::size_t bracket = field.substr(0, blank).find('[');
      const std::string_view type_name = field.substr(0, std::min(bracket, blank));
      const std::string_view name = field.substr(blank + 1);
      const std::optional<NumberType> type = ulog_type(type_name);
      std::size_t count = 1;
      if (bracket != std::string_view::npos)
        std::from_chars(&field[bracket + 1], &field[blank], count);
      // Even a field without elements counts, which bounds the work.
      fields_ += count + 1;
      if (count >= 4 * max_columns || fields_ > 4 * max_columns)
        throw InputError("its topics are past the limit of 262,144 fields");
      for (std::size_t i = 0; i < count; ++i) {
        const auto full_name = [&] {
          return prefix + std::string(name) +
                 (bracket == std::string_view::npos ? "" : '[' + std::to_string(i) + ']');
        };
        if (!type && !lay_out(type_name, full_name() + '.', depth + 1, topic)) return false;
        if (!type) continue;
        const bool is_number = type_name != "char" && !name.starts_with("_padding");
        if (is_number && (topic.messages.wanted || topic.messages.fields.empty()))
          topic.messages.fields.push_back({full_name(), *type, topic.padded_size});
        topic.padded_size += type->bytes;
        if (is_number) topic.messages.size = topic.padded_size;
      }
    }
    return true;
  }

  const ReadOptions& options_;
  std::map<std::string, std::string, std::less<>> formats_;
  std::map<std::pair<std::string, int>, Subscription> topics_;
  std::vector<Subscription*> ids_;
  std::vector<std::string> undefined_;
  std::deque<std::uint64_t> appended_;
  std::size_t fields_ = 0;
  std::size_t dropouts_ = 0;
  double dropped_s_ = 0;
  LogDamage damage_;
};

}  // namespace

void read_ulog(Input& input, const ReadOptions& options, Recording& recording) {
  constexpr std::size_t header_bytes = 16;
  recording.format = "PX4 ULog";
  input.take(header_bytes);
  UlogReader reader(options);
  reader.read(input);
  reader.finish(recording);
}

}  // namespace rigscope::reading
