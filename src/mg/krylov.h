#pragma once

// The iteration around a preconditioner. Everything is collective.

#include <functional>
#include <string>
#include <vector>

#include "base/petsc.h"
#include "mg/petsc_choices.h"

namespace hangfem {

constexpr double default_tolerance = 1e-10;

/// Iterates until ‖b − Âu‖ is that share of ‖b‖: by CG, or by flexible GMRES if the preconditioner will not be
/// symmetric.
OwnedKSP make_krylov(Mat matrix, bool symmetric);

/// MUMPS fails if pivoting or the share of a rank takes more than a fifth above its estimate. This allows three times
/// the estimate, of which only what is used takes memory. The prefix starts with its dash.
void leave_mumps_room(const std::string& prefix);

/// Lets the user's options change `ksp` and its preconditioner, and sets both up. Throws an InputError for options
/// that PETSc refuses.
void set_up_from_options(KSP ksp, const PetscChoices& user);

/// Whether a type of KSP needs a symmetric preconditioner.
bool needs_symmetry(std::string_view type);

bool needs_symmetry(KSP ksp);

/// For a `ksp` that needs a symmetric preconditioner, and is set up with another. Flexible GMRES replaces its method;
/// unless the user chose it, who then gets a warning.
void allow_for_asymmetry(KSP ksp, const PetscChoices& user);

using ResidualMonitor = std::function<void(int iteration, double residual)>;

struct Convergence {
  bool converged = false;
  int iterations = 0;
  std::vector<double> residuals;  ///< starts with the initial norm
  std::string reason;             ///< PETSc's name for why it stopped
  bool finished = false;          ///< whether it took all its steps, as a direct solve does, or converged

  /// For a solve that goes on from this one: `monitor` gets the iterations of both, and each residual once.
  [[nodiscard]] ResidualMonitor counting_on(ResidualMonitor monitor) const;
  /// Adds a solve that went on from this one, and takes its outcome.
  void append(const Convergence& more);
};

/// When a solve ends early.
struct Stopping {
  /// It has converged once the residual has fallen to this share of the first.
  double reduction = 0;
  /// It is given up if this returns true for the residuals so far, and the one at which it would have converged.
  std::function<bool(std::span<const double> residuals, double target)> gives_up = {};
  /// The tolerance tightens by as much as the start's residual is below this share of ‖b‖.
  double trusted_gain = 0;
};

Convergence iterate(KSP ksp, Vec b, Vec x, const ResidualMonitor& monitor = {}, const Stopping& stopping = {});

/// The same from zero, with a first iteration of another kind, which sets x or else returns false. CG needs one
/// preconditioner throughout, so that only gives it a start. If it doubles the residual, it is dropped and not counted.
Convergence iterate_after(const std::function<bool()>& first, KSP ksp, Vec b, Vec x, const ResidualMonitor& monitor,
                          const Stopping& stopping);

/// Sets the limit on the iterations, and whether they start from x.
void allow(KSP ksp, PetscInt iterations, bool from_x);

/// For the `residuals` of a running solve by a method that restarts from the true residual, as GMRES does: whether they
/// have stopped falling, at a size that rounding in Âx explains.
bool has_reached_rounding(KSP ksp, Vec b, std::span<const double> residuals);

/// The share of ‖b‖ at which `iterate` stops.
double relative_tolerance(KSP ksp, Vec b);

/// Improves x by a solve for its `residual`, until the norm of that is at most `target`, and has fallen well. This
/// continues the count and the history of `so_far`.
void correct(KSP ksp, Vec residual, Vec x, double target, Convergence& so_far, const ResidualMonitor& monitor);

}  // namespace hangfem
