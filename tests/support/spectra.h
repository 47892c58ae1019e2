#pragma once

#include "mg/spectrum.h"
#include "support/runs.h"

namespace hangfem::test {

/// Refines and sets up the solver as hangfem-spectrum does with these options, and lets `use` work with it.
void with_solver(const Forest& coarse, const OptionList& options, const std::function<void(const LinearSolver&)>& use);

Spectrum spectrum_of(const LinearSolver& solver, bool radius_only = false);

double spectral_radius(const Forest& coarse, const OptionList& options);

}  // namespace hangfem::test
