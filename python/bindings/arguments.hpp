#pragma once

#include <pybind11/pybind11.h>

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "rigscope/core/options.hpp"

namespace rigscope::python {

namespace py = pybind11;

/// In a shape, stands for any length.
inline constexpr std::size_t any_length = static_cast<std::size_t>(-1);
using Shape = std::vector<std::size_t>;

/// Doubles in C order: the caller's own memory if it is already so, and otherwise a copy.
/// It must be destroyed with the GIL held.
struct Array {
  /// Throws TypeError or InputError, naming `name`, for anything but numbers of that shape.
  Array(py::handle object, const std::string& name, const Shape& wanted);

  py::object owner;
  Shape shape;
  std::span<const double> values;
};

/// The arguments of a Python function, by name. None leaves the library's default in place.
/// Wrong types throw TypeError and wrong values InputError; both name the argument.
class Arguments {
 public:
  explicit Arguments(py::dict values) : values_(std::move(values)) {}

  [[nodiscard]] bool has(const char* name) const { return !(*this)[name].is_none(); }
  [[nodiscard]] py::object operator[](const char* name) const { return values_[name]; }

  [[nodiscard]] bool flag(const char* name) const;
  /// A string or a path; empty for None.
  [[nodiscard]] std::string text(const char* name) const;
  /// One string or path, or several.
  [[nodiscard]] std::vector<std::string> texts(const char* name) const;
  /// Above zero.
  [[nodiscard]] std::optional<double> number(const char* name) const;
  /// Finite numbers; empty for None.
  [[nodiscard]] std::vector<double> numbers(const char* name, const Shape& shape) const;
  [[nodiscard]] std::uint64_t seed() const;

  /// Stores each argument that is a keyword of `set`, then checks the set.
  void store(const OptionSet& set) const;
  /// A job's options, by their declaration.
  template <class Options>
  [[nodiscard]] Options options() const {
    Options values;
    OptionSet set;
    declare(set, values);
    store(set);
    return values;
  }

 private:
  py::dict values_;
};

/// A string or a path, in the file system's encoding.
[[nodiscard]] std::string text_of(py::handle object, const std::string& name);
[[nodiscard]] std::vector<std::string> texts_of(py::handle object, const std::string& name);

/// A NumPy array that takes over `values`. One length of the shape may be any_length.
[[nodiscard]] py::object to_numpy(std::vector<double> values, const Shape& shape);
/// A read-only NumPy array on memory that `owner` keeps alive.
[[nodiscard]] py::object numpy_view(std::span<const double> values, py::handle owner);

}  // namespace rigscope::python
