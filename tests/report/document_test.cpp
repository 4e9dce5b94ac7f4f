#include "rigscope/report/document.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

TEST(Document, EscapesEveryText) {
  const std::string label = "<script>alert(1)</script>";
  Figure figure{label, {label}, {label}};
  figure.segment(0, 0, 1, 1, {.label = label});
  figure.text(0, 0, label);
  Document document(label);
  document.paragraph(label);
  document.list({label});
  document.table({{label}, {{label}}});
  document.figure(figure);
  document.folded(label, Document());
  EXPECT_EQ(document.html({label}).find("<script"), std::string::npos);
  EXPECT_TRUE(test::contains(document.text(), label));
}

TEST(Document, AlignsColumnsByCharacters) {
  Document document;
  document.table({{"τ", "b"}, {{"100", "µ"}}});
  EXPECT_EQ(document.text(), "  τ    b\n  100  µ\n");
}

TEST(Figure, LeavesOutWhatCannotBeDrawn) {
  Figure figure{"", {.log = true}, {.log = true}};
  const std::vector<double> values{0, 1, missing_value, -1, infinity, 10};
  figure.line(values, values);
  figure.band(values, values, values);
  const std::string svg = figure.svg();
  EXPECT_EQ(svg.find("nan"), std::string::npos);
  EXPECT_EQ(svg.find("inf"), std::string::npos);
  EXPECT_EQ(Figure().svg().find("nan"), std::string::npos);
}

TEST(Figure, ShowsValuesOnHoverWithoutAScript) {
  Figure figure{"", {"time (s)"}, {"deviation (mm)"}};
  const std::vector<double> x{1, 2};
  figure.band(x, std::vector{2.0, 4.0}, std::vector{4.0, 6.0}, {.colour = ink});
  figure.points(x, std::vector{3.0, 5.0}, {.label = "a<b", .colour = ink});
  EXPECT_TRUE(test::contains(figure.svg(), "<title>a&#60;b: 5 mm (4 to 6) at 2 s</title>"));
}

TEST(Figure, ThinsALongSeriesButKeepsItsPeak) {
  std::vector<double> x;
  std::vector<double> y;
  for (int i = 0; i < 100000; ++i) {
    x.push_back(i);
    y.push_back(i == 54321 ? 50 : std::sin(i));
  }
  Figure figure;
  figure.line(x, y);
  EXPECT_LT(figure.marks[0].y.size(), 2000U);
  EXPECT_EQ(std::ranges::max(figure.marks[0].y), 50);
}

}  // namespace
}  // namespace rigscope
