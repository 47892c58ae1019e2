#include "solve/system.h"

#include <fmt/core.h>
#include "base/thresholds.h"
#include "base/warning.h"
#include "solve/linear/linear_system.h"
#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {

void System::warn_of_advection(bool is_adapted) const {
  if (physics().is_definite || physics().law != Law::general || space().field_count() > 1) return;
  const double peclet = levels().finest_operator().peclet();
  if (peclet <= (is_adapted ? Thresholds::adapted_peclet : Thresholds::resolved_peclet)) return;
  warn(space().comm(), fmt::format("advection outweighs diffusion in some cells, with a Peclet number of {:.3g}, so "
                                   "the solution may oscillate; refine the mesh",
                                   peclet));
}

std::unique_ptr<System> make_system(const Physics& physics, const Forest& forest, Basis basis,
                                    const SolverSettings& settings, double shift) {
  if (physics.is_linear) return std::make_unique<LinearSystem>(physics, forest, basis, settings, shift);
  return std::make_unique<NonlinearSystem>(physics, forest, basis, settings, shift);
}

}  // namespace hangfem
