#pragma once

#include <map>
#include <string>
#include <vector>

#include "app/report.h"
#include "fem/dofs/nodal_field.h"

namespace hangfem {

/// Watches the extremes of some fields through an adaptive run. Each time that the cells at a singularity are halved,
/// it gains at least as much as the time before. A peak that converges gains half as much, or less.
class PeakWatch {
 public:
  /// After each solve. Collective.
  void add(const Nodes& nodes, const std::vector<NodalField>& fields);
  /// One for each peak that keeps growing.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// What it has seen, for a saved state; and the way back.
  [[nodiscard]] Report record() const;
  void restore(const Report& record);

 private:
  struct Sighting {
    int level = 0;
    double value = 0;
    double range = 0;  // of the field
    Vec3 position{};
  };

  // By field, and then −1 for its least value or 1 for its greatest: the last sighting on each level.
  std::map<std::pair<std::string, int>, std::vector<Sighting>> sightings_;
};

}  // namespace hangfem
