// HDF5, which MATLAB 7.3 is. matio 1.5 misreads such files from any program but MATLAB and itself,
// so the library that it loads is called directly. These functions have not changed since
// HDF5 1.10.

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>

#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/arrays/arrays.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/parts.hpp"

namespace rigscope::reading {
namespace {

using Hid = std::int64_t;
constexpr Hid as_default = 0;  // Also "all of it", for a dataspace.
constexpr int group_kind = 2;
constexpr int dataset_kind = 5;
constexpr int integer_class = 0;
constexpr int float_class = 1;

class Hdf5Reader {
 public:
  Hdf5Reader(const LoadedLibrary& library, ArrayCollection& found)
      : library_(library), found_(found) {}

  void read(const std::string& path) {
    call<int>("H5open");
    call<int>("H5Eset_auto2", as_default, nullptr,
              nullptr);  // It would print its own account of damage.
    const auto file = open("H5Fopen", path.c_str(), 0U, as_default);
    if (*file < 0) throw InputError("is a damaged or cut-off HDF5 or MATLAB 7.3 file");
    read_group(*file, "", 0);
  }

 private:
  template <class Result, class... Arguments>
  Result call(const char* name, Arguments... arguments) const {
    auto* const function = library_.find<Result(Arguments...)>(name);
    if (function == nullptr)
      throw InputError("is HDF5, and this system's matio was built without that");
    return function(arguments...);
  }

  /// An id that is closed with its last copy. It is negative after a failure.
  template <class... Arguments>
  std::shared_ptr<Hid> open(const char* name, Arguments... arguments) const {
    return {new Hid(call<Hid>(name, arguments...)),
            [release = library_.find<int(Hid)>("H5Idec_ref")](const Hid* id) {
              if (*id >= 0) release(*id);
              delete id;
            }};
  }

  /// Empty if it has none.
  [[nodiscard]] std::string matlab_class(Hid object) const {
    std::array<char, 64> text{};
    const auto attribute = open("H5Aopen", object, "MATLAB_class", as_default);
    const auto type = open("H5Aget_type", *attribute);
    if (*type >= 0 && call<int>("H5Tis_variable_str", *type) == 0 &&
        call<std::uint64_t>("H5Aget_storage_size", *attribute) < text.size())
      call<int>("H5Aread", *attribute, *type, text.data());
    return text.data();
  }

  void read_group(Hid group, const std::string& prefix, int depth) {
    constexpr int deepest = 32;
    constexpr int most_objects = 10000;
    std::array<char, 256> name{};
    for (std::uint64_t i = 0; call<std::int64_t>("H5Lget_name_by_idx", group, ".", 0, 0, i,
                                                 name.data(), name.size(), as_default) > 0;
         ++i) {
      if (depth > deepest || ++objects_ > most_objects)
        throw LimitError("is past the limit of 10,000 variables in 32 levels");
      // "#" starts the insides of cells and objects. A link with a value may lead to another file.
      std::array<char, 8> target{};
      if (name[0] == '#' || call<int>("H5Lget_val", group, name.data(), target.data(),
                                      target.size(), as_default) >= 0)
        continue;
      const auto object = open("H5Oopen", group, name.data(), as_default);
      const std::string full_name = prefix + to_utf8(name.data());
      const std::string kind = matlab_class(*object);
      const int form = call<int>("H5Iget_type", *object);
      if (kind == "char" || call<int>("H5Aexists", *object, "MATLAB_empty") > 0) continue;
      const bool holds_numbers = kind.empty() || is_one_of(kind, "double single logical") ||
                                 kind.starts_with("int") || kind.starts_with("uint");
      if (form == group_kind && (kind.empty() || kind == "struct")) {
        read_group(*object, full_name + '.', depth + 1);
      } else if (form != dataset_kind || !holds_numbers ||
                 !read_dataset(*object, full_name, !kind.empty())) {
        found_.left_out.push_back(full_name + " (no plain array of real numbers, or damaged)");
      }
    }
  }

  /// MATLAB lists an array's sides in reverse.
  bool read_dataset(Hid dataset, const std::string& name, bool is_matlabs) {
    constexpr int virtual_layout = 3;
    const auto space = open("H5Dget_space", dataset);
    const auto type = open("H5Dget_type", dataset);
    const auto storage = open("H5Dget_create_plist", dataset);
    const int type_class = call<int>("H5Tget_class", *type);
    std::array<std::uint64_t, 32> sides{};
    const int rank = call<int>("H5Sget_simple_extent_dims", *space, sides.data(), nullptr);
    const bool is_elsewhere = call<int>("H5Pget_external_count", *storage) != 0 ||
                              call<int>("H5Pget_layout", *storage) == virtual_layout;
    if (rank < 0 || is_elsewhere || (type_class != integer_class && type_class != float_class))
      return false;
    std::vector<std::size_t> shape(sides.begin(), sides.begin() + rank);
    if (is_matlabs) std::ranges::reverse(shape);
    std::vector<double> values(found_.reserve(shape));
    const bool is_integer = type_class == integer_class;
    const Hid native =
        *library_.find<Hid>(is_integer ? "H5T_NATIVE_INT64_g" : "H5T_NATIVE_DOUBLE_g");
    if (!values.empty() && call<int>("H5Dread", dataset, native, as_default, as_default, as_default,
                                     values.data()) < 0)
      return false;
    found_.add(name, values.data(), shape, is_matlabs, {is_integer ? 'i' : 'f'});
    return true;
  }

  const LoadedLibrary& library_;
  ArrayCollection& found_;
  int objects_ = 0;
};

}  // namespace

void read_hdf5(const LoadedLibrary& library, const std::string& path, ArrayCollection& found) {
  Hdf5Reader(library, found).read(path);
}

}  // namespace rigscope::reading
