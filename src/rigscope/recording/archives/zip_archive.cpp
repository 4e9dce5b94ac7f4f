#include "rigscope/recording/archives/zip_archive.hpp"

#include <zip.h>

#include <algorithm>

#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/loaded_library.hpp"
#include "rigscope/recording/parts.hpp"

namespace rigscope::reading {
namespace {

// Tables shrink 3 to 20 times, and workbooks 10 to 20; only constants shrink by hundreds.
constexpr std::uint64_t free_zip_bytes = 16 * mebibyte;
constexpr std::uint64_t max_zip_expansion = 200;
constexpr std::int64_t max_zip_entries = 10000;

/// It brings OpenSSL, which takes 2 ms to load.
struct Libzip : LoadedLibrary {
  Libzip() : LoadedLibrary(RIGSCOPE_LIBZIP, "libzip-dev") {}

  RIGSCOPE_LOADED(zip_discard);
  RIGSCOPE_LOADED(zip_fclose);
  RIGSCOPE_LOADED(zip_file_strerror);
  RIGSCOPE_LOADED(zip_fopen_index);
  RIGSCOPE_LOADED(zip_fread);
  RIGSCOPE_LOADED(zip_get_num_entries);
  RIGSCOPE_LOADED(zip_open_from_source);
  RIGSCOPE_LOADED(zip_source_buffer_create);
  RIGSCOPE_LOADED(zip_source_free);
  RIGSCOPE_LOADED(zip_stat_index);
  RIGSCOPE_LOADED(zip_strerror);
};

const Libzip& libzip() {
  static const Libzip library;
  return library;
}

class ZipEntrySource : public ByteSource {
 public:
  ZipEntrySource(zip_file_t* file, ZipArchive& archive)
      : file_(file, libzip().zip_fclose), archive_(archive) {}

  std::size_t read(char* buffer, std::size_t size) override {
    const zip_int64_t count = libzip().zip_fread(file_.get(), buffer, std::min(size, mebibyte));
    if (count < 0) throw InputError("it is damaged ({})", libzip().zip_file_strerror(file_.get()));
    archive_.spend(count);
    return count;
  }

 private:
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
  ZipArchive& archive_;
};

}  // namespace

ZipArchive::ZipArchive(std::string_view bytes)
    : bytes_left_(free_zip_bytes + max_zip_expansion * bytes.size()) {
  zip_source_t* const source =
      libzip().zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* const opened =
      source == nullptr ? nullptr : libzip().zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (opened == nullptr) {
    libzip().zip_source_free(source);
    throw InputError("is a zip archive or an Excel workbook that is damaged or cut off");
  }
  archive_.reset(opened, libzip().zip_discard);
  const zip_int64_t count = libzip().zip_get_num_entries(opened, 0);
  if (count > max_zip_entries) throw InputError("is past the limit of 10,000 files in a zip");
  for (zip_int64_t i = 0; i < count; ++i) {
    zip_stat_t status;
    if (libzip().zip_stat_index(opened, i, 0, &status) != 0 || status.name == nullptr ||
        status.size == 0)
      continue;
    entries_.push_back({to_utf8(status.name), status.index});
    std::ranges::replace(entries_.back().name, '\\', '/');
  }
}

const ZipArchive::Entry* ZipArchive::find(std::string_view name) const {
  const auto found = std::ranges::find(entries_, name, &Entry::name);
  return found == entries_.end() ? nullptr : &*found;
}

Input ZipArchive::open(const Entry& entry) {
  // An honest size is refused at once, and a false one when the bytes come.
  zip_stat_t status;
  if (libzip().zip_stat_index(archive_.get(), entry.index, 0, &status) == 0 &&
      status.size > bytes_left_)
    spend(status.size);
  zip_file_t* const file = libzip().zip_fopen_index(archive_.get(), entry.index, 0);
  if (file == nullptr)
    throw InputError("it cannot be unpacked ({})", libzip().zip_strerror(archive_.get()));
  return Input(std::make_unique<ZipEntrySource>(file, *this));
}

void ZipArchive::spend(std::uint64_t bytes) {
  if (bytes > bytes_left_)
    throw LimitError(
        "expands past the limit for a zip, 16 MiB plus 200 times its size; unpack it, or save it "
        "as CSV");
  bytes_left_ -= bytes;
}

}  // namespace rigscope::reading
