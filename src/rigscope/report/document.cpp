#include "rigscope/report/document.hpp"

namespace rigscope {

void Document::heading(std::string text) {
  blocks_.push_back({Block::Kind::heading, std::move(text)});
}

void Document::paragraph(std::string text) {
  blocks_.push_back({Block::Kind::paragraph, std::move(text)});
}

void Document::list(std::vector<std::string> items) {
  if (!items.empty()) blocks_.push_back({.kind = Block::Kind::list, .table = {std::move(items)}});
}

void Document::table(Table table) {
  blocks_.push_back({.kind = Block::Kind::table, .table = std::move(table)});
}

void Document::code(std::string text) { blocks_.push_back({Block::Kind::code, std::move(text)}); }

void Document::figure(const Figure& figure) {
  blocks_.push_back({.kind = Block::Kind::figure,
                     .text = figure.title,
                     .svg = figure.svg(),
                     .emphasised = figure.width > 800});
}

void Document::folded(std::string summary, const Document& content, bool open) {
  blocks_.push_back({.kind = Block::Kind::fold, .text = std::move(summary), .emphasised = open});
  append(content);
  blocks_.push_back({Block::Kind::end_of_fold});
}

void Document::append(const Document& other) {
  blocks_.insert(blocks_.end(), other.blocks_.begin(), other.blocks_.end());
}

std::vector<Document::SavedFigure> Document::figures() const {
  std::vector<SavedFigure> saved;
  for (const Block& block : blocks_) {
    if (block.kind == Block::Kind::figure) saved.push_back({block.text, block.svg});
  }
  return saved;
}

}  // namespace rigscope
