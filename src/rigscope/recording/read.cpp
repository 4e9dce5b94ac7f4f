#include "rigscope/recording/read.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/columns.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/provenance.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/ros/bag.hpp"
#include "rigscope/recording/table/table.hpp"

namespace rigscope {
namespace {

using namespace reading;

void read_input(Input raw, const std::string& path, const std::function<Input()>& reopen,
                const ReadOptions& options, Recording& recording) {
  Input input = decompressed(std::move(raw));
  if (input.at_end())
    throw InputError(input.cut_off() ? "the compressed file is cut off" : "is empty");
  refuse_other_formats(input.peek(512));
  const std::string start(input.peek(32));
  if (is_bag(input)) {
    const auto walk = [&](Bag& bag) {
      bag.reopen = reopen;
      walk_bag(input, path, bag);
    };
    read_bag(walk, options, recording);
  } else if (start.starts_with("ULog\x01\x12\x35")) {
    read_ulog(input, options, recording);
  } else if (start.starts_with("\xA3\x95\x80")) {
    read_ardupilot_binary(input, options, recording);
  } else if (start.starts_with("\x93NUMPY")) {
    read_npy(input, options, recording);
  } else if (start.starts_with("MATLAB 5.0 MAT-file") || start.starts_with("MATLAB 7.3 MAT-file") ||
             start.starts_with("\x89HDF\r\n")) {
    read_mat(input, path, options, recording);
  } else if (start.starts_with("PK\x03\x04") || start.starts_with("PK\x05\x06")) {
    read_zip(input, options, recording);
  } else if (is_c3d(input)) {
    read_c3d(input, options, recording);
    warn_of_unused_topics(options, recording);
  } else {
    return read_text(std::move(input), options, recording);
  }
  if (input.cut_off()) recording.warnings.emplace_back("the compressed file is cut off");
}

void name_uniquely(std::vector<Channel>& channels, std::vector<std::string>& warnings) {
  std::vector<std::string> names = values_of(channels, &Channel::name);
  make_unique(names, "channel", warnings);
  for (std::size_t i = 0; i < names.size(); ++i) channels[i].name = std::move(names[i]);
}

RawTable table_of(const std::vector<NamedColumn>& columns, std::span<const double> times) {
  if (columns.empty() || columns.front().values.empty()) throw InputError("has no samples");
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); }))
    throw InputError("every time must be a finite number");
  const std::size_t rows = times.empty() ? columns.front().values.size() : times.size();
  RawTable table{.has_names = true, .format = "arrays"};
  const auto add = [&](const NameAndUnit& header, std::span<const double> values) {
    if (values.size() != rows) throw InputError("the columns and times must be equally long");
    TableColumn& column = table.columns.emplace_back();
    column.name = header.name;
    column.unit = header.unit;
    column.unit_source = Provenance::file;
    column.values.assign(values.begin(), values.end());
    std::ranges::replace_if(
        column.values, [](double value) { return std::isinf(value); }, missing_value);
  };
  for (const auto& [header, values] : columns) add(split_unit(header), values);
  if (!times.empty()) add({"the times", "s"}, times);
  return table;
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
  account_for_guesses(options, recording);
  const auto lacks_unit = [](const Channel& channel) {
    return channel.role == Role::marker && channel.role_source != Provenance::guess &&
           channel.unit.empty();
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
      read_input(open_file(path), path, reopener(path), options, recording);
    }
  });
}

Recording parse_recording(std::string_view content, const std::string& source,
                          const ReadOptions& options) {
  return read_with(source, options, [&](Recording& recording) {
    read_input(
        Input(content), "", [content] { return decompressed(Input(content)); }, options, recording);
  });
}

Recording recording_from_columns(const std::vector<NamedColumn>& columns,
                                 std::span<const double> times, const std::string& source,
                                 const ReadOptions& options) {
  return read_with(source, options, [&](Recording& recording) {
    RawTable table = table_of(columns, times);
    take_first_values(table);
    ClockColumns clock;
    if (!times.empty())
      clock.times = {{columns.size(), Provenance::flag, {"s", 1, Provenance::flag}}};
    add_table(std::move(table), clock, options, recording);
  });
}

}  // namespace rigscope
