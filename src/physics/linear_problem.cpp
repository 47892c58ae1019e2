#include "physics/linear_problem.h"

#include "constraint/space.h"

namespace hangfem {

FacetMask LinearProblem::fixed(const CoarseMesh& mesh) const { return facets_of(mesh, equations.front().dirichlet); }

BalanceLaw LinearProblem::law(const CoarseMesh& mesh) const {
  BalanceLaw result;
  using Role = BalanceLaw::Datum::Role;
  result.data = {{Role::stiffness, 0, form.coefficient}, {Role::reaction, 0, form.reaction}};
  for (int c = 0; c < components(); ++c) {
    result.boundaries.push_back({fixed(mesh), equations[c].loads, form.robin, equations[c].dirichlet});
    result.data.push_back({Role::source, c, equations[c].source});
  }
  result.at = [this](const PointState& state, PointBalance& balance) {
    const int tree = state.cell->tree();
    const Material material = form.at(tree, state.position);
    const Frame flux = material.flux({state.gradients[0], state.gradients[1], state.gradients[2]}, components());
    for (int c = 0; c < components(); ++c) {
      balance.flux[c] = flux[c];
      balance.source[c] = equations[c].source.in(tree)(state.position) - material.reaction * state.values[c];
      balance.stiffness[c] =
          components() == 1 ? material.stiffness : 2 * material.stiffness + std::max(material.lambda, 0.0);
    }
  };
  return result;
}

}  // namespace hangfem
