#include "solve/linear/lifting.h"

#include <algorithm>

namespace hangfem {

bool has_dirichlet_data(const Physics& physics) {
  return std::ranges::any_of(physics.equations, [](const Equation& equation) {
    return std::ranges::any_of(equation.dirichlet,
                               [](const FacetFormula& part) { return part.value.constant() != 0.0; });
  });
}

std::vector<double> dirichlet_lifting(const Physics& physics, const FunctionSpace& space) {
  return has_dirichlet_data(physics) ? space.dofs().lifting(physics.equations) : std::vector<double>();
}

void add_lifted(const Operator& matrix, std::span<const double> lifting, double factor, Vec sum) {
  if (!has_dirichlet_data(matrix.physics())) return;
  check(VecAXPY(sum, factor, matrix.space().reduce(matrix.stiffness().multiply(lifting))));
}

}  // namespace hangfem
