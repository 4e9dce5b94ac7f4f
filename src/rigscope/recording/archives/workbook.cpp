// Excel's .xlsx: a zip of XML files. A sheet's cells hold numbers, or indices into a shared list of
// texts. A date is a number of days, which only its cell's style tells from any other.

#include <expat.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <exception>
#include <functional>
#include <map>
#include <set>

#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/archives/zip_archive.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

struct Attributes {
  const char** pairs;

  std::string_view operator[](std::string_view name) const {
    for (const char** pair = pairs; *pair != nullptr; pair += 2) {
      if (local_name(*pair) == name) return pair[1];
    }
    return "";
  }
};

struct XmlHandler {
  std::function<void(std::string_view, Attributes)> start;
  /// Given the element's name, and the text since the last start.
  std::function<void(std::string_view, const std::string&)> end = [](auto&&...) {};
};

/// Does nothing if the archive has no such file.
void read_xml(ZipArchive& archive, const std::string& name, const XmlHandler& handler) {
  const ZipArchive::Entry* const entry = archive.find(name);
  if (entry == nullptr) return;
  struct State {
    const XmlHandler& handler;
    std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                   XML_ParserFree};
    std::string text;
    int depth = 0;
    std::exception_ptr error;
  } state{handler};
  // An exception must not pass through Expat's C.
  static constexpr auto guarded = [](void* data, const auto& work) {
    State& own = *static_cast<State*>(data);
    try {
      if (!own.error) work(own);
    } catch (...) {
      own.error = std::current_exception();
      XML_StopParser(own.parser.get(), XML_FALSE);
    }
  };
  XML_Parser parser = state.parser.get();
  if (parser == nullptr) throw std::bad_alloc();
  XML_SetUserData(parser, &state);
  XML_SetStartElementHandler(parser, [](void* data, const char* element, const char** attributes) {
    guarded(data, [&](State& own) {
      if (++own.depth > 64) throw InputError("its XML is past the limit of 64 levels");
      own.text.clear();
      own.handler.start(local_name(element), {attributes});
    });
  });
  XML_SetEndElementHandler(parser, [](void* data, const char* element) {
    guarded(data, [&](State& own) {
      --own.depth;
      own.handler.end(local_name(element), own.text);
    });
  });
  XML_SetCharacterDataHandler(parser, [](void* data, const char* text, int size) {
    guarded(data, [&](State& own) { own.text.append(text, size); });
  });
  XML_SetStartDoctypeDeclHandler(
      parser, [](void* data, const char*, const char*, const char*, int) {
        guarded(data,
                [](State&) { throw InputError("it declares XML entities, as no workbook does"); });
      });
  Input input = archive.open(*entry);
  for (bool last = false; !last;) {
    const std::string_view bytes = input.take(mebibyte);
    last = bytes.size() < mebibyte;
    if (XML_Parse(parser, bytes.data(), static_cast<int>(bytes.size()), last ? 1 : 0) ==
        XML_STATUS_OK)
      continue;
    if (state.error) std::rethrow_exception(state.error);
    throw InputError("{} is damaged ({})", name, XML_ErrorString(XML_GetErrorCode(parser)));
  }
}

std::size_t index_in(std::string_view text) {
  std::size_t index = 0;
  std::from_chars(text.data(), text.data() + text.size(), index);
  return index;
}

/// Whether a number format shows days, hours or seconds, outside its quotes and its colours.
bool is_date_format(std::string_view code) {
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (std::string_view("dDyYhHsS").find(code[i]) != std::string_view::npos) return true;
    if (code[i] == '"' || code[i] == '[')
      i = std::min(code.find(code[i] == '[' ? ']' : '"', i + 1), code.size());
    else if (code[i] == '\\' || code[i] == '_')
      ++i;
  }
  return false;
}

struct Workbook {
  std::vector<std::pair<std::string, std::string>> sheets;  ///< Each one's name and file.
  std::vector<std::string> texts;
  std::vector<bool> date_styles;
  double day_of_1970 = 25569;
};

Workbook read_contents(ZipArchive& archive) {
  Workbook book;
  std::map<std::string, std::string, std::less<>> files;
  read_xml(archive, "xl/_rels/workbook.xml.rels", {[&](std::string_view, Attributes has) {
             const std::string target(has["Target"]);
             files.emplace(has["Id"], target.starts_with('/') ? target.substr(1) : "xl/" + target);
           }});
  read_xml(archive, "xl/workbook.xml", {[&](std::string_view element, Attributes has) {
             if (is_one_of(has["date1904"], "1 true")) book.day_of_1970 = 24107;
             if (element != "sheet") return;
             if (const auto file = files.extract(std::string(has["id"])))
               book.sheets.emplace_back(has["name"], file.mapped());
           }});
  read_xml(archive, "xl/sharedStrings.xml",
           {[&](std::string_view element, Attributes) {
              if (element == "si") book.texts.emplace_back();
            },
            [&](std::string_view element, const std::string& text) {
              if (element == "t" && !book.texts.empty()) book.texts.back() += text;
            }});
  std::set<std::size_t> date_formats{14, 15, 16, 17, 18, 19, 20, 21, 22, 45, 46, 47};  // Built in.
  bool in_cell_styles = false;
  read_xml(archive, "xl/styles.xml", {[&](std::string_view element, Attributes has) {
             const std::size_t format = index_in(has["numFmtId"]);
             if (element == "numFmt" && is_date_format(has["formatCode"]))
               date_formats.insert(format);
             if (element.ends_with("Xfs")) in_cell_styles = element == "cellXfs";
             if (element == "xf" && in_cell_styles)
               book.date_styles.push_back(date_formats.contains(format));
           }});
  return book;
}

/// In ISO form. A double holds today's day to a microsecond, so it is rounded to ten.
std::string date_text(double days, const Workbook& book) {
  using namespace std::chrono;
  constexpr double longest_duration = 366;  // Days; a smaller number is a time, not a date.
  const double since_1970 = days < longest_duration ? days : days - book.day_of_1970;
  const sys_time<microseconds> time{microseconds(10 * std::llround(since_1970 * 8.64e9))};
  const sys_days midnight = floor<std::chrono::days>(time);
  const year_month_day date(midnight);
  const hh_mm_ss of_day(time - midnight);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}", int(date.year()),
                     unsigned(date.month()), unsigned(date.day()), of_day.hours().count(),
                     of_day.minutes().count(), of_day.seconds().count(),
                     of_day.subseconds().count());
}

/// Builds a sheet's text, with tabs between its cells and as many in every row.
class SheetText {
 public:
  SheetText(ZipArchive& archive, const Workbook& book) : archive_(archive), book_(book) {}

  void start(std::string_view element, Attributes has) {
    constexpr std::size_t excel_rows = 1 << 20;
    constexpr std::size_t excel_columns = 1 << 14;
    if (element == "row") {
      row_ = std::max(index_in(has["r"]), row_ + 1);
      next_column_ = 0;
    } else if (element == "c") {
      std::size_t column = 0;
      for (const char letter : has["r"].substr(0, 4))
        column = letter >= 'A' && letter <= 'Z' ? 26 * column + letter - 'A' + 1 : column;
      next_column_ = std::max(column, next_column_ + 1);
      type_ = has["t"];
      const std::size_t style = index_in(has["s"]);
      is_date_ = style < book_.date_styles.size() && book_.date_styles[style];
      cell_.clear();
    }
    if (row_ > excel_rows || next_column_ > excel_columns)
      throw InputError("it is past Excel's limit of 1,048,576 rows and 16,384 columns");
  }

  void end(std::string_view element, const std::string& text) {
    if (element == "v" || element == "t") cell_ += text;
    if (element != "c" || cell_.empty() || row_ == 0 || next_column_ == 0) return;
    constexpr double last_day = 3e6;  // In the year 10113.
    if (type_ == "s") {
      const std::size_t index = index_in(cell_);
      cell_ = index < book_.texts.size() ? book_.texts[index] : "";
    } else if (const double days = is_date_ ? parse_number(cell_).value_or(-1) : -1;
               days >= 0 && days < last_day) {
      cell_ = date_text(days, book_);
    }
    std::ranges::replace_if(
        cell_, [](char c) { return c == '\t' || c == '\n' || c == '\r'; }, ' ');
    lines_.resize(row_);
    auto& [line, cells] = lines_.back();
    const std::size_t tabs = next_column_ - std::max<std::size_t>(cells, 1);
    archive_.spend(tabs + cell_.size());
    line.append(tabs, '\t').append(cell_);
    cells = next_column_;
    width_ = std::max(width_, cells);
    cell_.clear();
  }

  std::string finish() {
    archive_.spend(lines_.size() * width_);
    std::string text;
    for (const auto& [line, cells] : lines_)
      text.append(line).append(width_ - std::max<std::size_t>(cells, 1), '\t').push_back('\n');
    lines_.clear();
    return text;
  }

 private:
  ZipArchive& archive_;
  const Workbook& book_;
  std::vector<std::pair<std::string, std::size_t>> lines_;  ///< Each with the number of its cells.
  std::size_t row_ = 0;                                     ///< From 1.
  std::size_t next_column_ = 0;  ///< From 0, which makes it the current cell's number from 1.
  std::size_t width_ = 0;
  std::string type_;
  std::string cell_;
  bool is_date_ = false;
};

}  // namespace

void read_workbook(ZipArchive& archive, const ReadOptions& options, Recording& recording) {
  recording.format = "Excel workbook";
  const Workbook book = read_contents(archive);
  std::vector<Part> parts;
  for (const auto& sheet : book.sheets) {
    if (sheet.first.starts_with("Metadata ") && book.sheets.size() > 1)
      continue;  // phyphox's account of the phone.
    parts.push_back({sheet.first, [&](const ReadOptions& own, Recording& part) {
                       SheetText cells(archive, book);
                       read_xml(archive, sheet.second,
                                {std::bind_front(&SheetText::start, &cells),
                                 std::bind_front(&SheetText::end, &cells)});
                       const std::string text = cells.finish();
                       if (text.empty()) return;
                       read_text(Input(text), own, part);
                       part.format = "Excel workbook, " + part.format;
                     }});
  }
  add_parts(parts, options, recording);
}

}  // namespace rigscope::reading
