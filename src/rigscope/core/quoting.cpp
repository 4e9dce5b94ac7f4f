#include "rigscope/core/quoting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

bool is_control(unsigned char c) { return c < 0x20 || c == 0x7F; }

std::string replace_all(std::string_view text, char from, std::string_view to) {
  return join(split(text, from), to);
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char c : printable(text)) {
    if (c == '&' || c == '<' || c == '>' || c == '"' || c == '\'') {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += c;
    }
  }
  return result;
}

std::string quote_csv(std::string_view text) {
  const bool formula = text.find_first_of("\t\r") == 0 || trim(text).find_first_of("=+-@") == 0;
  std::string cell = (formula ? "'" : "") + std::string(text);
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos) return cell;
  return '"' + replace_all(cell, '"', "\"\"") + '"';
}

std::string quote_yaml(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += is_control(c) ? fmt::format("\\x{:02x}", static_cast<int>(c)) : std::string(1, c);
  }
  return result + '"';
}

std::string quote_shell(std::string_view text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_-./,:+").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  return "'" + replace_all(text, '\'', "'\\''") + "'";
}

std::string printable(std::string_view text) {
  std::string result(text);
  std::ranges::replace_if(
      result, [](char c) { return is_control(c) && c != '\n'; }, '?');
  return result;
}

}  // namespace rigscope
