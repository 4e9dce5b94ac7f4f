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
    throw InputError(fmt::format("{} must have the shape {}, not {}", name, shape_text(wanted),
                                 shape_text(shape)));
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

std::optional<double> Arguments::number(const char* name, Sign sign) const {
  if (!has(name)) return std::nullopt;
  const py::object given = (*this)[name];
  if (!py::hasattr(given, "__float__")) refuse_type(name, "a number", given);
  const double value = py::float_(given);
  if (!std::isfinite(value)) throw InputError(fmt::format("{} must be finite", name));
  if ((sign == Sign::positive && value <= 0) || (sign == Sign::non_negative && value < 0)) {
    throw InputError(fmt::format("{} must be {}, not {}", name,
                                 sign == Sign::positive ? "above zero" : "zero or more", value));
  }
  return value;
}

std::optional<int> Arguments::integer(const char* name, int least, int most) const {
  if (!has(name)) return std::nullopt;
  if (!py::hasattr((*this)[name], "__index__")) refuse_type(name, "a whole number", (*this)[name]);
  const double value = *number(name, Sign::any);
  if (value < least || value > most) {
    throw InputError(fmt::format("{} must be from {} to {}, not {}", name, least, most, value));
  }
  return static_cast<int>(value);
}

std::vector<double> Arguments::numbers(const char* name, const Shape& shape) const {
  if (!has(name)) return {};
  const Array array((*this)[name], name, shape);
  if (!std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); })) {
    throw InputError(fmt::format("{} must be finite", name));
  }
  return {array.values.begin(), array.values.end()};
}

std::uint64_t Arguments::seed() const {
  try {
    return (*this)["seed"].cast<std::uint64_t>();
  } catch (const py::cast_error&) {
    throw InputError("seed must be a whole number from 0 up");
  }
}

std::size_t Arguments::place_among(const char* name,
                                   const std::vector<std::string_view>& keys) const {
  const std::string given = text(name);
  const auto found = std::ranges::find(keys, given);
  if (found != keys.end()) return found - keys.begin();
  throw InputError(fmt::format("{} must be one of {}, not '{}'", name,
                               join(std::vector<std::string>(keys.begin(), keys.end()), ", "),
                               given));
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
