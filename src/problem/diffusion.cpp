#include "problem/diffusion.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "base/error.h"
#include "base/options.h"
#include "fem/assembly.h"
#include "problem/group_options.h"

namespace hangfem {

namespace {

std::vector<DirichletPart> read_dirichlet(const CoarseMesh& mesh) {
  std::vector<DirichletPart> parts;
  for (const auto& [option, group] : group_options(mesh, GroupKind::faces, "-dirichlet")) {
    parts.push_back({mesh.facets_of(*group), options::formula(option).value()});
  }
  const std::optional<Formula> elsewhere = options::formula("-dirichlet");
  if (elsewhere || parts.empty()) parts.push_back({mesh.boundary(), elsewhere.value_or(Formula("-dirichlet", "0"))});
  return parts;
}

}  // namespace

Diffusion Diffusion::from_options(const CoarseMesh& mesh) {
  const Diffusion defaults;
  return {options::formula("-rhs").value_or(defaults.rhs),
          options::formula("-coefficient").value_or(defaults.coefficient), read_dirichlet(mesh)};
}

DiffusionSystem::DiffusionSystem(const Diffusion& problem, const std::vector<Forest>& meshes, Basis basis,
                                 const SolverSettings& settings)
    : solver_(meshes, basis, facets_of(meshes.back().mesh(), problem.dirichlet), problem.coefficient, settings),
      x_(space().vector()) {
  collectively(space().comm(), [&] { load_ = load_vector(space().nodes(), problem.rhs); });
  std::vector<double> force = load_;
  const auto is_zero = [](const DirichletPart& part) { return part.value.constant() == 0.0; };
  if (!std::all_of(problem.dirichlet.begin(), problem.dirichlet.end(), is_zero)) {
    lifting_ = space().lifting(problem.dirichlet);
    const std::vector<double> reaction = solver_.finest_operator().stiffness().multiply(lifting_);
    std::transform(force.begin(), force.end(), reaction.begin(), force.begin(), std::minus());
  }
  b_ = space().at_unknowns(std::move(force));
}

Convergence DiffusionSystem::solve(const ResidualMonitor& monitor) { return iterate(solver_.ksp(), b_, x_, monitor); }

std::vector<double> DiffusionSystem::solution() const {
  std::vector<double> u = space().at_nodes(x_);
  std::transform(lifting_.begin(), lifting_.end(), u.begin(), u.begin(), std::plus());
  return u;
}

double DiffusionSystem::energy(std::span<const double> u) const {
  return global_sum(space().comm(), std::transform_reduce(load_.begin(), load_.end(), u.begin(), 0.0));
}

}  // namespace hangfem
