// Vicon CSV: sections, each with a title, a rate, the items' names, their components and, from
// Nexus 2 on, a row of units. The older layout has "100,Hz" and "Field #".

#include <algorithm>

#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/vendor_table.hpp"

namespace rigscope::reading {
namespace {

/// The Plug-in Gait outputs that the older layout lists among the markers.
bool is_model_output(const std::string& label) {
  return std::ranges::any_of(
      std::initializer_list<const char*>{"angles", "force", "moment", "power", "grf"},
      [&](const char* ending) { return lower_case(label).ends_with(ending); });
}

/// One word for each component, so that a name with blanks cannot pass for several.
std::string spelling(const Item& item) {
  std::string components;
  for (const Item::Part& part : item.parts) {
    components +=
        (part.suffix.find(' ') == std::string::npos ? lower_case(part.suffix) : "?") + ' ';
  }
  return components;
}

/// Gives an item's columns their meaning, from the section and the components' names.
void interpret(Item& item, const std::string& section) {
  const std::vector<Item::Part> parts = item.parts;
  const std::string components = spelling(item);
  const auto unit = find_unit(parts[0].unit);
  const Dimension dimension = unit ? unit->dimension : Dimension::none;
  if (components.starts_with("x y z ")) {
    const bool is_marker = section == "trajectories" && !is_model_output(item.label) &&
                           (!unit || dimension == Dimension::length);
    const bool is_device = section == "devices";
    const Role role = is_marker                                           ? Role::marker
                      : is_device && dimension == Dimension::angular_rate ? Role::gyro
                      : is_device && dimension == Dimension::acceleration ? Role::accelerometer
                                                                          : Role::unknown;
    item.parts.clear();
    item.add_vector(parts[0].column, parts[0].unit, role);
    item.parts.insert(item.parts.end(), parts.begin() + 3, parts.end());
  } else if (components == "rx ry rz tx ty tz " || components == "rx ry rz rw tx ty tz ") {
    const Item::Part& x = parts[parts.size() - 3];
    item.parts.clear();
    item.add_vector(x.column, x.unit, Role::position);
    for (std::size_t k = 0; k + 3 < parts.size(); ++k) {
      const char axis = "xyzw"[k];
      item.parts.push_back(
          parts.size() == 7 ? Item::Part{parts[k].column, {'q', axis}, "", Role::orientation, axis}
                            : parts[k]);
    }
    // Three rotation columns are a helical angle, which is a rotation vector.
    if (parts.size() == 6 && dimension == Dimension::angle) {
      item.rotation = {parts[0].column, parts[1].column, parts[2].column};
      item.radians_per_unit = unit->to_si;
    }
  }
}

void skip_section(TextInput& text) {
  for (Labels labels = text.peek_labels(); !labels.empty() && !is_vicon_section(labels);
       labels = text.peek_labels()) {
    text.skip_lines(1);
  }
}

/// False, with its rows unread, for a section that holds no samples.
bool read_section(TextInput& text, const ReadOptions& options, Recording& recording) {
  const std::string title = text.next_labels()[0];
  VendorTable table{.name = title, .frame_column = 0, .has_sections = true};
  table.rate_hz = header_number(label_at(text.peek_labels(), 0));
  if (name_key(title) == "events") return false;
  text.skip_lines(1);
  const auto names_frame = [](const Labels& row) {
    return is_one_of(name_key(label_at(row, 0)), "frame field sample");
  };
  const Labels names = names_frame(text.peek_labels()) ? Labels() : text.next_labels();
  if (!names_frame(text.peek_labels())) {
    recording.warnings.push_back("skipped the section '" + title + "', since line " +
                                 std::to_string(text.line_number()) +
                                 " does not start with 'Frame'");
    return false;
  }
  const Labels components = text.next_labels();
  const bool has_units = name_key(label_at(text.peek_labels(), 0)) == "units" ||
                         label_at(text.peek_labels(), 0).empty();
  const Labels units = has_units ? text.next_labels() : Labels();
  if (name_key(label_at(components, 1)) == "subframe") table.subframe_column = 1;

  for (std::size_t i = table.subframe_column ? 2 : 1; i < components.size(); ++i) {
    if (components[i].empty()) continue;
    const bool starts_again =
        !table.items.empty() && components[i] == table.items.back().parts[0].suffix;
    if (table.items.empty() || names.empty() || !label_at(names, i).empty() || starts_again) {
      table.items.push_back({.label = names.empty() ? components[i] : label_at(names, i)});
    }
    table.items.back().parts.push_back(
        {i, names.empty() ? "" : components[i], tidy_unit(label_at(units, i))});
  }
  for (Item& item : table.items) interpret(item, name_key(title));
  // Only the markers' rate can be overridden; the devices keep their own.
  ReadOptions own = options;
  if (!is_one_of(name_key(title), "trajectories objects segments modeloutputs joints"))
    own.rate_hz.reset();
  read_vendor_rows(text, table, own, recording);
  return true;
}

}  // namespace

bool is_vicon_section(const std::vector<std::string>& labels) {
  return labels.size() == 1 &&
         is_one_of(
             name_key(labels[0]),
             "trajectories devices modeloutputs joints segments objects events analog forceplates");
}

void read_vicon(TextInput& text, const ReadOptions& options, Recording& recording) {
  recording.format = "Vicon CSV";
  while (!text.peek_labels().empty()) {
    if (!read_section(text, options, recording)) skip_section(text);
  }
  // Markers come first, as in C3D, wherever their section stands.
  const auto marker = std::ranges::find(recording.channels, Role::marker, &Channel::role);
  if (marker == recording.channels.end()) return;
  std::stable_partition(
      recording.channels.begin(), recording.channels.end(),
      [clock = marker->clock](const Channel& channel) { return channel.clock == clock; });
}

}  // namespace rigscope::reading
