#pragma once

// What sets the equations of the programs apart, beyond their physics.

#include <functional>
#include <memory>
#include "app/option_table.h"
#include "app/report.h"
#include "app/settings.h"
#include "solve/system.h"

namespace hangfem {

struct SavedState;

struct EquationEntry {
  /// The unrefined forest, and the physics on it. Both throw an InputError. Without the first, the mesh is that of
  /// -resume.
  std::function<Forest(MPI_Comm)> read_mesh;
  std::function<std::unique_ptr<const Physics>(const Forest&)> read_physics;
  EquationKind kind = {};

  /// Its own keys of the report. It may give warnings. Collective.
  std::function<Report(const System&, const SystemSolution&)> describe = {};

  std::string name = "library";

  /// `read_mesh` with its blocks as regions, unless a condition needs the edges or the vertices of the file. A run that
  /// is `resumed` has its own copy of that mesh.
  [[nodiscard]] Forest coarse_forest(MPI_Comm comm, const std::optional<Recovery>& recovery,
                                     const SavedState* resumed = nullptr) const;
};

/// An equation that has a mesh of its own sets the options for its refinement, unless the user gave any.
EquationEntry equation_entry(Topic equation);

}  // namespace hangfem
