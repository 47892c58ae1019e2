#pragma once

// What the flow programs print and write. Everything is collective.

#include <filesystem>
#include <optional>

#include "app/console.h"
#include "solve/flow/continuation.h"

namespace hangfem {

/// What -exact, -exact_pressure and -exact_temperature give.
struct ExactFlow {
  std::optional<std::vector<Formula>> velocity;
  std::optional<Formula> pressure;
  std::optional<Formula> temperature;

  static ExactFlow from_options(const Flow& flow);
  [[nodiscard]] Report errors(const MixedSpace& space, const MixedFunction& u) const;
};

void print_levels(const Console& console, const FlowLevels& levels);
/// Prints a line for each step. Keeps a reference to `flow`.
NewtonMonitor newton_printer(const Console& console, const Flow& flow);

/// The counts of the finest of `levels` nested meshes.
Report describe(const MixedSpace& space, int levels);

/// The counts, the iterations, the forces and the Nusselt numbers of a solve on the finest of `levels` nested meshes.
Report describe(const FlowEquations& equations, int levels, const FlowSolution& solution);

/// Writes each level's Jacobian at the solution and its Q̂, the component of each unknown, and each field's R̂.
void export_matrices(const std::filesystem::path& directory, const FlowLevels& levels, const FlowSolution& solution);

}  // namespace hangfem
