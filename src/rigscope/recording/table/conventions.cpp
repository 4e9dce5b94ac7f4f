// What the tables of known programs leave unsaid.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "rigscope/core/text.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

auto column_named(const RawTable& table, std::string_view keys) {
  return std::ranges::find_if(table.columns, [&](const TableColumn& column) {
    return is_one_of(name_key(column.name), keys);
  });
}

bool has_column(const RawTable& table, std::string_view keys) {
  return column_named(table, keys) != table.columns.end();
}

bool has_note(const RawTable& table, std::string_view pattern) {
  return std::ranges::any_of(table.notes, [&](const std::string& note) {
    return matches_wildcard(pattern, name_key(note));
  });
}

/// For the columns without a unit whose name_key() matches a pattern.
void set_units(RawTable& table, std::initializer_list<std::pair<const char*, const char*>> units,
               Provenance source = Provenance::file) {
  for (TableColumn& column : table.columns) {
    const std::string key = name_key(column.name);
    if (!column.unit.empty() || key.find("raw") != std::string::npos) continue;
    for (const auto& [pattern, unit] : units) {
      if (!matches_wildcard(pattern, key)) continue;
      column.unit = unit;
      column.unit_source = source;
      break;
    }
  }
}

/// A time, a position and a quaternion of length 1.
bool describe_tum(RawTable& table, const std::string& /*file*/) {
  if (table.columns.size() != 8) return false;
  double norm = 0;
  for (std::size_t i = 4; i < 8 && !table.columns[i].first_values.empty(); ++i)
    norm = std::hypot(norm, table.columns[i].first_values.back().since(0));
  const bool is_unit = std::abs(norm - 1) < 0.01;  // Allows for a quaternion of two decimals.
  if (table.has_names ? !has_column(table, "tx") || name_key(table.columns[7].name) != "qw"
                      : !is_unit)
    return false;
  constexpr std::array names{"timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"};
  for (std::size_t i = 0; i < names.size() && !table.has_names; ++i)
    table.columns[i].name = names[i];
  table.has_names = true;
  set_units(table, {{"t?", "m"}});
  // Keyframes are seconds apart, but other programs write the same columns with finer ticks.
  constexpr double longest_keyframe_step = 5;
  const TableColumn& time = table.columns[0];
  if (!is_whole(time) && typical_step(first_offsets(time)) < longest_keyframe_step)
    set_units(table, {{"timestamp", "s"}});
  table.format = "TUM trajectory";
  return true;
}

/// Xsens' MT Manager and Movella's DOT use the same names for other units. MT ticks at 10 kHz and
/// samples at 2 Hz or more; a DOT ticks at 1 MHz and samples at 120 Hz or less.
bool describe_xsens(RawTable& table, const std::string& /*file*/) {
  const bool is_old = has_column(table, "counter") && has_column(table, "accx quatw roll mat11") &&
                      has_note(table, "starttime*");
  if (!is_old && !has_column(table, "packetcounter sampletimefine")) return false;
  constexpr double fewest_dot_ticks = 8000;
  const auto fine = column_named(table, "sampletimefine");
  const double step = fine == table.columns.end() ? 0 : typical_step(first_offsets(*fine), true);
  const bool says_dot = has_note(table, "devicetag*") || has_note(table, "measurementmode*");
  const bool says_mt = has_note(table, "mtmanager*") || has_note(table, "coordinatesystem*") ||
                       has_note(table, "updaterate*") || is_old;
  const bool is_dot = says_dot || (!says_mt && step > fewest_dot_ticks);
  set_units(table,
            {{"gyr*", is_dot ? "deg/s" : "rad/s"}, {"sampletimefine", is_dot ? "us" : "100 us"}},
            says_dot || says_mt ? Provenance::file : Provenance::guess);
  set_units(table, {{"acc*", "m/s^2"},
                    {"freeacc*", "m/s^2"},
                    {"mag*", "a.u."},
                    {"vel*", "m/s"},
                    {"roll", "deg"},
                    {"pitch", "deg"},
                    {"yaw", "deg"},
                    {"euler?", "deg"}});
  // These are increments from one sample to the next, and no orientation.
  for (TableColumn& column : table.columns) {
    if (matches_wildcard("dq?", name_key(column.name))) column.role_source = Provenance::file;
  }
  table.format = is_dot ? "Movella DOT CSV" : "Xsens text";
  table.may_hold_markers = false;
  return true;
}

/// Sensor Logger names the sensor only in the file's name. Its uncalibrated accelerometer is in g
/// on iOS unless a setting standardises it, and in m/s² on Android.
bool describe_sensor_logger(RawTable& table, const std::string& file) {
  if (!has_column(table, "secondselapsed")) return false;
  const auto mentions = [&](std::string_view word) { return file.find(word) != std::string::npos; };
  const bool is_open = mentions("accel") && mentions("uncalibrated");
  const char* const unit = mentions("gyro")     ? "rad/s"
                           : is_open            ? "g"
                           : mentions("accel")  ? "m/s^2"
                           : mentions("magnet") ? "uT"
                                                : "";
  set_units(table, {{"x", unit}, {"y", unit}, {"z", unit}},
            is_open ? Provenance::guess : Provenance::file);
  set_units(table, {{"secondselapsed", "s"}});
  table.format = "Sensor Logger CSV";
  table.bare_role = Role::unknown;
  return true;
}

/// NDI's ToolBox and Track repeat the same columns for each tool, after one that names its port.
bool describe_ndi(RawTable& table, const std::string& /*file*/) {
  if (!has_column(table, "tools") || !has_column(table, "state") || !has_column(table, "tx"))
    return false;
  set_units(table, {{"t?", "mm"}, {"error", "mm"}, {"r?", "deg"}});
  const auto is_port = [](const TableColumn& column) {
    return name_key(column.name).starts_with("port");
  };
  const bool several = std::ranges::count_if(table.columns, is_port) > 1;
  int tool = 0;
  for (TableColumn& column : table.columns) {
    tool += is_port(column) ? 1 : 0;
    if (several && tool > 0 && !is_one_of(name_key(column.name), "time frame"))
      column.name = fmt::format("tool{}.{}", tool, column.name);
  }
  // Frames are those of the tracker's 60 Hz clock, whichever of them were saved.
  if (!has_column(table, "time") && table.rate_hz == 0)
    set_units(table, {{"frame", "0.016666666666666666 s"}}, Provenance::guess);
  table.format = "NDI CSV";
  return true;
}

/// What pyulog's ulog2csv writes. It names the topic only in the file's name.
bool describe_px4(RawTable& table, const std::string& file) {
  if (name_key(table.columns[0].name) != "timestamp" ||
      !(has_column(table, "timestampsample gyrorad0 accelerometerms20 magnetometerga0") ||
        matches_wildcard("*_vehicle_*_?.csv", file) ||
        matches_wildcard("*_sensor_*_?.csv", file))) {
    return false;
  }
  for (TableColumn& column : table.columns) describe_px4_field(column, file);
  set_units(table, {{"timestamp", "us"}, {"timestampsample", "us"}});
  table.format = "PX4 CSV";
  table.bare_role = Role::unknown;
  table.may_hold_markers = false;
  table.stamped_at_source = true;
  return true;
}

/// One kind of message from an ArduPilot log, also as pymavlink writes it to CSV.
bool describe_ardupilot(RawTable& table, const std::string& /*file*/) {
  const auto is_named = [&](std::string_view name) {
    return std::ranges::count(table.columns, name, &TableColumn::name) > 0;
  };
  const bool is_imu = (is_named("GyrX") && is_named("EG")) || is_named("SampleUS");
  if (!table.format.starts_with("ArduPilot") && !(is_named("TimeUS") && is_imu)) return false;
  set_units(table, {{"gyr?", "rad/s"}, {"acc?", "m/s^2"}, {"sampleus", "us"}});
  if (table.format == "table") table.format = "ArduPilot CSV";
  table.bare_role = Role::unknown;
  table.may_hold_markers = false;
  table.stamped_at_source = true;
  return true;
}

/// Its vectors are forces, torques and their points of action, for which zero is a value.
bool describe_opensim(RawTable& table, const std::string& /*file*/) {
  if (!has_note(table, "endheader")) return false;
  set_units(table, {{"time", "s"}});
  table.format = "OpenSim storage";
  table.may_hold_markers = false;
  return true;
}

/// APDM calls a quaternion's w "Scalar" or "S". Its newer layout has no row of units.
bool describe_apdm(RawTable& table, const std::string& /*file*/) {
  const bool is_new = has_note(table, "format7*");
  bool found = is_new;
  for (TableColumn& column : table.columns) {
    const std::string key = name_key(column.name);
    if (!key.ends_with("orientationscalar") && !(is_new && key.ends_with("orientations"))) continue;
    column.name.resize(column.name.find_last_of("/ _") + 1);
    column.name += 'W';
    found = true;
  }
  if (is_new)
    set_units(table,
              {{"*accelerometer?", "m/s^2"}, {"*gyroscope?", "rad/s"}, {"*magnetometer?", "uT"}});
  if (found) table.format = "APDM CSV";
  return found;
}

/// MicroStrain puts a field's id where others put its unit.
bool describe_microstrain(RawTable& table, const std::string& /*file*/) {
  if (!has_note(table, "datastart") || !has_note(table, "fileinfo")) return false;
  const std::map<std::string, const char*> units{
      {"x8004", "g"}, {"x8005", "rad/s"}, {"x8006", "gauss"}, {"x800C", "rad"}};
  for (TableColumn& column : table.columns) {
    if (matches_wildcard("x8???", column.unit))
      column.unit = units.contains(column.unit) ? units.at(column.unit) : "";
  }
  set_units(table, {{"gpstow", "s"}});
  table.format = "MicroStrain CSV";
  table.may_hold_markers = false;
  return true;
}

/// Yost's 3-Space sensors give each name within its type: "%float(RawGyroX)".
bool describe_yost(RawTable& table, const std::string& /*file*/) {
  if (!has_note(table, "dataformat*") || !matches_wildcard("*%*(*)*", table.columns[0].name))
    return false;
  for (TableColumn& column : table.columns) {
    const std::size_t start = column.name.find('(') + 1;
    column.name = column.name.substr(start, column.name.find(')') - start);
  }
  set_units(table, {{"chiptimeus", "us"}});
  table.format = "Yost text";
  table.may_hold_markers = false;
  return true;
}

bool describe_euroc(RawTable& table, const std::string& /*file*/) {
  if (!has_column(table, "wrssx arssx prsrx")) return false;
  table.format = "EuRoC CSV";
  return true;
}

}  // namespace

bool describe_px4_field(Channel& field, std::string_view topic) {
  struct Known {
    std::string_view stem, topic, unit;
    Role role;
  };
  constexpr std::array<Known, 12> vectors{
      {{"gyro_rad", "", "rad/s", Role::gyro},
       {"accelerometer_m_s2", "", "m/s^2", Role::accelerometer},
       {"magnetometer_ga", "", "gauss", Role::unknown},
       {"q", "", "", Role::orientation},
       {"position", "odometry", "m", Role::position},
       {"xyz", "vehicle_angular_velocity", "rad/s", Role::gyro},
       {"xyz", "vehicle_acceleration", "m/s^2", Role::accelerometer},
       {"", "sensor_gyro", "rad/s", Role::gyro},
       {"", "sensor_accel", "m/s^2", Role::accelerometer},
       {"", "sensor_mag", "gauss", Role::unknown},
       {"", "vehicle_local_position", "m", Role::position},
       {"", "odometry", "m", Role::position}}};
  const std::string_view name = field.name;
  const bool is_indexed = name.size() > 3 && name.ends_with(']') && name[name.size() - 3] == '[';
  if (!is_indexed && name != "x" && name != "y" && name != "z") return false;
  const std::string_view stem = is_indexed ? name.substr(0, name.size() - 3) : "";
  for (const Known& known : vectors) {
    if (known.stem != stem || topic.find(known.topic) == std::string_view::npos) continue;
    const std::string_view axes = known.role == Role::orientation ? "wxyz" : "xyz";
    const auto index =
        static_cast<std::size_t>(is_indexed ? name[name.size() - 2] - '0' : name[0] - 'x');
    if (index >= axes.size()) return false;
    field.component = axes[index];
    field.group = known.role == Role::position || known.role == Role::orientation ? "" : stem;
    field.unit = known.unit;
    field.role = known.role;
    field.unit_source = field.role_source = Provenance::file;
    return true;
  }
  return false;
}

void apply_conventions(RawTable& table, const std::string& source) {
  const std::string file = lower_case(std::filesystem::path(source).filename().string());
  for (const auto describe : {describe_ardupilot, describe_tum, describe_xsens,
                              describe_sensor_logger, describe_ndi, describe_px4, describe_opensim,
                              describe_apdm, describe_microstrain, describe_yost, describe_euroc}) {
    if (describe(table, file)) return;
  }
  std::string words = ' ' + file + ' ';
  std::ranges::replace_if(
      words, [](char c) { return c < 'a' || c > 'z'; }, ' ');
  const auto mentions = [&](const char* word) { return words.find(word) != std::string::npos; };
  const bool gyro = mentions("gyro") || mentions(" gyr ");
  const bool accelerometer = mentions("accel") || mentions(" acc ");
  if (table.bare_role != Role::position ||
      !(gyro || accelerometer || mentions("magnet") || mentions(" mag ")))
    return;
  table.bare_role = gyro == accelerometer ? Role::unknown : gyro ? Role::gyro : Role::accelerometer;
  table.bare_source = Provenance::guess;
}

}  // namespace rigscope::reading
