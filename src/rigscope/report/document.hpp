#pragma once

#include <string>
#include <vector>

#include "rigscope/report/figure.hpp"

namespace rigscope {

struct Table {
  std::vector<std::string> header;  ///< With units.
  std::vector<std::vector<std::string>> rows;
};

/// What a command shows a person, as terminal text or as a self-contained page.
/// Everything given to it is plain text: it does the escaping.
class Document {
 public:
  Document() = default;
  explicit Document(std::string title) : title_(std::move(title)) {}

  void heading(std::string text);
  void paragraph(std::string text);
  /// Findings and advice. Nothing is shown for an empty list.
  void list(std::vector<std::string> items);
  void table(Table table);
  /// Lines to copy, such as a command; they are never wrapped.
  void code(std::string text);
  /// Figures that follow one another share rows. The terminal leaves them out.
  void figure(const Figure& figure);
  /// A part of the page that stays folded until the reader opens it.
  void folded(std::string summary, const Document& content, bool open = false);
  /// Adds the other document's content, without its title.
  void append(const Document& other);

  [[nodiscard]] std::string text() const;
  /// `warnings` stand at the top of the page.
  [[nodiscard]] std::string html(const std::vector<std::string>& warnings = {}) const;
  /// The content alone, to embed in another page such as a notebook.
  [[nodiscard]] std::string html_body() const;

  struct SavedFigure {
    std::string title;
    std::string svg;
  };
  [[nodiscard]] std::vector<SavedFigure> figures() const;

 private:
  struct Block {
    enum class Kind { heading, paragraph, list, table, code, figure, fold, end_of_fold };
    Kind kind;
    std::string text;
    Table table;  ///< A list keeps its items in the header.
    std::string svg;
    bool emphasised = false;  ///< A wide figure, or an open fold.
  };

  std::string title_;
  std::vector<Block> blocks_;
};

}  // namespace rigscope
