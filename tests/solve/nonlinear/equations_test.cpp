#include <gtest/gtest.h>

#include "constraint/operator.h"
#include "mesh/refinement.h"
#include "mg/smoothers/subspaces/vanka.h"
#include "physics/diffusion.h"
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

// How far the assembled Jacobian is from central differences, at a random state.
double distance_to_differences(const FlowCase& problem, double step) {
  const OwnedVec x = random_vector(problem.space(), 1);
  const OwnedVec direction = random_vector(problem.space(), 2);
  const auto residual = [&](double share) {
    OwnedVec result = problem.space().vector();
    problem.finest().residual(sum(x, share * step, direction), 1, result);
    check(VecScale(result, 1 / step));
    return result;
  };
  const OwnedMat jacobian = problem.jacobian(problem.levels().size() - 1, x);
  return relative_distance(product(jacobian, direction), sum(residual(0.5), -1, residual(-0.5)));
}

const std::array variants{OptionList{{"-velocity_top", "1+x,0,0"}, {"-outflow", "right"}},
                          OptionList{{"-viscous_form", "stress"}, {"-heat_degree", "1"}},
                          OptionList{{"-family", "bubble"}}};
const OptionList stabilised = {{"-stabilise", "true"}, {"-rayleigh", "1e4"}, {"-heat_source", "x*y"}};

// Without stabilisation the equations are quadratic, so central differences are exact.
TEST_P(FlowOn, TheJacobianAgreesWithFiniteDifferences) {
  const Forest forest = small_forest(GetParam());
  for (const OptionList& variant : variants)
    EXPECT_LT(distance_to_differences(FlowCase(forest, heated + variant), 1), 1e-13);
  EXPECT_LT(distance_to_differences(FlowCase(forest, heated + stabilised), 1e-6), 1e-8);
}

TEST_P(FlowOn, SoDoesThatOfHeatWhoseDataAllDependOnU) {
  const Options options({{"-coefficient", "3 + u^2, 2 + sin(x*u), 0.5*cos(u)^2 + 0.1"},
                         {"-reaction", "exp(u)"},
                         {"-rhs", "u^3*y"},
                         {"-neumann_left", "1 - u^4"},
                         {"-robin_right", "2 + tanh(u), u*abs(u)"}});
  const Forest forest = small_forest(GetParam());
  const Diffusion heat = Diffusion::from_options(forest.mesh());
  const FunctionSpace space(forest, heat.fields(forest, {2}));
  const Equations equations(heat, space);
  const OwnedVec x = random_vector(space, 1);
  const OwnedVec direction = random_vector(space, 2);
  constexpr double step = 1e-6;
  std::array residuals{space.vector(), space.vector()};
  equations.residual(sum(x, step, direction), 1, residuals[0]);
  equations.residual(sum(x, -step, direction), 1, residuals[1]);
  check(VecScale(direction, 2 * step));
  const OwnedMat jacobian = Operator(space, equations.form(x, 1)).assembled();
  EXPECT_LT(relative_distance(product(jacobian, direction), sum(residuals[0], -1, residuals[1])), 1e-8);
}

// What work(in, out) makes of x in some precision.
template <class Real, class Work>
OwnedVec image(Vec x, const FunctionSpace& from, const FunctionSpace& to, const Work& work) {
  Array<Real> in(from.size());
  Array<Real> out;
  out.assign(to.size(), 0);
  std::copy_n(Reading(x).data(), from.size(), in.begin());
  work(in.data(), out.data());
  OwnedVec result = to.vector();
  std::copy_n(out.begin(), to.size(), Writing(result).data());
  return result;
}

template <class Real>
double distance_to_assembled(const FlowCase& problem, Vec state) {
  const FunctionSpace& space = problem.space();
  const Operator jacobian(space, problem.finest().form(state, 1));
  const OwnedVec x = random_vector(space, 2);
  const auto apply = [&](const Real* in, Real* out) { jacobian.apply<Real>(in, {.y = out}); };
  return relative_distance(image<Real>(x, space, space, apply), product(jacobian.assembled(), x));
}

// The matrix-free form rounds the velocity and the gradients at its points to floats. At rest there are none.
TEST_P(FlowOn, TheMatrixFreeJacobianIsTheAssembledOne) {
  const Forest forest = small_forest(GetParam());
  for (const OptionList& variant : {variants[0], variants[1], stabilised}) {
    const FlowCase problem(forest, heated + variant);
    const OwnedVec state = random_vector(problem.space(), 1);
    EXPECT_LT(distance_to_assembled<double>(problem, state), 1e-7);
    EXPECT_LT(distance_to_assembled<float>(problem, state), 1e-6);
  }
  const FlowCase at_rest(forest, {{"-velocity", "0"}, {"-degree", forest.mesh().dimension() == 2 ? "4" : "2"}});
  EXPECT_LT(distance_to_assembled<double>(at_rest, at_rest.space().vector()), 1e-9);
}

TEST_P(FlowOn, TheMatrixFreeTransfersAreTheAssembledOnes) {
  const FlowCase problem(small_forest(GetParam()), heated);
  const Transfer& transfer = problem.levels().hierarchy().transfer(problem.levels().size() - 1);
  const OwnedVec x = random_vector(transfer.coarse(), 1);
  const OwnedVec y = random_vector(transfer.fine(), 2);
  const auto up = [&](const double* in, double* out) { transfer.prolong_add(in, out); };
  const auto down = [&](const double* in, double* out) { transfer.restrict_to(in, out); };
  EXPECT_LT(relative_distance(image<double>(x, transfer.coarse(), transfer.fine(), up), product(transfer.matrix(), x)),
            1e-14);
  EXPECT_LT(relative_distance(image<double>(y, transfer.fine(), transfer.coarse(), down),
                              product(transfer.matrix(), y, true)),
            1e-14);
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
    const OwnedMat q = problem.levels().hierarchy().transfer(1).matrix();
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
