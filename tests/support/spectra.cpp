#include "support/spectra.h"

namespace hangfem::test {

void with_solver(const Forest& coarse, const OptionList& options, const std::function<void(const LinearSolver&)>& use) {
  const Options scope(OptionList{{"-pc_type", "mg"}} + options);
  use(system_from_options(coarse).solver());
}

double spectral_radius(const Forest& coarse, const OptionList& options) {
  double radius = 0;
  with_solver(coarse, options, [&](const LinearSolver& solver) { radius = find_spectrum(solver, true).radius(); });
  return radius;
}

}  // namespace hangfem::test
