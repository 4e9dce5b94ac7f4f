// MATLAB's .mat files, through matio. Version 7.3 is HDF5, which matio brings along.

#include <matio.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <memory>
#include <mutex>
#include <numeric>

#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/arrays/arrays.hpp"
#include "rigscope/recording/loaded_library.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

std::string& matio_complaint() {
  static std::string text;
  return text;
}

/// The library, which is loaded on first use and stays. Neither it nor HDF5 is thread-safe.
struct Matio : LoadedLibrary {
  RIGSCOPE_LOADED(Mat_LogInitFunc);
  RIGSCOPE_LOADED(Mat_Open);
  RIGSCOPE_LOADED(Mat_Close);
  RIGSCOPE_LOADED(Mat_VarReadNextInfo);
  RIGSCOPE_LOADED(Mat_VarReadDataAll);
  RIGSCOPE_LOADED(Mat_VarFree);
  RIGSCOPE_LOADED(Mat_VarGetNumberOfFields);

  Matio() : LoadedLibrary(RIGSCOPE_LIBMATIO, "libmatio-dev") {
    Mat_LogInitFunc("rigscope", [](int level, char* message) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL && matio_complaint().empty())
        matio_complaint() = to_utf8(message);
    });
  }
};

/// matio reads only files, so what was piped or compressed goes into one.
class TemporaryCopy {
 public:
  explicit TemporaryCopy(std::string_view bytes) {
    std::error_code error;
    path_ = std::filesystem::temp_directory_path(error) / "rigscope-XXXXXX";
    const int descriptor = mkstemp(path_.data());
    if (descriptor < 0) throw InputError("cannot create a temporary file to unpack it into");
    ::close(descriptor);
    std::ofstream(path_, std::ios::binary) << bytes;
  }
  TemporaryCopy(const TemporaryCopy&) = delete;
  TemporaryCopy& operator=(const TemporaryCopy&) = delete;
  ~TemporaryCopy() { unlink(path_.c_str()); }

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

std::optional<NumberType> mat_type(const matvar_t& variable) {
  if (variable.class_type < MAT_C_DOUBLE || variable.class_type > MAT_C_UINT64 ||
      variable.isComplex != 0)
    return std::nullopt;
  // The classes are double, single, and then signed and unsigned integers of each size in turn.
  const int integer = variable.class_type - MAT_C_INT8;
  if (integer < 0) return NumberType{'f', variable.class_type == MAT_C_DOUBLE ? 8U : 4U};
  return NumberType{integer % 2 == 0 ? 'i' : 'u', std::size_t{1} << (integer / 2)};
}

std::vector<std::size_t> shape_of(const matvar_t& variable) {
  return variable.dims == nullptr ? std::vector<std::size_t>{0}
                                  : std::vector(variable.dims, variable.dims + variable.rank);
}

double element_count(const matvar_t& variable) {
  const std::vector<std::size_t> shape = shape_of(variable);
  return std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies<>());
}

/// matio fills a version 5 variable that is cut off with zeros, and says nothing. This gives the
/// number of variables before such a one, from the type and size that each starts with.
std::optional<std::size_t> variables_before_cut(const std::string& path) {
  Input input = open_file(path);
  const bool big_endian = input.take(128).ends_with("MI");
  for (std::size_t count = 0; !input.at_end(); ++count) {
    ByteReader tag(input.take(8), big_endian);
    tag.take(4);
    if (!input.skip(tag.number<std::uint32_t>()) || !tag.ok()) return count;
  }
  return std::nullopt;
}

class MatReader {
 public:
  MatReader(const Matio& matio, ArrayCollection& found) : matio_(matio), found_(found) {}

  void read(mat_t* file, std::size_t most_variables) {
    while (const std::unique_ptr<matvar_t, decltype(Mat_VarFree)*> variable{
        matio_.Mat_VarReadNextInfo(file), matio_.Mat_VarFree}) {
      if (most_variables-- == 0) return;
      const std::string name = to_utf8(variable->name != nullptr ? variable->name : "");
      const bool is_container =
          variable->class_type == MAT_C_STRUCT || variable->class_type == MAT_C_CELL;
      if (name.empty() || name.starts_with('#')) continue;  // The insides of objects.
      if (mat_type(*variable) || is_container) {
        reserve(*variable, 0);
        if (matio_.Mat_VarReadDataAll(file, variable.get()) != 0 || !matio_complaint().empty())
          return;
      }
      collect(*variable, name);
    }
  }

 private:
  /// The fields of each element of a struct in turn, or the cells. Some may be null.
  [[nodiscard]] std::span<matvar_t*> children(matvar_t& variable) const {
    const bool is_container =
        variable.class_type == MAT_C_STRUCT || variable.class_type == MAT_C_CELL;
    if (!is_container || variable.data == nullptr) return {};
    return {static_cast<matvar_t**>(variable.data), variable.nbytes / sizeof(matvar_t*)};
  }

  void reserve(matvar_t& variable, int depth) {
    constexpr int deepest = 32;
    found_.reserve(shape_of(variable));
    if (depth > deepest) throw LimitError("its structs are past the limit of 32 levels");
    for (matvar_t* child : children(variable)) {
      if (child != nullptr) reserve(*child, depth + 1);
    }
  }

  void collect(matvar_t& variable, const std::string& name) {
    const double count = element_count(variable);
    const std::optional<NumberType> type = mat_type(variable);
    if (variable.class_type == MAT_C_CHAR || (count == 0 && variable.class_type != MAT_C_OPAQUE))
      return;
    if (variable.class_type == MAT_C_STRUCT || variable.class_type == MAT_C_CELL)
      return collect_within(variable, name);
    if (!type || variable.data == nullptr ||
        double(variable.nbytes) < count * double(type->bytes)) {
      found_.left_out.push_back(
          name + " (an object such as a table, or sparse or complex; save plain arrays)");
      return;
    }
    found_.add(name, variable.data, shape_of(variable), true, *type);
  }

  void collect_within(matvar_t& variable, const std::string& name) {
    constexpr double most_elements = 64;  // Of sensors or trials; more are samples, one in each.
    const double count = element_count(variable);
    if (count > most_elements)
      return found_.left_out.push_back(name + " (a long array of structs or cells)");
    const bool is_struct = variable.class_type == MAT_C_STRUCT;
    const std::size_t fields =
        is_struct ? std::max(1U, matio_.Mat_VarGetNumberOfFields(&variable)) : 1;
    std::size_t index = 0;
    for (matvar_t* child : children(variable)) {
      const std::string element = count > 1 ? std::to_string(index++ / fields + 1) : "";
      if (child == nullptr) continue;
      collect(*child, name + element +
                          (is_struct && child->name != nullptr ? '.' + to_utf8(child->name) : ""));
    }
  }

  const Matio& matio_;
  ArrayCollection& found_;
};

}  // namespace

void read_mat(Input& input, const std::string& path, const ReadOptions& options,
              Recording& recording) {
  recording.format = input.peek(1) != "M"          ? "HDF5"
                     : input.peek(8) == "MATLAB 7" ? "MATLAB 7.3"
                                                   : "MATLAB 5";
  std::optional<TemporaryCopy> copy;
  if (!reopener(path) || detect_codec(open_file(path).peek(10))) copy.emplace(input.take_rest());
  const std::string& name = copy ? copy->path() : path;
  std::error_code error;
  const double most_bytes = std::min<double>(
      max_whole_file_bytes,
      free_expansion_bytes + max_expansion * double(std::filesystem::file_size(name, error)));

  static std::mutex one_at_a_time;
  std::unique_lock lock(one_at_a_time);
  static const Matio matio;
  matio_complaint().clear();
  ArrayCollection found{.values_left = most_bytes / sizeof(double)};
  if (recording.format != "MATLAB 5") {
    read_hdf5(matio, name, found);
  } else if (const std::unique_ptr<mat_t, decltype(Mat_Close)*> file{
                 matio.Mat_Open(name.c_str(), MAT_ACC_RDONLY), matio.Mat_Close}) {
    const std::optional<std::size_t> whole = variables_before_cut(name);
    MatReader(matio, found).read(file.get(), whole.value_or(SIZE_MAX));
    if (whole) matio_complaint() = "a variable ends early";
  } else {
    throw InputError("is a damaged or cut-off MATLAB file");
  }
  if (!matio_complaint().empty())
    recording.warnings.push_back("the file is damaged or cut off, and was read up to there: " +
                                 matio_complaint());
  lock.unlock();
  if (!found.left_out.empty())
    recording.warnings.push_back("left out " + list_some(found.left_out));
  add_arrays(std::move(found.arrays), options, recording);
}

}  // namespace rigscope::reading
