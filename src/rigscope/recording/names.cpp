#include "rigscope/recording/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"

namespace rigscope::reading {
namespace {

bool in_brackets(std::string_view text) {
  return (text.starts_with('[') && text.ends_with(']')) ||
         (text.starts_with('(') && text.ends_with(')'));
}

std::string_view without_brackets(std::string_view text) {
  text = trim(text);
  return in_brackets(text) ? trim(text.substr(1, text.size() - 2)) : text;
}

}  // namespace

bool is_one_of(std::string_view word, std::string_view list) {
  while (!list.empty()) {
    const std::size_t end = std::min(list.find(' '), list.size());
    if (list.substr(0, end) == word) return true;
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return false;
}

bool looks_like_unit(std::string_view text) {
  if (in_brackets(trim(text))) return true;
  const std::string plain = lower_case(trim(text));
  return find_unit(tidy_unit(plain)) ||
         is_one_of(plain,
                   "- -- % v mv uv µv a ma n nm nmm n.mm n.m kn w pa hpa kpa bar mbar k °c °f degc "
                   "µt μt ut nt mt gauss lsb count counts raw px pixel pixels a.u. lx db unit "
                   "units no_units local_flux");
}

NameAndUnit split_unit(std::string_view header) {
  header = trim(header);
  const bool square = header.ends_with(']');
  std::size_t open = header.rfind(square ? '[' : '(');
  if (header.ends_with("))") && open > 0 && open < header.size())
    open = header.rfind('(', open - 1);
  if ((square || header.ends_with(')')) && open != std::string_view::npos && open > 0) {
    const std::string_view inside = without_brackets(header.substr(open));
    const bool is_index =
        !inside.empty() && (parse_number(inside) || is_one_of(inside, "x y z X Y Z"));
    if (!is_index && (square || looks_like_unit(inside) || inside.find('/') < inside.size())) {
      return {std::string(trim(header.substr(0, open))), tidy_unit(inside)};
    }
  }
  return {std::string(header), ""};
}

std::string tidy_unit(std::string_view text) {
  text = without_brackets(text);
  if (text == "-" || text == "--") return "";
  // Nanometres and newton metres, or grams and gauss, differ only in their case.
  std::string plain(text);  // Shimmer writes "m/(s^2)".
  std::erase_if(plain, [](char c) { return c == '(' || c == ')'; });
  const auto unit = text == "G" || text == "H" || text == "mG" ? std::nullopt : find_unit(plain);
  return std::string(unit ? unit->symbol : text);
}

std::string length_unit(std::string_view text) {
  const std::string key = name_key(text);
  if (const auto unit = find_unit(without_brackets(text))) return std::string(unit->symbol);
  if (key.starts_with("mil") || key.starts_with("mm")) return "mm";
  if (key.starts_with("cen")) return "cm";
  if (key.starts_with("met")) return "m";
  if (key.starts_with("inc")) return "in";
  return tidy_unit(text);
}

std::string name_key(std::string_view name) {
  std::string key = lower_case(name);
  std::erase_if(key, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return key;
}

void make_unique(std::vector<std::string>& names, std::string_view stem,
                 std::vector<std::string>& warnings) {
  std::set<std::string> taken(names.begin(), names.end());
  std::map<std::string, int> uses;
  std::vector<std::string> renamed;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const bool unnamed = names[i].empty();
    const std::string base = unnamed ? fmt::format("{}{}", stem, i + 1) : names[i];
    int& number = ++uses[base];
    names[i] = base;
    if (unnamed ? taken.insert(base).second : number == 1) continue;
    number = std::max(number, 2);
    while (!taken.insert(fmt::format("{}_{}", base, number)).second) ++number;
    names[i] = fmt::format("{}_{}", base, number);
    if (!unnamed) renamed.push_back(names[i]);
  }
  if (!renamed.empty()) {
    warnings.push_back("labels that occur twice were numbered: " + list_some(renamed));
  }
}

}  // namespace rigscope::reading
