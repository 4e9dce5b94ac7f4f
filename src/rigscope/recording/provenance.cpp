#include "rigscope/recording/provenance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"

namespace rigscope::reading {
namespace {

constexpr double near_gravity =
    0.15;  // Relative: more than a bias or a wrong gain, less than a unit.
constexpr double steady_size = 0.3;  // The size's interquartile range, over its median.
constexpr double fastest_credible_hz = 5e4;
constexpr double longest_credible_s = 3e8;  // Ten years.

Provenance settled(Provenance source, bool has_value) {
  return !has_value ? Provenance::none : source == Provenance::none ? Provenance::guess : source;
}

struct VectorSize {
  double median = missing_value;
  bool steady = false;
};

VectorSize size_of(const VectorChannels& vector) {
  constexpr std::size_t fewest = 20;
  constexpr std::size_t enough = 1000;
  const auto [x, y, z] = vector.xyz;
  std::vector<double> sizes;
  for (std::size_t i = 0; i < x->values.size(); i += 1 + x->values.size() / enough) {
    const double size =
        std::sqrt(square(x->values[i]) + square(y->values[i]) + square(z->values[i]));
    if (std::isfinite(size)) sizes.push_back(size);
  }
  if (sizes.size() < fewest) return {};
  const double middle = median(sizes);
  return {middle, quantile(sizes, 0.75) - quantile(sizes, 0.25) < steady_size * middle};
}

/// The unit in which a vector of that size is gravity, or none.
std::string unit_of_gravity(const VectorSize& size) {
  if (size.steady && std::abs(size.median - 1) < near_gravity) return "g";
  return size.steady && std::abs(size.median / standard_gravity - 1) < near_gravity ? "m/s^2" : "";
}

std::string channel_names(const VectorChannels& vector) {
  return join(values_of(vector.xyz, &Channel::name), ",");
}

template <class Change>
void change_vector(Recording& recording, const VectorChannels& vector, const Change& change) {
  for (const Channel* channel : vector.xyz)
    change(recording.channels[channel - recording.channels.data()]);
}

void check_accelerometers(Recording& recording) {
  constexpr double without_gravity = 0.3 * standard_gravity;
  bool any_gravity = false;
  std::vector<VectorChannels> free_of_gravity;
  for (const VectorChannels& vector : find_vectors(recording, Role::accelerometer)) {
    const Channel& x = *vector.xyz[0];
    const VectorSize size = size_of(vector);
    const std::string shown = unit_of_gravity(size);
    const std::optional<double> to_si = conversion_factor(x.unit, "m/s^2");
    any_gravity |= !shown.empty();
    if (shown.empty() && to_si && size.median * *to_si < without_gravity &&
        x.role_source != Provenance::flag)
      free_of_gravity.push_back(vector);
    if (shown.empty() || shown == x.unit || (x.unit.empty() && shown == "m/s^2")) continue;
    if (x.unit.empty() || x.unit_source == Provenance::guess) {
      change_vector(recording, vector, [&](Channel& channel) {
        channel.unit = shown;
        channel.unit_source = Provenance::guess;
      });
    } else if (to_si) {
      recording.warnings.push_back(
          fmt::format("{0} is said to be in {1}, but its size is {2:.3g}, as gravity's is in {3}; "
                      "--unit '{0}={3}' says so",
                      channel_names(vector), x.unit, size.median, shown));
    }
  }
  // Phones also log the acceleration less gravity, which is no sensor's reading.
  if (!any_gravity) return;
  for (const VectorChannels& vector : free_of_gravity) {
    recording.warnings.push_back(
        channel_names(vector) +
        " shows no gravity, so it is not taken as the accelerometer; --role makes it one");
    change_vector(recording, vector, [](Channel& channel) {
      channel.role = Role::unknown;
      channel.role_source = Provenance::none;
    });
  }
}

/// Bare x, y and z are a position by convention, but loggers name an accelerometer's axes so too.
void check_bare_positions(Recording& recording) {
  constexpr double just_gravity = 0.05;
  for (const VectorChannels& vector : find_vectors(recording, Role::position)) {
    const Channel& x = *vector.xyz[0];
    if (!x.unit.empty() || lower_case(x.name) != "x" || x.role_source == Provenance::flag) continue;
    const VectorSize size = size_of(vector);
    if (!size.steady || std::abs(size.median / standard_gravity - 1) > just_gravity) continue;
    change_vector(recording, vector,
                  [](Channel& channel) { channel.role_source = Provenance::guess; });
    recording.warnings.push_back(fmt::format(
        "{0} has the size of gravity; if it is an accelerometer, give --role accelerometer={0}",
        channel_names(vector)));
  }
}

std::string describe_time_guess(const Clock& clock, std::size_t samples) {
  const auto pace = [&](double rate_hz) {
    return fmt::format("{:.4g} Hz for {}", rate_hz, format_duration(double(samples) / rate_hz));
  };
  const bool unit_guessed = clock.time_unit_source == Provenance::guess;
  std::string text = clock.time_column_source == Provenance::guess
                         ? fmt::format("{} rises steadily and is taken as the time, in {}",
                                       clock.time_column, clock.time_unit)
                         : fmt::format("the time column '{}' has no unit and is taken as {}",
                                       clock.time_column, clock.time_unit);
  if (clock.rate_hz > 0 && clock.rate_source != Provenance::flag) {
    text += ": " + pace(clock.rate_hz);
    if (clock.rate_hz > fastest_credible_hz || double(samples) / clock.rate_hz > longest_credible_s)
      text += ", which is hardly credible";
    const std::optional<double> factor = conversion_factor(clock.time_unit, clock.other_time_unit);
    if (factor)
      text += fmt::format(". In {} it would be {}", clock.other_time_unit,
                          pace(clock.rate_hz * *factor));
    const double step = conversion_factor("s", clock.time_unit).value_or(0) / clock.rate_hz;
    if (std::abs(step - 1) < 1e-9) text += "; as frame numbers it needs --rate";
  }
  if (unit_guessed || clock.time_unit == "d") text += "; --time-unit sets the unit";
  if (clock.time_column_source == Provenance::guess)
    text += "; --time-column names another column, or none";
  return text;
}

void warn_of_guessed_times(Recording& recording) {
  std::set<const Clock*> seen;
  std::set<std::string> told;
  for (const Channel& channel : recording.channels) {
    const Clock& clock = *channel.clock;
    const bool guessed = clock.time_column_source == Provenance::guess ||
                         clock.time_unit_source == Provenance::guess;
    if (seen.insert(&clock).second && guessed &&
        told.insert(clock.time_column + ' ' + clock.time_unit).second)
      recording.warnings.push_back(describe_time_guess(clock, channel.values.size()));
  }
}

void warn_of_guessed_meanings(Recording& recording) {
  std::map<std::string, std::vector<std::string>> units;
  std::map<Role, std::vector<std::string>> roles;
  for (const Channel& channel : recording.channels) {
    if (channel.unit_source == Provenance::guess) units[channel.unit].push_back(channel.name);
    if (channel.role_source == Provenance::guess) roles[channel.role].push_back(channel.name);
  }
  for (const auto& [unit, names] : units) {
    const std::string other = unit == "g" || unit == "m/s^2" ? (unit == "g" ? "m/s^2" : "g")
                              : unit == "deg/s"              ? "rad/s"
                              : unit == "rad/s"              ? "deg/s"
                                                             : "";
    recording.warnings.push_back(
        fmt::format("the file gives no unit for {}; it is taken as {}{}; --unit sets it",
                    list_some(names), unit, other.empty() ? "" : " rather than " + other));
  }
  for (const auto& [role, names] : roles) {
    recording.warnings.push_back(
        fmt::format("the file does not say what {} measure; their role is taken as {}; --role sets "
                    "it, also to none",
                    list_some(names), role_name(role)));
  }
}

/// A job that needs one sensor takes the first.
void warn_of_rivals(Role wanted, Recording& recording) {
  if (wanted != Role::gyro) return;
  std::vector<std::string> names;
  std::set<const Clock*> clocks;
  for (const VectorChannels& gyro : find_vectors(recording, wanted)) {
    if (clocks.insert(gyro.xyz[0]->clock.get()).second) names.push_back(gyro.group);
  }
  if (names.size() > 1)
    recording.warnings.push_back("there are several gyros (" + list_some(names) +
                                 "); --topic chooses a sensor");
}

}  // namespace

void mark_as_stated(std::span<Channel> channels) {
  for (Channel& channel : channels) channel.unit_source = channel.role_source = Provenance::file;
}

void account_for_guesses(const ReadOptions& options, Recording& recording) {
  for (Channel& channel : recording.channels) {
    channel.unit_source = settled(channel.unit_source, !channel.unit.empty());
    channel.role_source = settled(channel.role_source, channel.role != Role::unknown);
  }
  check_accelerometers(recording);
  check_bare_positions(recording);
  warn_of_guessed_times(recording);
  warn_of_guessed_meanings(recording);
  warn_of_rivals(options.wanted_role, recording);
}

std::string_view provenance_name(Provenance provenance) {
  constexpr std::array names{"none", "file", "flag", "guess"};
  return names.at(static_cast<std::size_t>(provenance));
}

}  // namespace rigscope::reading
