#include "problem/linear_system.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "base/error.h"
#include "fem/loads.h"

namespace hangfem {
namespace {

bool has_dirichlet_data(const Equation& equation) {
  return std::any_of(equation.dirichlet.begin(), equation.dirichlet.end(),
                     [](const FacetFormula& part) { return part.value.constant() != 0.0; });
}

}  // namespace

LinearSystem::LinearSystem(LinearProblem problem, const Forest& forest, Basis basis, const SolverSettings& settings)
    : problem_(std::move(problem)),
      solver_(forest, {basis.degree, basis.family, problem_.components()}, problem_.fixed(forest.mesh()), problem_.form,
              settings),
      floating_(space().nodes(), problem_),
      source_(space().nodes().value_count()) {
  const Nodes& nodes = space().nodes();
  collectively(space().comm(), [&] {
    for (int c = 0; c < problem_.components(); ++c) {
      add_load(nodes, problem_.equations[c].source, nodes.component(std::span(source_), c));
    }
  });
  std::vector<double> force = with_face_loads(source_);
  imbalance_ = floating_.balance(force);
  if (std::any_of(problem_.equations.begin(), problem_.equations.end(), has_dirichlet_data)) {
    for (const Equation& equation : problem_.equations) {
      const std::vector<double> component = space().lifting(equation.dirichlet);
      lifting_.insert(lifting_.end(), component.begin(), component.end());
    }
    const std::vector<double> reaction = solver_.finest_operator().stiffness().multiply(lifting_);
    std::transform(force.begin(), force.end(), reaction.begin(), force.begin(), std::minus());
  }
  b_ = space().at_unknowns(std::move(force));
  x_ = space().vector();  // Last, so that it takes the pages of `force`.
}

std::vector<double> LinearSystem::with_face_loads(std::vector<double> loads) const {
  collectively(space().comm(), [&] {
    for (int c = 0; c < problem_.components(); ++c) {
      for (const FacetFormula& load : problem_.equations[c].loads) {
        add_load(space().nodes(), load, space().nodes().component(std::span(loads), c));
      }
    }
  });
  return loads;
}

void LinearSystem::start_from(std::vector<double> u) {
  KSPType type = nullptr;
  check(KSPGetType(solver_.ksp(), &type));
  if (std::string_view(type) == KSPPREONLY || std::string_view(type) == KSPNONE) return;
  floating_.rest_on_anchors(u);
  x_ = space().unknowns_of(u);
  check(KSPSetInitialGuessNonzero(solver_.ksp(), PETSC_TRUE));
}

Convergence LinearSystem::solve(const ResidualMonitor& monitor) { return iterate(solver_.ksp(), b_, x_, monitor); }

std::vector<double> LinearSystem::solution() const {
  std::vector<double> u = space().at_nodes(x_);
  std::transform(lifting_.begin(), lifting_.end(), u.begin(), u.begin(), std::plus());
  floating_.remove_means(u);
  return u;
}

double LinearSystem::energy(std::span<const double> u) const {
  return global_sum(space().comm(), std::transform_reduce(source_.begin(), source_.end(), u.begin(), 0.0));
}

std::vector<double> LinearSystem::residual(std::span<const double> u) const {
  std::vector<double> result = solver_.finest_operator().stiffness().multiply(u);
  std::transform(source_.begin(), source_.end(), result.begin(), result.begin(), std::minus());
  return with_face_loads(std::move(result));
}

}  // namespace hangfem
