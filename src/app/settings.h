#pragma once

// The settings of the numerics, from the options. Everything throws an InputError for a bad one.

#include "mesh/recovery.h"
#include "mg/settings.h"
#include "mg/spectrum.h"
#include "solve/adaptivity.h"
#include "solve/discretisation.h"
#include "solve/time/course.h"

namespace hangfem {

/// What of an equation decides which options apply to it. It is known before the mesh is read.
struct EquationKind {
  bool is_nonlinear = false;
  bool is_saddle_point = false;
  int default_degree = 1;
};

Discretisation read_discretisation(EquationKind kind = {});
AdaptiveSettings read_adaptive_settings();
/// Of a run that has -time_end.
TimeSettings read_time_settings(const AdaptiveSettings& adaptive);
/// Reads our options, and looks at PETSc's to see what the user's solver needs.
SolverSettings read_solver_settings(EquationKind kind = {});
/// Nothing if the file's cells are to stay the trees.
std::optional<Recovery> read_recovery(const Discretisation& discretisation, const SolverSettings& solver,
                                      const AdaptiveSettings& adaptive);
SpectrumSettings read_spectrum_settings();

}  // namespace hangfem
