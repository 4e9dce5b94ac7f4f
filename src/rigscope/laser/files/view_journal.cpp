#include "rigscope/laser/files/view_journal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/laser/files/view_json.hpp"

namespace rigscope {
namespace {

namespace fs = std::filesystem;

Json note(const std::string& key, const Json& value) {
  return {{"format", views_format}, {"version", views_version}, {key, value}};
}

}  // namespace

ViewJournal::ViewJournal(std::string path, const Json& setup, bool fresh) : path_(std::move(path)) {
  std::error_code error;
  if (fs::is_regular_file(path_, error) && fs::file_size(path_, error) > 0) {
    if (load(setup) && !fresh) return;
    earlier_views_.clear();
    fs::rename(path_, path_ + ".old", error);
    if (error) throw InputError(path_ + ": cannot move it aside: " + error.message());
  }
  append(note("setup", setup));
}

bool ViewJournal::load(const Json& setup) {
  const std::string text = read_text_file(path_);
  std::vector<std::string> lines = split(text, '\n');
  const Json header = Json::parse(lines.front(), nullptr, false);
  if (lines.size() < 2 || !header.contains("setup") || !is_views_note(header, path_)) {
    throw InputError(path_ + ": it exists and holds no saved online run; choose another name");
  }
  if (header["setup"] != setup) return false;
  for (std::size_t i = 1; i + 1 < lines.size(); ++i) {
    if (trim(lines[i]).empty()) continue;
    const std::string source = fmt::format("{}, line {}", path_, i + 1);
    Json line = parse_view_line(lines[i], source);
    if (is_views_note(line, source)) return false;
    earlier_views_.push_back(std::move(line));
  }
  if (!lines.back().empty()) write_file(path_, text.substr(0, text.size() - lines.back().size()));
  return true;
}

void ViewJournal::append(const Json& line) const {
  const std::string text = json_line(line) + "\n";
  const int file = ::open(path_.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
  const off_t size = file < 0 ? 0 : ::lseek(file, 0, SEEK_END);
  const bool is_written = file >= 0 && ::write(file, text.data(), text.size()) == std::ssize(text);
  const int cause = errno == 0 ? ENOSPC : errno;
  if (file >= 0) {
    // Half a line would spoil the next one too.
    if (is_written || ::ftruncate(file, size) == 0) ::fdatasync(file);
    ::close(file);
  }
  if (is_written) return;
  throw InputError(path_ + ": cannot write it: " + std::generic_category().message(cause));
}

void ViewJournal::finish() const { append(note("finished", true)); }

}  // namespace rigscope
