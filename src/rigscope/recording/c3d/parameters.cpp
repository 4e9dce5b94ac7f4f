#include "rigscope/recording/c3d/parameters.hpp"

#include <cmath>

#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope::reading {
namespace {

std::string clean_text(std::string_view bytes) {
  return to_utf8(trim(bytes.substr(0, bytes.find('\0'))));
}

std::string upper_case(std::string text) {
  for (char& c : text) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return text;
}

}  // namespace

std::optional<Parameters::Value> Parameters::read_value(ByteReader& record, Processor processor) {
  const auto type = record.number<std::int8_t>();
  const std::string_view dimensions = record.take(record.number<std::uint8_t>());
  if ((type != -1 && type != 1 && type != 2 && type != 4) || dimensions.size() > 7)
    return std::nullopt;
  std::uint64_t count = 1;
  for (const unsigned char size : dimensions) count *= size;
  const std::size_t item = type > 0             ? type
                           : dimensions.empty() ? 1
                                                : static_cast<unsigned char>(dimensions[0]);
  const std::string_view data = record.take(count * std::abs(type));
  if (!record.ok()) return std::nullopt;
  Value value{.is_integer = type == 2};
  for (std::size_t at = 0; at < data.size(); at += item) {
    if (type == -1) value.texts.push_back(clean_text(data.substr(at, item)));
    if (type == 1) value.numbers.push_back(static_cast<unsigned char>(data[at]));
    if (type == 2)
      value.numbers.push_back(static_cast<std::int16_t>(load_word(&data[at], processor)));
    if (type == 4) value.numbers.push_back(load_real(&data[at], processor));
  }
  return value;
}

Parameters::Parameters(std::string_view section, Processor processor,
                       std::vector<std::string>& warnings) {
  std::map<int, std::string> groups;  // A group's record may follow those of its parameters.
  std::vector<std::tuple<int, std::string, Value>> entries;
  while (true) {
    ByteReader record(section);
    const int name_size = std::abs(record.number<std::int8_t>());  // Negative if locked.
    const auto group = record.number<std::int8_t>();
    std::string name = upper_case(clean_text(record.take(name_size)));
    const std::string_view link = record.take(2);
    if (name_size == 0 || group == 0 || !record.ok()) break;
    if (group < 0) {
      groups.try_emplace(-group, std::move(name));
    } else if (auto value = read_value(record, processor)) {
      entries.emplace_back(group, std::move(name), std::move(*value));
    }
    // The link is 0 in the last record. It cannot lead back into what was just read.
    const std::size_t next = 2 + name_size + load_word(&link.front(), processor);
    const std::size_t consumed = section.size() - record.remaining();
    if (next < consumed || next >= section.size()) break;
    section.remove_prefix(next);
  }
  std::vector<std::string> repeated;
  for (auto& [group, own_name, read] : entries) {
    const std::string name = groups[group] + ':' + own_name;
    Value& value = values_[name];
    const bool matters = name.starts_with("POINT:") || name.starts_with("ANALOG:");
    if (matters && !value.empty() && !read.empty() && value != read) repeated.push_back(name);
    if (value.empty()) value = std::move(read);
  }
  if (!repeated.empty()) {
    warnings.push_back("parameters occur twice with different values, and the first was used: " +
                       list_some(repeated));
  }
}

Parameters::Value Parameters::joined(const std::string& name) const {
  Value all;
  auto part = values_.find(name);
  for (int next = 2; part != values_.end(); part = values_.find(name + std::to_string(next++))) {
    std::ranges::copy(part->second.numbers, std::back_inserter(all.numbers));
    std::ranges::copy(part->second.texts, std::back_inserter(all.texts));
  }
  return all;
}

std::optional<double> Parameters::number(const std::string& name) const {
  const std::vector<double> all = numbers(name);
  if (all.empty() || !std::isfinite(all[0])) return std::nullopt;
  return all[0];
}

std::optional<std::uint64_t> Parameters::count(const std::string& name) const {
  std::optional<double> value = number(name);
  if (value && *value < 0 && values_.at(name).is_integer) *value += word_range;
  if (!value || *value < 0 || *value > 1e15) return std::nullopt;
  return std::llround(*value);
}

std::string Parameters::text(const std::string& name) const {
  const std::vector<std::string> all = texts(name);
  return all.empty() ? "" : all[0];
}

}  // namespace rigscope::reading
