#pragma once

#include <string>
#include <vector>

#include "rigscope/files/bytes/input.hpp"
#include "rigscope/recording/loaded_library.hpp"
#include "rigscope/recording/table/stored_numbers.hpp"

namespace rigscope::reading {

/// A variable of MATLAB's or NumPy's, as columns along its longer side.
struct NamedArray {
  std::string name;  ///< "imu.gyro" for a field of a struct; empty for a lone .npy file.
  std::vector<TableColumn> columns;  ///< With names only if the array has named fields.

  [[nodiscard]] std::size_t rows() const { return columns.empty() ? 0 : columns[0].values.size(); }
};

/// Of a dense array of any `shape` that has at most two sides longer than 1. Throws InputError for
/// any other. `data` must hold all of it.
[[nodiscard]] std::vector<TableColumn> matrix_columns(const char* data,
                                                      std::vector<std::size_t> shape,
                                                      bool column_major, NumberType type);

/// The arrays of a MATLAB or HDF5 file, as they are found.
struct ArrayCollection {
  double values_left = 0;
  std::vector<NamedArray> arrays;
  std::vector<std::string> left_out;  ///< Names, each with the cause.

  /// Counts an array against the limit before it is read, and returns its number of values.
  std::size_t reserve(const std::vector<std::size_t>& shape);
  void add(const std::string& name, const void* data, const std::vector<std::size_t>& shape,
           bool column_major, NumberType type);
};

/// `library` is HDF5, or one that loads it.
void read_hdf5(const LoadedLibrary& library, const std::string& path, ArrayCollection& found);

/// Throws InputError, with the cause, for a kind of array that is not read.
[[nodiscard]] NamedArray read_npy_array(Input& input, const std::string& name);

/// Arrays of one length form a table, and a scalar named as a rate gives theirs.
void add_arrays(std::vector<NamedArray> arrays, const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
