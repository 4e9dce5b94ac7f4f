#include <fmt/core.h>

#include "rigscope/core/quoting.hpp"
#include "rigscope/core/version.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {
namespace {

constexpr std::string_view style_sheet = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1160px;
       margin: 0 auto; padding: 16px; overflow-wrap: break-word }
h1 { font-size: 1.5em }
h2 { font-size: 1.15em; margin: 1.6em 0 .5em; border-bottom: 1px solid #dfe2e6 }
p, li { max-width: 62em }
.scroll, pre { overflow-x: auto; margin: 1em 0 }
pre { background: #f4f5f7; padding: 10px }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 3px 18px 3px 0; border-bottom: 1px solid #eceef1;
         white-space: nowrap }
th { border-bottom-color: #8a8f98 }
.figures { display: flex; flex-wrap: wrap; gap: 12px; margin: 1em 0; align-items: flex-start }
figure { margin: 0; max-width: 100%; overflow-x: auto }
figure > svg { display: block; max-width: 100%; height: auto }
figure.wide > svg { min-width: 560px }
.values circle:hover { stroke: #222; stroke-width: 1.5 }
details { border-top: 1px solid #dfe2e6; padding: 6px 0 }
summary { cursor: pointer; font-weight: 600 }
.warnings { background: #fff6e0; border-left: 4px solid #e69f00; padding: 8px 12px 8px 30px }
footer { color: #666; font-size: 13px; margin-top: 3em }
)css";

std::string element(std::string_view tag, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>", tag, escape_markup(text));
}

std::string elements(std::string_view tag, const std::vector<std::string>& texts) {
  std::string out;
  for (const std::string& text : texts) out += element(tag, text);
  return out;
}

std::string table_html(const Table& table) {
  std::string out = R"(<div class="scroll"><table><tr>)" + elements("th", table.header) + "</tr>";
  for (const auto& row : table.rows) out += "<tr>" + elements("td", row) + "</tr>";
  return out + "</table></div>";
}

}  // namespace

std::string Document::html_body() const {
  using Kind = Block::Kind;
  const auto markup = [](const Block& block) -> std::string {
    if (block.kind == Kind::heading) return element("h2", block.text);
    if (block.kind == Kind::paragraph) return element("p", block.text);
    if (block.kind == Kind::list) return "<ul>" + elements("li", block.table.header) + "</ul>";
    if (block.kind == Kind::table) return table_html(block.table);
    if (block.kind == Kind::code) return element("pre", block.text);
    if (block.kind == Kind::end_of_fold) return "</details>";
    if (block.kind == Kind::fold)
      return (block.emphasised ? "<details open>" : "<details>") + element("summary", block.text);
    return (block.emphasised ? R"(<figure class="wide">)" : "<figure>") + block.svg + "</figure>";
  };
  std::string out;
  bool among_figures = false;
  for (const Block& block : blocks_) {
    if (among_figures != (block.kind == Kind::figure)) {
      out += among_figures ? "</div>" : R"(<div class="figures">)";
      among_figures = !among_figures;
    }
    out += markup(block) + '\n';
  }
  return among_figures ? out + "</div>" : out;
}

std::string Document::html(const std::vector<std::string>& warnings) const {
  const std::string notice =
      warnings.empty() ? "" : R"(<ul class="warnings">)" + elements("li", warnings) + "</ul>";
  // The empty icon keeps browsers from asking for a favicon.
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">{}<style>{}</style></head>
<body>{}{}
{}<footer>Made by rigscope {}.</footer></body></html>
)",
                     element("title", title_), style_sheet, element("h1", title_), notice,
                     html_body(), version());
}

}  // namespace rigscope
