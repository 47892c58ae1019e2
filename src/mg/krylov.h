#pragma once

// The iteration around a preconditioner. Everything is collective.

#include <functional>
#include <string>
#include <vector>

#include "base/petsc.h"

namespace hangfem {

/// Iterates until ‖b − Âu‖ ≤ 10⁻¹⁰ ‖b‖: by CG, or by flexible GMRES if the preconditioner will not be symmetric.
OwnedKSP make_krylov(Mat matrix, bool symmetric);

/// Lets the user's options change `ksp` and its preconditioner, and sets both up. Throws an InputError for options
/// that PETSc refuses.
void set_up_from_options(KSP ksp);

/// Whether a type of KSP needs a symmetric preconditioner.
bool needs_symmetry(std::string_view type);

/// For a `ksp` that is set up with a preconditioner that is not symmetric. If its method needs one that is, flexible
/// GMRES replaces it; unless the user chose it, who then gets a warning.
void allow_for_asymmetry(KSP ksp);

struct Convergence {
  bool converged = false;
  int iterations = 0;
  std::vector<double> residuals;  ///< starts with the initial norm
  std::string reason;             ///< PETSc's name for why it stopped
};

using ResidualMonitor = std::function<void(int iteration, double residual)>;

Convergence iterate(KSP ksp, Vec b, Vec x, const ResidualMonitor& monitor = {});

}  // namespace hangfem
