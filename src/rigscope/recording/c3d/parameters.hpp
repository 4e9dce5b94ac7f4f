#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "rigscope/files/bytes/byte_reader.hpp"

namespace rigscope::reading {

inline constexpr std::size_t c3d_block = 512;
inline constexpr char c3d_key = 0x50;  ///< The second byte of the header and of the parameters.
inline constexpr std::uint64_t word_range = 65536;

/// The kind of computer that wrote a C3D file, by its code there.
enum class Processor { intel = 84, dec = 85, mips = 86 };

[[nodiscard]] inline std::uint16_t load_word(const char* bytes, Processor processor) {
  return load<std::uint16_t>(bytes, processor == Processor::mips);
}

[[nodiscard]] inline double load_real(const char* bytes, Processor processor) {
  if (processor != Processor::dec) return load<float>(bytes, processor == Processor::mips);
  // VAX F: the halves are swapped, the exponent's bias is 129 for IEEE's 127, and nothing is
  // infinite or denormal. The fields go straight into a double.
  const std::uint64_t bits = std::rotl(load<std::uint32_t>(bytes), 16);
  if ((bits & 0x7F800000) == 0) return 0;
  const std::uint64_t rebiased = (bits & 0x7FFFFFFF) + (std::uint64_t{1023 - 129} << 23);
  return std::bit_cast<double>((bits >> 31) << 63 | rebiased << 29);
}

/// The parameter section. Names are "GROUP:NAME" in capitals.
class Parameters {
 public:
  Parameters() = default;
  /// Reads records up to the first that is broken. Of two with one name the first is kept, unless
  /// it is empty.
  Parameters(std::string_view section, Processor processor, std::vector<std::string>& warnings);

  /// Integers come out signed. A list goes on in NAME2, NAME3 and so on.
  [[nodiscard]] std::vector<double> numbers(const std::string& name) const {
    return joined(name).numbers;
  }
  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const {
    return joined(name).texts;
  }

  [[nodiscard]] std::optional<double> number(const std::string& name) const;
  /// A count, whose 16 bits are unsigned; or one in floating point, rounded.
  [[nodiscard]] std::optional<std::uint64_t> count(const std::string& name) const;
  /// The first text, or an empty one.
  [[nodiscard]] std::string text(const std::string& name) const;

 private:
  struct Value {
    std::vector<double> numbers;
    std::vector<std::string> texts;
    bool is_integer = false;

    [[nodiscard]] bool empty() const { return numbers.empty() && texts.empty(); }
    bool operator==(const Value&) const = default;
  };

  static std::optional<Value> read_value(ByteReader& record, Processor processor);
  [[nodiscard]] Value joined(const std::string& name) const;

  std::map<std::string, Value> values_;
};

/// A number as an Intel processor stores it.
template <class Number>
[[nodiscard]] std::string bytes_of(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof number};
}

using ParameterValue = std::variant<std::uint16_t, float, std::string, std::vector<std::uint16_t>,
                                    std::vector<float>, std::vector<std::string>>;
using ParameterGroup = std::pair<std::string, std::vector<std::pair<std::string, ParameterValue>>>;

/// In whole blocks. Throws InputError past the format's 255 blocks.
[[nodiscard]] std::string parameter_section(const std::vector<ParameterGroup>& groups);

}  // namespace rigscope::reading
