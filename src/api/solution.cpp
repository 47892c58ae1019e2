#include <fmt/core.h>
#include "api/mesh_data.h"
#include "api/user_physics.h"
#include "app/mode_run.h"
#include "app/runs.h"
#include "base/options.h"
#include "mesh/tree_search.h"
#include "solve/functions.h"

namespace hangfem {
namespace {

void require_component(const FunctionSpace& space, int component) {
  if (component >= 0 && component < space.components()) return;
  throw InputError(fmt::format("there is no component {}; the equation has {}", component, space.components()));
}

}  // namespace

struct Solution::Data {
  Data(const std::shared_ptr<MPI_Comm>& own, const EquationEntry& equation)
      : comm(own), run(completed_run(*own, equation, resumed_state(*own, equation.name))) {}

  std::shared_ptr<MPI_Comm> comm;
  std::unique_ptr<const Run> run;
};

Solution::Solution(const Mesh& mesh, const detail::PointLaw& law, const Problem& problem, const std::string& options) {
  const options::Defaults defaults(options);
  const Forest& forest = mesh.data_->forest;
  const EquationEntry equation{[&](MPI_Comm /*comm*/) { return forest; },
                               [&](const Forest& own) { return std::make_unique<UserPhysics>(law, problem, own); },
                               {.is_nonlinear = law.kind == Kind::nonlinear}};
  data_ = std::make_shared<Data>(mesh.data_->comm, equation);
}

std::vector<double> Solution::eigenvalues() const {
  const auto* run = dynamic_cast<const ModeRun*>(data_->run.get());
  return run != nullptr ? run->modes().eigenvalues : std::vector<double>();
}

std::int64_t Solution::dofs() const { return data_->run->system().space().counts().dofs(); }

int Solution::iterations() const { return data_->run->iterations(); }

double Solution::at(const Position& x, int component) const {
  const FunctionSpace& space = data_->run->system().space();
  require_component(space, component);
  const std::optional<Place> place = locate(space.mesh(), Vec3{x});
  if (!place) throw InputError(fmt::format("the position {} is outside the mesh", to_string(Vec3{x})));
  return values_at(space, data_->run->solution().u, *place)[component];
}

double Solution::l2_error(const Problem::Function& exact, int component) const {
  const FunctionSpace& space = data_->run->system().space();
  require_component(space, component);
  return error_norms(space.nodes(), space.component(data_->run->solution().u, component),
                     Formula("the exact solution", exact))
      .l2;
}

}  // namespace hangfem
