#include "support/flows.h"

#include "physics/boussinesq.h"

namespace hangfem::test {
namespace {

constexpr EquationKind flow{.is_nonlinear = true, .is_saddle_point = true, .default_degree = 2};

std::unique_ptr<const Physics> read_flow(const CoarseMesh& mesh, bool has_heat) {
  return has_heat ? std::make_unique<Boussinesq>(Boussinesq::from_options(mesh))
                  : std::make_unique<Flow>(Flow::from_options(mesh));
}

}  // namespace

FlowCase::FlowCase(const Forest& forest, const OptionList& given)
    : Options(given),
      OwnedPhysics{read_flow(forest.mesh(), given.contains("-rayleigh"))},
      NonlinearSystem(*own, forest, read_discretisation(flow).basis, read_solver_settings(flow)) {}

OwnedMat FlowCase::jacobian(int level, Vec x) const {
  return Operator(equations(level).space(), equations(level).form(x, 1)).assembled();
}

}  // namespace hangfem::test
