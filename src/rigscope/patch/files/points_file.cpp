#include "rigscope/patch/files/points_file.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/patch/options.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope::patch {

using namespace reading;

std::vector<Vector2> read_points(const std::string& path, std::vector<std::string>& warnings) {
  const NumberTable table = read_number_table(path);
  const std::vector<double>* x = table.find("x");
  const std::vector<double>* y = table.find("y");
  if (x == nullptr && y == nullptr) {
    x = table.find("u");
    y = table.find("v");
  }
  if (table.names.empty() && table.columns.size() == 2) {
    x = &table.columns.front();
    y = &table.columns.back();
  }
  if (x == nullptr || y == nullptr)
    throw InputError(path + ": expected the columns x and y, in pixels of the first frame");
  if (x->empty()) throw InputError(path + ": there are no points");
  if (x->size() > max_points) {
    throw InputError("{}: {} points are more than the limit of {}", path, x->size(), max_points);
  }
  std::vector<Vector2> points;
  for (std::size_t i = 0; i < x->size(); ++i) {
    if (!points.emplace_back((*x)[i], (*y)[i]).allFinite()) {
      throw InputError("{}: point {} (counting from 0) lacks x or y", path, i);
    }
  }
  warnings.insert(warnings.end(), table.warnings.begin(), table.warnings.end());
  return points;
}

}  // namespace rigscope::patch
