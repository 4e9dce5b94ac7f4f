#include "arguments.hpp"

#include <fmt/core.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::python {
namespace {

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

[[noreturn]] void refuse_type(const std::string& name, const char* wanted, py::handle given) {
  throw py::type_error(
      fmt::format("{} must be {}, not {}", name, wanted, Py_TYPE(given.ptr())->tp_name));
}

std::string shape_text(const Shape& shape) {
  std::vector<std::string> lengths;
  for (const std::size_t length : shape) {
    lengths.push_back(length == any_length ? "n" : std::to_string(length));
  }
  return "(" + join(lengths, ", ") + ")";
}

bool is_text(py::handle object) {
  return py::isinstance<py::str>(object) || py::isinstance<py::bytes>(object) ||
         py::hasattr(object, "__fspath__");
}

std::string number_text(py::handle given, const std::string& name) {
  if (!py::hasattr(given, "__float__")) refuse_type(name, "a number", given);
  return fmt::format("{}",
                     static_cast<double>(py::float_(py::reinterpret_borrow<py::object>(given))));
}

/// One use of an option, as the shell would give it. Numbers keep all their digits.
Option::Cells cells_of(const Option& option, py::handle given) {
  const std::string name = option.keyword + "=";
  Option::Cells cells;
  switch (option.takes) {
    case Option::Takes::whole_number:
      if (!py::hasattr(given, "__index__")) refuse_type(name, "a whole number", given);
      return {number_text(given, name)};
    case Option::Takes::number:
      return {number_text(given, name)};
    case Option::Takes::numbers: {
      const Array array(given, name, option.shape.empty() ? Shape{any_length} : option.shape);
      for (const double value : array.values) cells.push_back(fmt::format("{}", value));
      return cells;
    }
    case Option::Takes::names:
      return texts_of(given, name);
    case Option::Takes::size:
      if (is_text(given) || !py::isinstance<py::iterable>(given)) break;
      for (const py::handle side : given) cells.push_back(py::str(side));
      return {join(cells, "x")};
    case Option::Takes::assignment:
      if (!py::isinstance<py::tuple>(given)) break;
      return {std::string(py::str(given[py::int_(0)])) + "=" +
              join(texts_of(given[py::int_(1)], name), ",")};
    default:
      break;
  }
  return {text_of(given, name)};
}

}  // namespace

Array::Array(py::handle object, const std::string& name, const Shape& wanted) {
  const Doubles array = Doubles::ensure(object);
  if (!array || object.is_none()) refuse_type(name, "an array of numbers", object);
  owner = array;
  shape.assign(array.shape(), array.shape() + array.ndim());
  values = {array.data(), static_cast<std::size_t>(array.size())};
  const auto fits = [](std::size_t is, std::size_t should) {
    return should == any_length || is == should;
  };
  if (!std::ranges::equal(shape, wanted, fits)) {
    throw InputError("{} must have the shape {}, not {}", name, shape_text(wanted),
                     shape_text(shape));
  }
}

std::string text_of(py::handle object, const std::string& name) {
  if (!is_text(object)) refuse_type(name, "a string or a path", object);
  return py::bytes(py::module_::import("os").attr("fsencode")(object));
}

std::vector<std::string> texts_of(py::handle object, const std::string& name) {
  if (object.is_none()) return {};
  if (is_text(object) || !py::isinstance<py::iterable>(object)) return {text_of(object, name)};
  std::vector<std::string> texts;
  for (const py::handle item : object) texts.push_back(text_of(item, "each of " + name));
  return texts;
}

bool Arguments::flag(const char* name) const { return py::bool_((*this)[name]); }

std::string Arguments::text(const char* name) const {
  return has(name) ? text_of((*this)[name], name) : "";
}

std::vector<std::string> Arguments::texts(const char* name) const {
  return texts_of((*this)[name], name);
}

std::optional<double> Arguments::number(const char* name) const {
  std::optional<double> value;
  OptionSet set;
  set.quantity(std::string(name) + "=", value, Dimension::none, "").in_python(name);
  store(set);
  return value;
}

std::vector<double> Arguments::numbers(const char* name, const Shape& shape) const {
  if (!has(name)) return {};
  const Array array((*this)[name], name, shape);
  if (!std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); })) {
    throw InputError("{} must be finite", name);
  }
  return {array.values.begin(), array.values.end()};
}

std::uint64_t Arguments::seed() const {
  try {
    return (*this)["seed"].cast<std::uint64_t>();
  } catch (const py::cast_error&) {
    throw InputError("seed= must be a whole number from 0 up");
  }
}

void Arguments::store(const OptionSet& set) const {
  for (const Option& option : set.all()) {
    if (!values_.contains(option.keyword)) continue;
    const py::object given = (*this)[option.keyword.c_str()];
    if (option.takes == Option::Takes::nothing) {
      if (py::bool_(given).cast<bool>() != option.flag.starts_with("--no-")) option.use({});
    } else if (given.is_none()) {
      continue;
    } else if (option.arity == Option::Arity::one || is_text(given)) {
      option.use(cells_of(option, given));
    } else {
      const py::object uses = py::hasattr(given, "items") ? given.attr("items")() : given;
      if (!py::isinstance<py::iterable>(uses)) refuse_type(option.keyword + "=", "a list", given);
      for (const py::handle use : uses) option.use(cells_of(option, use));
    }
  }
  set.check();
}

py::object to_numpy(std::vector<double> values, const Shape& shape) {
  std::size_t row = 1;
  for (const std::size_t length : shape) row *= length == any_length ? 1 : length;
  std::vector<py::ssize_t> lengths;
  for (const std::size_t length : shape) {
    lengths.push_back(length != any_length ? length : row > 0 ? values.size() / row : 0);
  }
  auto kept = std::make_unique<std::vector<double>>(std::move(values));
  const py::capsule owner(kept.get(),
                          [](void* vector) { delete static_cast<std::vector<double>*>(vector); });
  return Doubles(lengths, kept.release()->data(), owner);
}

py::object numpy_view(std::span<const double> values, py::handle owner) {
  Doubles array(static_cast<py::ssize_t>(values.size()), values.data(), owner);
  array.attr("flags").attr("writeable") = false;
  return array;
}

}  // namespace rigscope::python
