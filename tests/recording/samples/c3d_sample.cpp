#include <array>
#include <cmath>

#include "recording/samples/samples.hpp"

namespace rigscope::samples {
namespace {

constexpr int dec = 85;
constexpr int mips = 86;

std::string word(double value, int processor) {
  return bytes_of(static_cast<std::uint16_t>(std::lround(value)), processor == mips);
}

std::string real(double value, int processor) {
  if (processor != dec) return bytes_of(static_cast<float>(value), processor == mips);
  const std::string ieee = bytes_of(static_cast<float>(4 * value));
  return ieee.substr(2) + ieee.substr(0, 2);
}

std::string record(const std::string& name, int group, const std::string& content, int processor) {
  return std::string{char(name.size()), char(group)} + name +
         word(double(content.size()) + 3, processor) + content + '\0';
}

std::string parameter_section(const C3d& file) {
  const std::array<std::string, 3> groups{"POINT", "ANALOG", "TRIAL"};
  std::string section{1, 0x50, 0, char(file.processor)};
  for (const C3dParameter& parameter : file.parameters) {
    std::size_t width = 0;
    for (const std::string& text : parameter.texts) width = std::max(width, text.size());
    std::string content =
        parameter.type == -1 ? std::string{-1, 2, char(width), char(parameter.texts.size())}
                             : std::string{char(parameter.type), 1, char(parameter.numbers.size())};
    for (const std::string& text : parameter.texts)
      content += text + std::string(width - text.size(), ' ');
    for (const double number : parameter.numbers)
      content += (parameter.type == 2 ? word : real)(number, file.processor);
    const std::size_t colon = parameter.name.find(':');
    const auto group = std::find(groups.begin(), groups.end(), parameter.name.substr(0, colon));
    section += record(parameter.name.substr(colon + 1), int(group - groups.begin()) + 1, content,
                      file.processor);
  }
  for (int i = 0; i < 3; ++i) section += record(groups[i], -1 - i, "", file.processor);
  section.resize((section.size() / 512 + 1) * 512);
  section[2] = char(section.size() / 512);
  return section;
}

}  // namespace

std::string C3d::bytes() const {
  const std::string section = parameter_section(*this);
  std::string file{2, 0x50};
  for (const int value : {points, analog_channels * analog_samples, first_frame, last_frame, 0})
    file += word(value, processor);
  file += real(is_float ? -header_scale : header_scale, processor) +
          word(2 + section[2], processor) + word(analog_samples, processor) +
          real(header_rate, processor);
  file.resize(512);
  file += section;
  const auto stored = is_float ? real : word;
  const double scale = is_float ? 0.5 : 1;
  for (int frame = 0; frame < frames; ++frame) {
    for (int point = 0; point < points; ++point) {
      for (const int value : {10 * point + frame % 100 + 1, -2, 3})
        file += stored(scale * value, processor);
      file += stored(frame == 1 && point == 0 ? -1 : 0, processor);
    }
    for (int k = frame * analog_samples; k < (frame + 1) * analog_samples; ++k) {
      for (int channel = 0; channel < analog_channels; ++channel)
        file += stored(100 * channel + k % 100, processor);
    }
  }
  file.resize((file.size() + 511) / 512 * 512);
  return file;
}

}  // namespace rigscope::samples
