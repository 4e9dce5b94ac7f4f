#pragma once

#include "rigscope/recording/formats.hpp"

namespace rigscope::reading {

// The readers beyond those of formats.hpp, on the same terms.

/// Calls visit(line) for each line that is left, while text.line_number() is that line's.
template <class Visit>
void for_each_line(TextInput& text, const Visit& visit) {
  constexpr std::size_t batch_bytes = std::size_t{256} << 10;
  for (std::string_view batch; !(batch = text.peek_lines(batch_bytes)).empty();) {
    const std::size_t size = batch.size();
    for (; !batch.empty(); text.consume(0, 1)) visit(take_line(batch));
    text.consume(size, 0);
  }
}

/// Whether the lines are labelled values, or carry a serial monitor's stamps.
[[nodiscard]] bool is_serial_log(const std::vector<std::string>& ahead);
void read_serial_log(TextInput& text, const ReadOptions& options, Recording& recording);

/// The rest of a text whose cells a plain table would split wrongly, with tabs between them; or
/// nothing. Such are OpenSim's vectors in one cell, and empty cells between single blanks.
[[nodiscard]] std::optional<std::string> with_plain_cells(TextInput& text,
                                                          const std::vector<std::string>& lines);

void read_ulog(Input& input, const ReadOptions& options, Recording& recording);
void read_ardupilot_binary(Input& input, const ReadOptions& options, Recording& recording);
void read_ardupilot_text(TextInput& text, const ReadOptions& options, Recording& recording);

void read_npy(Input& input, const ReadOptions& options, Recording& recording);
/// MATLAB 5 to 7.3, and HDF5. `path` lets the file be read in place, and may be empty.
void read_mat(Input& input, const std::string& path, const ReadOptions& options,
              Recording& recording);
/// A zip of tables, NumPy's .npz, or an Excel workbook.
void read_zip(Input& input, const ReadOptions& options, Recording& recording);

/// Throws InputError, naming the format and what to do, for a file that starts as one of those that
/// people take for recordings but that is not read.
void refuse_other_formats(std::string_view start);

/// Says that --topic has nothing to choose from, if it was given.
void warn_of_unused_topics(const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
