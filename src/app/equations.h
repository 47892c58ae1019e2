#pragma once

// What sets the equations of the programs apart, beyond their physics.

#include <functional>
#include <memory>
#include "app/option_table.h"
#include "app/report.h"
#include "app/settings.h"
#include "solve/system.h"

namespace hangfem {

struct EquationEntry {
  /// The unrefined forest, and the physics on it. Both throw an InputError.
  std::function<Forest(MPI_Comm)> read_mesh;
  std::function<std::unique_ptr<const Physics>(const Forest&)> read_physics;
  EquationKind kind = {};

  /// Its own keys of the report. It may give warnings. Collective.
  std::function<Report(const System&, const SystemSolution&)> describe = {};

  /// `read_mesh` with its blocks as regions, unless a condition needs the edges or the vertices of the file.
  [[nodiscard]] Forest coarse_forest(MPI_Comm comm, const std::optional<Recovery>& recovery) const;
};

/// An equation that has a mesh of its own sets the options for its refinement, unless the user gave any.
EquationEntry equation_entry(Topic equation);

}  // namespace hangfem
