#include "app/peaks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>
#include <utility>

namespace hangfem {
namespace {

constexpr double least_gain = 0.02;  // on each level, as a share of the field's range
constexpr double least_persistence = 0.85;

}  // namespace

void PeakWatch::add(const Nodes& nodes, const std::vector<NodalField>& fields) {
  for (const NodalField& field : fields) {
    const std::array<Extreme, 2> ends = extremes(nodes, field);
    for (int sign = -1; const auto& [value, place, level] : ends) {
      std::vector<Sighting>& own = sightings_[{field.name, std::exchange(sign, 1)}];
      std::erase_if(own, [&, now = level](const Sighting& earlier) { return earlier.level >= now; });
      own.push_back({level, value, ends[1].value - ends[0].value, nodes.mesh().position(place)});
    }
  }
}

Report PeakWatch::record() const {
  Report rows = Report::array();
  for (const auto& [key, all] : sightings_) {
    for (const auto& [level, value, range, position] : all)
      rows.push_back({key.first, key.second, level, value, range, position[0], position[1], position[2]});
  }
  return rows;
}

void PeakWatch::restore(const Report& record) {
  for (const Report& row : record) {
    const auto [name, sign, level, value, range, x, y, z] =
        row.get<std::tuple<std::string, int, int, double, double, double, double, double>>();
    sightings_[{name, sign}].push_back({level, value, range, {x, y, z}});
  }
}

std::vector<std::string> PeakWatch::warnings() const {
  std::vector<std::string> result;
  for (const auto& [key, all] : sightings_) {
    if (all.size() < 3) continue;
    const std::span<const Sighting> last = std::span(all).last(3);
    const auto gain = [&, sign = key.second](int k) {
      return sign * (last[k + 1].value - last[k].value) / (last[k + 1].level - last[k].level);
    };
    const bool is_constant = last[2].range <= 1e-6 * std::abs(last[2].value);
    // A stress or a length that falls towards zero converges.
    const bool leaves_zero = std::abs(last[2].value) > std::abs(last[0].value) || key.first == "u";
    if (is_constant || !leaves_zero || std::min(gain(0), gain(1)) <= least_gain * last[2].range ||
        gain(1) < least_persistence * gain(0))
      continue;
    result.push_back(fmt::format(
        "the peak of {} at {} keeps growing under refinement ({:.4g}, {:.4g}, {:.4g}), as at the singularity of a "
        "re-entrant corner, a clamped edge or a point load; that number means nothing, so round the corner, spread the "
        "load, or probe beside it",
        key.first, to_string(last[2].position), last[0].value, last[1].value, last[2].value));
  }
  return result;
}

}  // namespace hangfem
