// NumPy's .npy: a Python dictionary as text, with the type, the order and the shape, then the
// values.

#include <algorithm>
#include <charconv>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/arrays/arrays.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

/// A Python literal: a word, a number or a string as its text, or the items between brackets. A
/// dictionary's keys and values alternate.
struct Literal {
  std::string text;
  std::vector<Literal> items;
};

Literal take_literal(std::string_view& text, int depth = 0) {
  constexpr int deepest = 4;  // A dictionary, its fields, a field, its shape.
  const auto skip_separators = [&] {
    text.remove_prefix(std::min(text.find_first_not_of(" ,:\n"), text.size()));
  };
  skip_separators();
  if (text.empty() || depth > deepest)
    throw InputError("its header is damaged, or its fields are nested");
  Literal literal;
  const char first = text[0];
  if (first == '{' || first == '[' || first == '(') {
    text.remove_prefix(1);
    while (skip_separators(), text.find_first_of("}])") != 0)
      literal.items.push_back(take_literal(text, depth + 1));
    text.remove_prefix(1);
    return literal;
  }
  const std::size_t quote = first == '\'' || first == '"' ? 1 : 0;
  const std::size_t end =
      std::min(quote > 0 ? text.find(first, 1) : text.find_first_of(" ,:}])", 1), text.size());
  literal.text = to_utf8(text.substr(quote, end - quote));
  text.remove_prefix(std::min(end + quote, text.size()));
  return literal;
}

std::size_t whole_number(std::string_view text) {
  std::size_t number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc())
    throw InputError("its header is damaged");
  return number;
}

/// Held just past the limit, so that it cannot overflow.
std::size_t bounded_product(std::size_t a, std::size_t b) {
  return std::min(std::min(a, max_whole_file_bytes + 1) * std::min(b, max_whole_file_bytes + 1),
                  max_whole_file_bytes + 1);
}

struct NpyField {
  std::string name;
  NumberType type;
  std::string unit;       ///< Of a datetime64 or timedelta64.
  std::size_t count = 1;  ///< Of values in each record.
};

/// From a type such as "<f8", "|b1" or "<M8[ns]".
NpyField npy_field(const std::string& name, const std::string& code) {
  if (code.size() < 2 || code[1] == 'O')
    throw InputError("it holds Python objects or nested fields; save numbers alone");
  const char kind = code[1];
  const bool is_time = kind == 'M' || kind == 'm';
  const std::size_t bytes = bounded_product(whole_number(code.substr(2)), kind == 'U' ? 4 : 1);
  const std::string unit = is_time ? split_unit(code).unit : "";
  return {name,
          {is_time       ? 'i'
           : kind == 'b' ? 'u'
                         : kind,
           bytes, code[0] == '>'},
          unit == "m" ? "min" : unit};
}

std::vector<TableColumn> record_columns(const std::vector<NpyField>& fields, std::string_view data,
                                        std::size_t stride) {
  std::vector<TableColumn> columns;
  const char* first = data.data();  // NOLINT(bugprone-suspicious-stringview-data-usage)
  for (const NpyField& field : fields) {
    if (field.type.is_known() && columns.size() + field.count > max_columns)
      throw InputError("it is past the limit of 65,536 columns");
    for (std::size_t i = 0; field.type.is_known() && i < field.count; ++i) {
      TableColumn& column = columns.emplace_back(
          stored_column(first + i * field.type.bytes, stride, data.size() / stride, field.type));
      const auto [name, unit] = split_unit(field.name);
      column.name = field.count == 1   ? name
                    : field.count == 3 ? name + '_' + "xyz"[i]
                                       : name + '[' + std::to_string(i) + ']';
      column.unit = unit.empty() ? field.unit : unit;
      column.unit_source = Provenance::file;
    }
    first += field.count * field.type.bytes;
  }
  return columns;
}

}  // namespace

NamedArray read_npy_array(Input& input, const std::string& name) {
  ByteReader front(input.peek(12));
  if (front.take(6) != "\x93NUMPY") throw InputError("it is no .npy file");
  const bool is_first_version = front.number<std::uint16_t>() % 256 == 1;
  const std::size_t size =
      is_first_version ? front.number<std::uint16_t>() : front.number<std::uint32_t>();
  if (size > mebibyte) throw InputError("its header is past the limit of 1 MiB");
  input.take(is_first_version ? 10 : 12);
  std::string_view text = input.take(size);
  const Literal header = take_literal(text);
  const auto value_of = [&](std::string_view key) -> const Literal& {
    for (std::size_t i = 0; i + 1 < header.items.size(); i += 2) {
      if (header.items[i].text == key) return header.items[i + 1];
    }
    throw InputError("its header has no '{}'", key);
  };

  const Literal& type = value_of("descr");
  std::vector<NpyField> fields;
  if (type.items.empty()) fields.push_back(npy_field("", type.text));
  for (const Literal& field : type.items) {
    if (field.items.size() < 2) throw InputError("its header is damaged");
    fields.push_back(npy_field(field.items[0].text, field.items[1].text));
    for (std::size_t i = 0; field.items.size() > 2 && i < field.items[2].items.size(); ++i)
      fields.back().count =
          bounded_product(fields.back().count, whole_number(field.items[2].items[i].text));
  }
  std::size_t stride = 0;
  for (const NpyField& field : fields) stride += bounded_product(field.count, field.type.bytes);
  std::vector<std::size_t> shape;
  std::size_t bytes = stride;
  for (const Literal& side : value_of("shape").items)
    bytes = bounded_product(bytes, shape.emplace_back(whole_number(side.text)));
  if (bytes > max_whole_file_bytes) throw InputError("it is past the limit of 1 GiB for an array");
  if (type.items.empty() && !fields[0].type.is_known())
    throw InputError("its type '{}' is no real number", type.text);
  const std::string_view data = input.take(bytes);
  if (data.size() < bytes)
    throw InputError("it is cut off: it has {} of {} bytes of values", data.size(), bytes);
  if (bytes == 0) return {name};
  if (!type.items.empty()) return {name, record_columns(fields, data, stride)};
  NamedArray array{name, matrix_columns(&data.front(), shape,
                                        value_of("fortran_order").text == "True", fields[0].type)};
  for (TableColumn& column : array.columns) {
    column.unit = fields[0].unit;
    column.unit_source = Provenance::file;
  }
  return array;
}

void read_npy(Input& input, const ReadOptions& options, Recording& recording) {
  recording.format = "NumPy array";
  std::vector<NamedArray> arrays;
  arrays.push_back(read_npy_array(input, ""));
  if (!input.at_end())
    recording.warnings.emplace_back("only the first of the file's arrays was read");
  add_arrays(std::move(arrays), options, recording);
}

}  // namespace rigscope::reading
