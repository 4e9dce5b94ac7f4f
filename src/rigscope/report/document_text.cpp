#include <algorithm>

#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {
namespace {

constexpr std::size_t line_width = 100;

/// Lines after the first are indented as far as `prefix` reaches.
std::string wrap(const std::string& text, const std::string& prefix = "") {
  std::string out = prefix;
  std::size_t column = prefix.size();
  for (const std::string& word : split(text, ' ')) {
    const std::size_t length = character_count(word);
    if (column > prefix.size()) {
      const bool fits = column + 1 + length <= line_width;
      out += fits ? " " : "\n" + std::string(prefix.size(), ' ');
      column = fits ? column + 1 : prefix.size();
    }
    out += word;
    column += length;
  }
  return out + '\n';
}

std::string table_text(const Table& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  if (!table.header.empty()) rows.insert(rows.begin(), table.header);
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], character_count(row[i]));
    }
  }
  std::string out;
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      line += "  " + row[i] + std::string(widths[i] - character_count(row[i]), ' ');
    }
    std::ranges::replace(line, '\n', ' ');
    out += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return out;
}

}  // namespace

std::string Document::text() const {
  std::string out = title_.empty() ? "" : wrap(title_);
  bool after_heading = out.empty();
  for (const Block& block : blocks_) {
    const Block::Kind kind = block.kind;
    if (kind == Block::Kind::figure || kind == Block::Kind::end_of_fold) continue;
    if (!after_heading) out += '\n';
    after_heading = kind == Block::Kind::heading || kind == Block::Kind::fold;
    if (kind == Block::Kind::table) {
      out += table_text(block.table);
    } else if (kind == Block::Kind::list) {
      for (const std::string& item : block.table.header) out += wrap(item, "  - ");
    } else if (kind == Block::Kind::code) {
      for (const std::string& line : split(block.text, '\n')) out += "    " + line + '\n';
    } else {
      out += wrap(block.text);
    }
  }
  return printable(out);
}

}  // namespace rigscope
