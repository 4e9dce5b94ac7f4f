#include "rigscope/recording/c3d/parameter_writer.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/c3d/parameters.hpp"

namespace rigscope::reading {
namespace {

constexpr int text_type = -1;
constexpr std::size_t max_dimension = 255;

template <class Number>
std::string_view bytes_of(std::span<const Number> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

}  // namespace

void ParameterWriter::record(int group, std::string_view name, std::string_view content) {
  records_ += static_cast<char>(name.size());
  records_ += static_cast<char>(group);
  records_ += name;
  append_number(records_, static_cast<std::uint16_t>(content.size() + 3));
  records_ += content;
  records_ += '\0';  // No description.
}

void ParameterWriter::parameter(std::string_view name, int type,
                                const std::vector<std::size_t>& dimensions, std::string_view data) {
  std::string content{static_cast<char>(type), static_cast<char>(dimensions.size())};
  for (const std::size_t size : dimensions) content += static_cast<char>(size);
  record(group_, name, content.append(data));
}

void ParameterWriter::list(std::string_view name, int type, std::size_t item_bytes,
                           std::string_view data) {
  for (int part = 1; part == 1 || !data.empty(); ++part) {
    const std::size_t count = std::min(max_dimension, data.size() / item_bytes);
    parameter(std::string(name) + (part == 1 ? "" : std::to_string(part)), type,
              type == text_type ? std::vector{item_bytes, count} : std::vector{count},
              data.substr(0, count * item_bytes));
    data.remove_prefix(count * item_bytes);
  }
}

void ParameterWriter::start_group(std::string_view name) { record(-++group_, name, ""); }

void ParameterWriter::word(std::string_view name, std::uint16_t value) {
  parameter(name, 2, {}, bytes_of<std::uint16_t>({&value, 1}));
}

void ParameterWriter::real(std::string_view name, float value) {
  parameter(name, 4, {}, bytes_of<float>({&value, 1}));
}

void ParameterWriter::text(std::string_view name, std::string_view value) {
  value = value.empty() ? " " : value.substr(0, max_text_bytes);
  parameter(name, text_type, {value.size()}, value);
}

void ParameterWriter::words(std::string_view name, std::span<const std::uint16_t> values) {
  list(name, 2, 2, bytes_of(values));
}

void ParameterWriter::reals(std::string_view name, std::span<const float> values) {
  list(name, 4, 4, bytes_of(values));
}

void ParameterWriter::texts(std::string_view name, std::span<const std::string> values) {
  std::size_t width = 1;
  for (const std::string& value : values) width = std::clamp(value.size(), width, max_text_bytes);
  std::string data;
  for (std::string value : values) {
    // A long label is cut between characters.
    std::size_t size = std::min(width, value.size());
    while (size > 0 && (value[size] & 0xC0) == 0x80) --size;
    value.resize(size);
    value.resize(width, ' ');
    data += value;
  }
  list(name, text_type, width, data);
}

std::string ParameterWriter::finish() const {
  const std::size_t blocks = (4 + records_.size() + 2) / c3d_block + 1;
  if (blocks > max_dimension) {
    throw InputError("the labels do not fit C3D's 127 KiB of parameters; choose fewer --channels");
  }
  std::string section{1, c3d_key, static_cast<char>(blocks), static_cast<char>(Processor::intel)};
  section += records_;
  section.resize(blocks * c3d_block);
  return section;
}

}  // namespace rigscope::reading
