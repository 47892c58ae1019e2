#include <gtest/gtest.h>

#include "constraint/transfer.h"
#include "mesh/refinement.h"
#include "mg/smoothers/subspaces/vanka.h"
#include "support/flows.h"
#include "support/meshes.h"

namespace hangfem::test {
namespace {

const OptionList heated = {{"-rayleigh", "50"}, {"-prandtl", "0.7"}, {"-hierarchy", "refinement"}};

Forest small_forest(const std::string& name, MPI_Comm comm = MPI_COMM_WORLD) {
  const Forest coarse(comm, CoarseMesh(shuffled(mesh_data(name), 7)));
  return coarse.mesh().dimension() == 2 ? refined_at_random(coarse, 3, 3, 0.5)
                                        : refined_where(coarse, "x > 0.2 && y > 0.2 && z > 0.2", 2);
}

OwnedVec sum(Vec x, double factor, Vec y) {
  OwnedVec result = copy_of(x);
  check(VecAXPY(result, factor, y));
  return result;
}

class FlowOn : public testing::TestWithParam<std::string> {};

// The equations are quadratic, so central differences are exact.
TEST_P(FlowOn, TheJacobianAgreesWithFiniteDifferences) {
  for (const OptionList& variant : {OptionList{{"-velocity_top", "1+x,0,0"}, {"-outflow", "right"}},
                                    OptionList{{"-viscous_form", "stress"}, {"-heat_degree", "1"}}}) {
    const FlowCase problem(small_forest(GetParam()), heated + variant);
    const Equations& equations = problem.finest();

    const OwnedVec x = random_vector(problem.space(), 1);
    const OwnedVec direction = random_vector(problem.space(), 2);
    const auto residual = [&](double step) {
      OwnedVec result = problem.space().vector();
      equations.residual(sum(x, step, direction), 1, result);
      return result;
    };
    const OwnedMat jacobian = problem.jacobian(problem.levels().size() - 1, x);
    EXPECT_LT(relative_distance(product(jacobian, direction), sum(residual(0.5), -1, residual(-0.5))), 1e-13);
  }
}

TEST_P(FlowOn, InjectionUndoesProlongation) {
  const FlowCase problem(small_forest(GetParam()), heated);
  const Transfer& transfer = problem.levels().hierarchy().transfer(problem.levels().size() - 1);
  const FunctionSpace& coarse = transfer.coarse();
  const OwnedVec x = random_vector(coarse, 3);
  const std::vector<double> given = coarse.at_nodes(x);
  std::vector<double> found = coarse.at_nodes(transfer.inject(product(transfer.matrix(), x)));
  const int pressure = coarse.mesh().dimension();
  std::ranges::copy(coarse.component(given, pressure), coarse.component(found, pressure).begin());
  EXPECT_LT(relative_distance(coarse.unknowns_of(found), x), 1e-13);
}

INSTANTIATE_TEST_SUITE_P(Shapes, FlowOn,
                         testing::Values("square_quad", "square_mixed", "bent_hex", "cube_tet", "cube_mixed"));

// The coarse spaces lie in the fine ones, for the pressures of every degree too.
TEST(FlowLevels, StokesOperatorsAreGalerkinProducts) {
  for (const auto& [name, degree] : {std::pair("square_quad", "2"), std::pair("square_quad", "4"),
                                     std::pair("square_mixed", "3"), std::pair("cube_hex", "2")}) {
    const FlowCase problem(small_forest(name), {{"-velocity", "0"}, {"-degree", degree}, {"-hierarchy", "refinement"}});
    const auto stokes = [&](int level) { return problem.jacobian(level, problem.equations(level).start()); };
    const OwnedVec x = random_vector(problem.equations(0).space(), 4);
    Mat q = problem.levels().matrices().prolongations[1];
    EXPECT_LT(relative_distance(product(q, product(stokes(1), product(q, x)), true), product(stokes(0), x)), 1e-12)
        << name << " " << degree;
  }
}

// How much one step of Vanka changes the fluid at rest.
double first_vanka_step(const Forest& forest) {
  const FlowCase problem(forest, heated);
  const Equations& equations = problem.finest();
  const OwnedMat jacobian = problem.jacobian(problem.levels().size() - 1, equations.start());
  const OwnedVec residual = problem.space().vector();
  const OwnedVec step = problem.space().vector();

  equations.residual(equations.start(), 1, residual);
  Owned<PC, PCDestroy> pc;
  check(PCCreate(forest.comm(), pc.out()));
  check(PCSetOperators(pc, jacobian, jacobian));
  use_vanka(pc, problem.space());
  check(PCApply(pc, residual, step));
  return norm(step);
}

TEST(Vanka, DoesNotDependOnTheRanks) {
  if (rank_count(MPI_COMM_WORLD) == 1) GTEST_SKIP();
  for (const auto& make : {+[](MPI_Comm comm) { return small_forest("cube_hex", comm); },
                           +[](MPI_Comm comm) { return refine_uniformly(coarse_forest("square_mixed", comm), 2); }}) {
    EXPECT_NEAR(first_vanka_step(make(MPI_COMM_WORLD)) / first_vanka_step(make(MPI_COMM_SELF)), 1, 1e-5);
  }
}

}  // namespace
}  // namespace hangfem::test
