#include <fmt/core.h>

#include "recording/samples/samples.hpp"

namespace rigscope::samples {

std::string npy(const std::string& type, const std::string& shape, const std::string& data) {
  const std::string header =
      fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': {}, }}\n", type, shape);
  return std::string("\x93NUMPY\x01\x00", 8) + bytes_of(std::uint16_t(header.size())) + header +
         data;
}

std::string zip(const std::vector<std::pair<std::string, std::string>>& files) {
  const auto word = [](std::size_t value) { return bytes_of(std::uint16_t(value)); };
  const auto count = [](std::size_t value) { return bytes_of(std::uint32_t(value)); };
  std::string file;
  std::string directory;
  for (const auto& [name, content] : files) {
    // Between gzip's ten bytes of header and its checksum and length stands the deflated content.
    const std::string packed = compress(content, "gzip");
    const std::string deflated = packed.substr(10, packed.size() - 18);
    const std::string facts = word(20) + word(0) + word(8) + count(0) +
                              packed.substr(packed.size() - 8, 4) + count(deflated.size()) +
                              count(content.size()) + word(name.size()) + word(0);
    directory +=
        "PK\x01\x02" + word(20) + facts + std::string(10, '\0') + count(file.size()) + name;
    file += "PK\x03\x04" + facts + name + deflated;
  }
  return file + directory + "PK\x05\x06" + count(0) + word(files.size()) + word(files.size()) +
         count(directory.size()) + count(file.size()) + word(0);
}

std::string xlsx(const std::string& rows) {
  return zip(
      {{"xl/workbook.xml", R"(<workbook><sheets><sheet name="One" r:id="a"/></sheets></workbook>)"},
       {"xl/_rels/workbook.xml.rels",
        R"(<Relationships><Relationship Id="a" Target="one.xml"/></Relationships>)"},
       {"xl/sharedStrings.xml", "<sst><si><t>t</t></si><si><r><t>x</t></r></si></sst>"},
       {"xl/styles.xml", R"(<styleSheet><numFmt numFmtId="164" formatCode="[Red]hh:mm"/><cellXfs>)"
                         R"(<xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>)"},
       {"xl/one.xml", "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"}});
}

}  // namespace rigscope::samples
