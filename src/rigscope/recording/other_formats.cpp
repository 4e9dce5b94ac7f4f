#include <array>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {

void refuse_other_formats(std::string_view start) {
  constexpr std::string_view as_csv = "export it as CSV";
  constexpr std::string_view as_markers = "export the markers as C3D or TRC";
  constexpr std::string_view with_pandas =
      "save it as CSV with pandas, or give Python's Recording.from_arrays() the data frame";
  constexpr std::string_view is_no_recording = "it holds no samples";
  struct Other {
    std::string_view start, name, advice;
  };
  constexpr auto others = std::to_array<Other>({
      {"HIERARCHY", "a BVH animation", as_markers},
      {"Kaydara FBX", "an FBX animation", as_markers},
      {"; FBX", "an FBX animation", as_markers},
      {"#!OML:ASF", "an Acclaim AMC animation", as_markers},
      {"PAR1\x15", "a Parquet file", with_pandas},
      {"ARROW1", "an Arrow or Feather file", with_pandas},
      {"\x80\x04\x95", "a Python pickle", with_pandas},
      {"\x80\x05\x95", "a Python pickle", with_pandas},
      {"CDF\x01", "a NetCDF file", as_csv},
      {"TDSm", "a LabVIEW TDMS file", as_csv},
      {"MDF     ", "an ASAM MDF file", as_csv},
      {"H Product:Blackbox", "a Betaflight Blackbox log", "blackbox_decode turns it into CSV"},
      {"\xFA\xFF", "an Xsens MTB file", "export it as text from MT Manager"},
      {"ULogEnc", "an encrypted ULog file", "decrypt it first"},
      {"\xD0\xCF\x11\xE0", "an older Excel file (.xls) or a QTM file",
       "export it as .xlsx, CSV, TSV or C3D"},
      {"\xFD"
       "7zXZ",
       "compressed with xz", "pipe it in with xzcat"},
      {"7z\xBC\xAF", "a 7z archive", "unpack it"},
      {"Rar!\x1A", "a RAR archive", "unpack it"},
      {"<?xml", "XML, as Xsens' MVNX is", "export it as CSV or C3D"},
      {"%PDF-", "a PDF document", is_no_recording},
      {"\x89PNG", "a PNG image", is_no_recording},
      {"\xFF\xD8\xFF", "a JPEG image", is_no_recording},
      {"version https://git-lfs", "a Git LFS pointer", "run 'git lfs pull'"},
      {"rosbag2_bagfile_information", "the metadata of a ROS 2 bag", "name the bag's folder"},
  });
  constexpr std::size_t tar_mark = 257;
  if (start.size() > tar_mark && start.substr(tar_mark).starts_with("ustar"))
    throw InputError("is a tar archive, which is not read; unpack it");
  if (start.starts_with("\xEF\xBB\xBF")) start.remove_prefix(3);
  for (const Other& other : others) {
    if (trim(start).starts_with(other.start))
      throw InputError("is {}, which is not read; {}", other.name, other.advice);
  }
}

}  // namespace rigscope::reading
