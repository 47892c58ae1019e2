#include "support/spectra.h"

namespace hangfem::test {

void with_solver(const Forest& coarse, const OptionList& options, const std::function<void(const LinearSolver&)>& use) {
  const Options scope(OptionList{{"-pc_type", "mg"}} + options);
  use(LinearCase(coarse).solver());
}

Spectrum spectrum_of(const LinearSolver& solver, bool radius_only) {
  return find_spectrum(pc_of(solver.ksp()), read_solver_settings().smoother.is_symmetric(),
                       {.radius_only = radius_only});
}

double spectral_radius(const Forest& coarse, const OptionList& options) {
  double radius = 0;
  with_solver(coarse, options, [&](const LinearSolver& solver) { radius = spectrum_of(solver, true).radius(); });
  return radius;
}

}  // namespace hangfem::test
