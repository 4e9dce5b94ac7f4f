#include "rigscope/recording/read.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/columns.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/ros/bag.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope {
namespace {

using namespace reading;

/// Files that people take for recordings, with what to do instead.
void refuse_known_others(std::string_view start) {
  if (start.starts_with("PK\x03\x04")) {
    throw InputError("is a zip archive or an Excel workbook; unpack it, or save the sheet as CSV");
  }
  if (start.starts_with("\xD0\xCF\x11\xE0"))
    throw InputError("is an Excel or QTM file; export it as CSV, TSV or C3D");
  if (start.starts_with("\xFD"
                        "7zXZ"))
    throw InputError("is compressed with xz; pipe it in with xzcat");
  if (start.starts_with("version https://git-lfs"))
    throw InputError("is a Git LFS pointer; run 'git lfs pull'");
}

void read_input(Input raw, const std::string& path, const ReadOptions& options,
                Recording& recording) {
  Input input = decompressed(std::move(raw));
  if (input.at_end())
    throw InputError(input.cut_off() ? "the compressed file is cut off" : "is empty");
  refuse_known_others(input.peek(32));
  if (is_bag(input)) {
    read_bag([&](Bag& bag) { walk_bag(input, path, bag); }, options, recording);
    return;
  }
  if (is_c3d(input)) {
    read_c3d(input, options, recording);
  } else {
    read_text(std::move(input), options, recording);
  }
  if (!options.topics.empty())
    recording.warnings.emplace_back("--topic is ignored, since this is not a bag");
}

void name_uniquely(std::vector<Channel>& channels, std::vector<std::string>& warnings) {
  std::vector<std::string> names = values_of(channels, &Channel::name);
  make_unique(names, "channel", warnings);
  for (std::size_t i = 0; i < names.size(); ++i) channels[i].name = std::move(names[i]);
}

Series series_of(const std::vector<NamedColumn>& columns, std::span<const double> times,
                 std::vector<std::string>& warnings) {
  if (columns.empty() || columns.front().values.empty()) throw InputError("has no samples");
  const std::size_t rows = times.empty() ? columns.front().values.size() : times.size();
  Series series;
  for (const auto& [header, values] : columns) {
    if (values.size() != rows) throw InputError("the columns and times must be equally long");
    auto [name, unit] = split_unit(header);
    series.channels.push_back({.name = std::move(name),
                               .unit = std::move(unit),
                               .values = {values.begin(), values.end()}});
    std::ranges::replace_if(
        series.channels.back().values, [](double value) { return std::isinf(value); },
        missing_value);
  }
  name_uniquely(series.channels, warnings);
  recognise_vectors(series.channels);
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); })) {
    throw InputError("every time must be a finite number");
  }
  const double origin = times.empty() ? 0 : std::floor(times.front());
  series.origin_ns = add_seconds(0, origin);
  for (const double time : times) series.stamps.push_back(time - origin);
  return series;
}

/// Runs a reader, names the file in its errors, and does what is the same for every format.
Recording read_with(const std::string& source, const ReadOptions& options,
                    const std::function<void(Recording&)>& read) {
  if (options.rate_hz && !is_usable_rate(*options.rate_hz)) {
    throw InputError("the rate must be from 1e-9 to 1e12 Hz, not {}", *options.rate_hz);
  }
  Recording recording{.source = source};
  naming(source, [&] {
    read(recording);
    if (recording.channels.empty()) {
      throw InputError("has a header but no samples" +
                       (recording.warnings.empty() ? "" : ": " + recording.warnings[0]));
    }
  });
  name_uniquely(recording.channels, recording.warnings);
  apply_overrides(options, recording);
  const auto lacks_unit = [](const Channel& channel) {
    return channel.role == Role::marker && channel.unit.empty();
  };
  const bool is_plain = recording.format == "table" || recording.format == "arrays";
  if (!is_plain && std::ranges::any_of(recording.channels, lacks_unit)) {
    recording.warnings.emplace_back("the markers have no unit; --unit '*=mm' sets one");
  }
  return recording;
}

}  // namespace

Recording read_recording(const std::string& path, const ReadOptions& options) {
  return read_with(source_name(path), options, [&](Recording& recording) {
    if (std::error_code error; std::filesystem::is_directory(path, error)) {
      read_bag([&](Bag& bag) { walk_bag(path, bag); }, options, recording);
    } else {
      read_input(open_file(path), path, options, recording);
    }
  });
}

Recording parse_recording(std::string_view content, const std::string& source,
                          const ReadOptions& options) {
  return read_with(source, options, [&](Recording& recording) {
    read_input(Input(content), "", options, recording);
  });
}

Recording recording_from_columns(const std::vector<NamedColumn>& columns,
                                 std::span<const double> times, const std::string& source,
                                 const ReadOptions& options) {
  return read_with(source, options, [&](Recording& recording) {
    recording.format = "arrays";
    add_series(series_of(columns, times, recording.warnings), options, recording);
  });
}

}  // namespace rigscope
