#include <algorithm>
#include <filesystem>

#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/archives/zip_archive.hpp"
#include "rigscope/recording/arrays/arrays.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/readers.hpp"

namespace rigscope::reading {
namespace {

void read_npz(ZipArchive& archive, const ReadOptions& options, Recording& recording) {
  recording.format = "NumPy arrays";
  std::vector<NamedArray> arrays;
  std::vector<std::string> left_out;
  for (const ZipArchive::Entry& entry : archive.entries()) {
    const std::string name = std::filesystem::path(entry.name).replace_extension();
    try {
      Input input = archive.open(entry);
      NamedArray array = read_npy_array(input, name);
      if (!input.at_end())
        throw InputError("it is longer than its header says");  // This checks its sum too.
      arrays.push_back(std::move(array));
    } catch (const LimitError&) {
      throw;
    } catch (const InputError& error) {
      left_out.push_back(name + " (" + error.what() + ')');
    }
  }
  if (!left_out.empty()) recording.warnings.push_back("left out " + list_some(left_out));
  add_arrays(std::move(arrays), options, recording);
}

/// What macOS adds, and what phyphox and Sensor Logger say about the phone.
bool holds_no_samples(const std::filesystem::path& path) {
  return path.string().starts_with("__MACOSX") || path.filename().string().starts_with('.') ||
         path.parent_path().filename() == "meta" ||
         is_one_of(name_key(path.stem().string()), "metadata studymetadata");
}

void read_entry(Input input, const ReadOptions& options, Recording& recording) {
  refuse_other_formats(input.peek(512));
  // Nothing that unpacks further is opened, so that the limit holds.
  if (detect_codec(input.peek(10)) || input.peek(2) == "PK")
    throw InputError("an archive within a zip is not opened");
  is_c3d(input) ? read_c3d(input, options, recording)
                : read_text(std::move(input), options, recording);
}

}  // namespace

void read_zip(Input& input, const ReadOptions& options, Recording& recording) {
  ZipArchive archive(input.take_rest());
  const std::vector<ZipArchive::Entry>& entries = archive.entries();
  if (archive.find("xl/workbook.xml") != nullptr) return read_workbook(archive, options, recording);
  if (archive.find("xl/workbook.bin") != nullptr)
    throw InputError("is a binary Excel workbook (.xlsb), which is not read; save it as .xlsx");
  if (archive.find("content.xml") != nullptr)
    throw InputError("is an OpenDocument file, which is not read; save it as .xlsx or CSV");
  const auto is_npy = [](const ZipArchive::Entry& entry) { return entry.name.ends_with(".npy"); };
  if (!entries.empty() && std::ranges::all_of(entries, is_npy))
    return read_npz(archive, options, recording);

  recording.format = "zip of tables";
  std::vector<Part> parts;
  for (const ZipArchive::Entry& entry : entries) {
    if (holds_no_samples(entry.name)) continue;
    parts.push_back({std::filesystem::path(entry.name).replace_extension(),
                     [&](const ReadOptions& own, Recording& part) {
                       part.source = entry.name;
                       read_entry(archive.open(entry), own, part);
                     }});
  }
  if (parts.empty()) throw InputError("is a zip archive with no table in it");
  // A folder that holds them all is no part of their names.
  const std::string folder = parts[0].name.substr(0, parts[0].name.rfind('/') + 1);
  if (std::ranges::all_of(parts, [&](const Part& part) { return part.name.starts_with(folder); })) {
    for (Part& part : parts) part.name.erase(0, folder.size());
  }
  std::ranges::stable_sort(parts, natural_less, &Part::name);
  add_parts(parts, options, recording);
}

}  // namespace rigscope::reading
