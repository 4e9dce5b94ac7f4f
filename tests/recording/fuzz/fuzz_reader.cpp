// The libFuzzer target of every reader; the program's name chooses which. Whatever the bytes, a
// reader must throw InputError or give a recording that keeps its promises.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <sstream>

#include "recording/samples/samples.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/ros/bag.hpp"
#include "rigscope/recording/write.hpp"

namespace {

using namespace rigscope;
using namespace rigscope::reading;
using Reader = std::function<void(std::string_view, const ReadOptions&, Recording&)>;

Reader reader;

/// Vendors' readers start at a line that has some cell.
Reader text_reader(void (*read)(TextInput&, const ReadOptions&, Recording&)) {
  return [read](std::string_view bytes, const ReadOptions& options, Recording& recording) {
    TextInput text{Input(bytes)};
    if (!text.peek_labels().empty()) read(text, options, recording);
  };
}

Reader bag_reader(void (*walk)(Input&, Bag&)) {
  return [walk](std::string_view bytes, const ReadOptions& options, Recording& recording) {
    Input input(bytes);
    read_bag([&](Bag& bag) { walk(input, bag); }, options, recording);
  };
}

void read_c3d_bytes(std::string_view bytes, const ReadOptions& options, Recording& recording) {
  Input input(bytes);
  if (is_c3d(input)) read_c3d(input, options, recording);
}

Reader binary_reader(void (*read)(Input&, const ReadOptions&, Recording&)) {
  return [read](std::string_view bytes, const ReadOptions& options, Recording& recording) {
    Input input(bytes);
    read(input, options, recording);
  };
}

/// The bytes are a sheet's rows, since no mutation of a zip passes its checksums.
void read_sheet(std::string_view bytes, const ReadOptions& options, Recording& recording) {
  recording = parse_recording(samples::xlsx(std::string(bytes)), "fuzz", options);
}

/// Likewise, the bytes are the files of an .npz, with "|" between them.
void read_packed_arrays(std::string_view bytes, const ReadOptions& options, Recording& recording) {
  std::vector<std::pair<std::string, std::string>> files;
  const std::vector<std::string> contents = split(bytes, '|');
  for (const char* name : {"t.npy", "gyro.npy", "fs.npy", "s.t.npy", "s.x.npy"}) {
    if (files.size() < contents.size()) files.emplace_back(name, contents[files.size()]);
  }
  recording = parse_recording(samples::zip(files), "fuzz", options);
}

/// Also covers recognition, decompression and both writers.
void read_and_write(std::string_view bytes, const ReadOptions& options, Recording& recording) {
  if (bytes.starts_with("MATLAB") || bytes.starts_with("\x89HDF"))
    return;  // Other libraries parse these.
  recording = parse_recording(bytes, "fuzz", options);
  const Channel& first = recording.channels[0];
  if (first.clock->rate_hz <= 0 || first.values.size() > 1000) return;
  std::ostringstream out;
  write_csv(recording, out);
  write_c3d(recording, out);
}

void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

void check(const Channel& channel) {
  require(channel.clock && !channel.values.empty(), "a channel has a clock and samples");
  const Clock& clock = *channel.clock;
  require(std::isfinite(clock.rate_hz) && clock.rate_hz >= 0, "the rate is a number");
  require(std::isfinite(clock.timing.jitter_s), "the jitter is a number");
  require(clock.times.empty() || clock.times.size() == channel.values.size(),
          "a time for each sample");
  if (channel.values.size() > 10000) return;
  const auto fails_to_rise = [](double a, double b) { return !(a < b); };
  require(std::ranges::adjacent_find(clock.times, fails_to_rise) == clock.times.end(),
          "times rise");
  require(std::ranges::none_of(channel.values, [](double v) { return std::isinf(v); }),
          "no sample is infinite");
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  const std::map<std::string, Reader> readers{
      {"table", text_reader(read_plain_table)},
      {"trc", text_reader(read_trc)},
      {"vicon", text_reader(read_vicon)},
      {"motive", text_reader(read_motive)},
      {"qualisys", text_reader(read_qualisys)},
      {"c3d", read_c3d_bytes},
      {"ros1", bag_reader(walk_ros1_bag)},
      {"mcap", bag_reader(walk_mcap)},
      {"db3", bag_reader([](Input& input, Bag& bag) { walk_db3(input, "", bag); })},
      {"serial", text_reader(read_serial_log)},
      {"ardutext", text_reader(read_ardupilot_text)},
      {"ardupilot", binary_reader(read_ardupilot_binary)},
      {"ulog", binary_reader(read_ulog)},
      {"npy", binary_reader(read_npy)},
      {"zip", binary_reader(read_zip)},
      {"npz", read_packed_arrays},
      {"sheet", read_sheet},
      {"any", read_and_write}};
  const std::string program = (*argv)[0];
  reader = readers.at(program.substr(program.rfind('_') + 1));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ReadOptions options{.topics = {"*"}, .needs_rate = false};
  if (size % 8 == 0) options = {.rate_hz = 100};
  if (size % 8 == 1) options.stamps = StampMeaning::exact;
  Recording recording;
  with_threads(1, [&] {
    try {
      reader({reinterpret_cast<const char*>(data), size}, options, recording);
    } catch (const InputError&) {
      recording.channels.clear();
    }
  });
  for (const Channel& channel : recording.channels) check(channel);
  return 0;
}
