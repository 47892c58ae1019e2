#include "physics/elasticity.h"

#include <fmt/core.h>

#include "base/error.h"
#include "mesh/connectivity.h"
#include "mesh/plane.h"
#include "physics/data_reader.h"

namespace hangfem {
namespace {

void require_supports(const CoarseMesh& mesh, const FacetMask& fixed) {
  const std::vector<std::vector<int>> loose =
      loose_parts(mesh, Joint::face, [&](int tree) { return fixed[tree] != 0; });
  if (loose.empty()) return;
  const Vec3 at = mesh.map(mesh.root(loose.front().front())).centre();
  throw InputError(
      fmt::format("the body at {} is free to move; hold one of its faces with -dirichlet_GROUP", to_string(at)));
}

}  // namespace

LinearProblem elasticity_from_options(const CoarseMesh& mesh) {
  const int dimension = mesh.dimension();
  require_xy_plane(mesh, "plane strain");
  DataReader data(mesh, dimension == 2 ? "linear elasticity in plane strain" : "linear elasticity");
  LinearProblem problem{data.material("modulus", "-young")};
  problem.form.poisson_ratio = data.in_cells("Poisson ratio", "-poisson_ratio", "0.3").front();
  const std::vector<CellFormula> forces = data.in_cells("source", "-body_force", "0", dimension);
  const std::vector<std::vector<FacetFormula>> displacements = data.on_faces("-dirichlet", dimension);
  const std::vector<std::vector<FacetFormula>> tractions = data.on_faces("-traction", dimension);
  for (int c = 0; c < dimension; ++c) problem.equations.push_back({forces[c], displacements[c], tractions[c]});
  const bool clamped = data.fix_the_rest(problem.equations, "free");
  require_supports(mesh, problem.fixed(mesh));
  problem.statement = std::move(data).finish();
  if (clamped) {
    problem.statement.warnings.emplace_back(
        "no support is given, so the whole boundary is clamped; hold a face with -dirichlet_GROUP, or give -dirichlet "
        "0 "
        "if that is meant");
  }
  return problem;
}

}  // namespace hangfem
