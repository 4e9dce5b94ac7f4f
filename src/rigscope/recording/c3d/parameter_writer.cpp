#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/c3d/parameters.hpp"

namespace rigscope::reading {
namespace {

constexpr char text_type = -1;
constexpr std::size_t max_dimension = 255;
constexpr std::size_t max_text_bytes = 127;

/// What follows a record's link: the type, the dimensions and the data. A list has several.
using Contents = std::vector<std::string>;

Contents list_parts(char type, std::size_t item_bytes, std::string_view data) {
  Contents parts;
  do {
    const std::size_t count = std::min(max_dimension, data.size() / item_bytes);
    parts.push_back(type == text_type ? std::string{type, 2, char(item_bytes), char(count)}
                                      : std::string{type, 1, char(count)});
    parts.back() += data.substr(0, count * item_bytes);
    data.remove_prefix(count * item_bytes);
  } while (!data.empty());
  return parts;
}

Contents contents_of(const std::string& text) {
  const std::string kept = text.empty() ? " " : text.substr(0, max_text_bytes);
  return {std::string{text_type, 1, char(kept.size())} + kept};
}

Contents contents_of(const std::vector<std::string>& texts) {
  std::size_t width = 1;
  for (const std::string& text : texts) width = std::clamp(text.size(), width, max_text_bytes);
  std::string data;
  for (const std::string& text : texts) {
    // A long label is cut between characters.
    std::size_t size = std::min(width, text.size());
    while (size > 0 && (text[size] & 0xC0) == 0x80) --size;
    data.append(text, 0, size).append(width - size, ' ');
  }
  return list_parts(text_type, width, data);
}

template <class Number>
Contents contents_of(Number number) {
  return {std::string{sizeof number, 0} + bytes_of(number)};
}

template <class Number>
Contents contents_of(const std::vector<Number>& numbers) {
  return list_parts(
      sizeof(Number), sizeof(Number),
      {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(Number)});
}

}  // namespace

std::string parameter_section(const std::vector<ParameterGroup>& groups) {
  std::string section{1, c3d_key, 0, static_cast<char>(Processor::intel)};
  const auto record = [&](int group, const std::string& name, const std::string& content) {
    section += std::string{char(name.size()), char(group)} + name +
               bytes_of(std::uint16_t(content.size() + 3)) + content + '\0';  // No description.
  };
  int number = 0;
  for (const auto& [group, parameters] : groups) {
    record(-++number, group, "");
    for (const auto& [name, value] : parameters) {
      const Contents parts = std::visit([](const auto& held) { return contents_of(held); }, value);
      for (std::size_t i = 0; i < parts.size(); ++i)
        record(number, i == 0 ? name : name + std::to_string(i + 1), parts[i]);
    }
  }
  const std::size_t blocks = (section.size() + 2) / c3d_block + 1;
  if (blocks > max_dimension) {
    throw InputError("the labels do not fit C3D's 127 KiB of parameters; choose fewer --channels");
  }
  section[2] = static_cast<char>(blocks);
  section.resize(blocks * c3d_block);
  return section;
}

}  // namespace rigscope::reading
