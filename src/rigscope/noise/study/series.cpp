#include "rigscope/noise/study/series.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/study/geometry.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t most_rigid_markers = 12;  // They give 66 distances to analyse.

class Planner {
 public:
  Planner(const Recording& recording, const NoiseOptions& options)
      : recording_(recording),
        options_(options),
        orientations_(find_vectors(recording, Role::orientation)) {
    for (const Role role : {Role::marker, Role::position, Role::unknown}) {
      const std::vector<VectorChannels> found = find_vectors(recording, role);
      points_.insert(points_.end(), found.begin(), found.end());
    }
  }

  SeriesPlan run() {
    std::vector<std::size_t> chosen;
    for (const std::string& pattern : options_.channels) {
      const std::vector<std::size_t> matches = match_channels(recording_, pattern);
      chosen.insert(chosen.end(), matches.begin(), matches.end());
    }
    for (std::size_t i = 0; options_.channels.empty() && i < recording_.channels.size(); ++i)
      chosen.push_back(i);
    for (const std::size_t index : chosen) add(channel_series(index));
    for (const VectorChannels& orientation : orientations_) {
      const auto is_chosen = [&](const Channel* channel) {
        return std::ranges::count(
                   chosen, static_cast<std::size_t>(channel - recording_.channels.data())) > 0;
      };
      if (is_chosen(orientation.w) && std::ranges::all_of(orientation.xyz, is_chosen)) {
        add_rotation(orientation.group, *orientation.w, quaternion_track(orientation));
      }
    }
    for (const auto& names : options_.distances) add_pair(names);
    for (const auto& names : options_.rigid_bodies) add_rigid_body(names);
    return std::move(plan_);
  }

 private:
  void add(Series series) {
    if (std::ranges::count(plan_.channels, series.name, &Series::name) == 0) {
      plan_.channels.push_back(std::move(series));
    }
  }

  [[nodiscard]] Series stored(const Channel& channel) const {
    return chosen_part({channel.name, channel.unit, channel.role, channel.group,
                        channel.clock->rate_hz, 0, channel.values},
                       options_);
  }

  [[nodiscard]] Series channel_series(std::size_t index) const {
    const Channel& channel = recording_.channels[index];
    Series series = stored(channel);
    series.unit_is_given = channel.unit_source == Provenance::flag;
    for (const VectorChannels& orientation : orientations_) {
      const auto component = static_cast<std::size_t>(std::ranges::find(orientation.xyz, &channel) -
                                                      orientation.xyz.begin());
      if (component == 3 && orientation.w != &channel) continue;
      series.derive = [track = quaternion_track(orientation), component](std::span<double> out) {
        continuous_component(track, component, out);
      };
    }
    for (const std::string& scale : options_.scales) apply_scale(scale, index, series);
    return series;
  }

  void apply_scale(const std::string& scale, std::size_t index, Series& series) const {
    const std::size_t equals = scale.rfind('=');
    const std::string_view value =
        equals == std::string::npos ? "" : trim(std::string_view(scale).substr(equals + 1));
    std::size_t digits = value.size();
    while (digits > 0 && !parse_number(value.substr(0, digits))) --digits;
    const double factor = parse_number(value.substr(0, digits)).value_or(0);
    if (factor == 0) throw InputError("the scale '{}' is not like 'g*=0.05deg/s'", scale);
    if (std::ranges::count(match_channels(recording_, scale.substr(0, equals)), index) == 0) return;
    series.unit = trim(value.substr(digits));
    series.unit_is_given = true;
    series.derive = [values = series.stored, factor](std::span<double> out) {
      std::ranges::transform(values, out.begin(), [&](double x) { return x * factor; });
    };
  }

  [[nodiscard]] Track track(const VectorChannels& vector) const {
    return {stored(*vector.xyz[0]).stored, stored(*vector.xyz[1]).stored,
            stored(*vector.xyz[2]).stored};
  }

  [[nodiscard]] QuaternionTrack quaternion_track(const VectorChannels& vector) const {
    const Track xyz = track(vector);
    return {xyz[0], xyz[1], xyz[2], stored(*vector.w).stored};
  }

  /// Markers by name, in any letter case, with or without a "Subject:" prefix.
  [[nodiscard]] std::vector<const VectorChannels*> find_markers(
      const std::vector<std::string>& names) const {
    std::vector<const VectorChannels*> markers;
    for (const std::string& name : names) {
      std::vector<const VectorChannels*> matches;
      std::vector<std::string> known;
      for (const VectorChannels& point : points_) {
        known.push_back(point.group);
        if (point.group == name) {
          matches = {&point};
          break;
        }
        const std::string plain = lower_case(point.group);
        if (matches_wildcard(lower_case(name), plain) || plain.ends_with(":" + lower_case(name)))
          matches.push_back(&point);
      }
      if (matches.empty()) {
        throw InputError("{}: there is no marker '{}'; it has {}", recording_.source, name,
                         known.empty() ? "no markers" : list_some(known, 20));
      }
      for (const VectorChannels* marker : matches) {
        if (std::ranges::count(markers, marker) > 0)
          throw InputError("the marker {} is named twice", marker->group);
        markers.push_back(marker);
        const Channel& first = *markers.front()->xyz[0];
        if (marker->xyz[0]->clock != first.clock || marker->xyz[0]->unit != first.unit) {
          throw InputError("{}: {} and {} differ in their clock or unit", recording_.source,
                           first.group, marker->group);
        }
      }
    }
    return markers;
  }

  /// A derived series on the channel's clock and in its unit.
  [[nodiscard]] Series derived(const Channel& like, std::string name) const {
    Series series = stored(like);
    series.name = std::move(name);
    series.role = Role::unknown;
    series.group.clear();
    return series;
  }

  [[nodiscard]] Series distance_series(const VectorChannels& first,
                                       const VectorChannels& second) const {
    Series series = derived(*first.xyz[0], first.group + "-" + second.group);
    const Track a = track(first);
    const Track b = track(second);
    series.derive = [a, b](std::span<double> out) { distances(a, b, out); };
    series.sources = {a[0], a[1], a[2]};
    return series;
  }

  void add_pair(const std::vector<std::string>& names) {
    const auto markers = find_markers(names);
    if (markers.size() != 2) {
      throw InputError("a distance needs two markers, but '{}' names {}", join(names, ","),
                       markers.size());
    }
    PairSeries pair{.distance = distance_series(*markers[0], *markers[1])};
    const std::array tracks{track(*markers[0]), track(*markers[1])};
    for (std::size_t k = 0; k < 2; ++k) {
      Series& series = k == 0 ? pair.first : pair.second;
      series = pair.distance;
      series.name = markers[k]->group;
      series.derive = [tracks, k](std::span<double> out) {
        along_line(tracks[k], tracks[0], tracks[1], out);
      };
    }
    add(pair.distance);
    plan_.pairs.push_back(std::move(pair));
  }

  template <class Tracks>
  void add_rotation(const std::string& body, const Channel& like, const Tracks& tracks) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      Series series =
          derived(like, fmt::format("{}{}r{}", body, body.empty() ? "" : ".", "xyz"[axis]));
      series.unit = "rad";
      series.group = body.empty() ? "rotation" : body + " rotation";
      series.derive = [tracks, axis](std::span<double> out) { rotation_angles(tracks, axis, out); };
      add(std::move(series));
    }
  }

  void add_rigid_body(const std::vector<std::string>& names) {
    const auto markers = find_markers(names);
    if (markers.size() < 3 || markers.size() > most_rigid_markers) {
      throw InputError("a rigid body needs 3 to {} markers, but '{}' names {}", most_rigid_markers,
                       join(names, ","), markers.size());
    }
    std::vector<Track> tracks;
    std::vector<std::string> labels;
    for (const VectorChannels* marker : markers) {
      tracks.push_back(track(*marker));
      labels.push_back(marker->group);
    }
    add_rotation(join(labels, "+"), *markers[0]->xyz[0], tracks);
    for (std::size_t i = 0; i < markers.size(); ++i) {
      for (std::size_t j = i + 1; j < markers.size(); ++j)
        add(distance_series(*markers[i], *markers[j]));
    }
  }

  const Recording& recording_;
  const NoiseOptions& options_;
  std::vector<VectorChannels> orientations_;
  std::vector<VectorChannels> points_;
  SeriesPlan plan_;
};

}  // namespace

Series chosen_part(Series whole, const NoiseOptions& options) {
  const double rate_hz = whole.rate_hz;
  if (!(rate_hz > 0 && std::isfinite(rate_hz)))
    throw InputError("the rate must be above zero: give --rate");
  const auto total = static_cast<double>(whole.stored.size());
  const auto index = [&](double time) {
    return std::clamp(std::ceil(time * rate_hz - 1e-6), 0.0, total);
  };
  const double first = options.from ? index(*options.from) : 0;
  const double end = options.to ? index(*options.to) : total;
  if ((options.from || options.to) && !(first < end)) {
    throw InputError(
        "--from and --to leave no samples: they count seconds from the first sample, "
        "and the recording lasts {}",
        format_duration(total / rate_hz));
  }
  whole.start = std::abs(first) / rate_hz;
  whole.stored = whole.stored.subspan(std::lround(first), std::lround(end - first));
  return whole;
}

SeriesPlan plan_series(const Recording& recording, const NoiseOptions& options) {
  return Planner(recording, options).run();
}

}  // namespace rigscope::noise
