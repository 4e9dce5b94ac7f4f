#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

[[nodiscard]] std::string_view trim(std::string_view text);
/// Lowers ASCII letters only.
[[nodiscard]] std::string lower_case(std::string_view text);
/// Empty pieces are kept.
[[nodiscard]] std::vector<std::string> split(std::string_view text, char separator);
[[nodiscard]] std::string join(const std::vector<std::string>& pieces, std::string_view separator);
/// "a, b, c and 5 more": for naming things in a message without flooding it.
[[nodiscard]] std::string list_some(const std::vector<std::string>& names, std::size_t most = 6);
/// The whole of the trimmed text as a finite number, in any locale.
[[nodiscard]] std::optional<double> parse_number(std::string_view text);
/// Orders runs of digits by value: "2" comes before "10".
[[nodiscard]] bool natural_less(std::string_view a, std::string_view b);
/// `*` matches any text and `?` one byte.
[[nodiscard]] bool matches_wildcard(std::string_view pattern, std::string_view text);
/// The number of characters in UTF-8 text.
[[nodiscard]] std::size_t character_count(std::string_view text);

}  // namespace rigscope
