#include <fmt/core.h>
#include <gmock/gmock.h>

#include "mesh/refinement.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

// u = 1 + x² + xy solves each of these on [−1, 1]², or [−1, 1]³.
const std::string quadratic = "(1 + x^2 + x*y)";
const OptionList exactly{{"-degree", "2"}, {"-exact", quadratic}, {"-ksp_rtol", "1e-13"}};

class Conditions : public testing::TestWithParam<std::string> {
 protected:
  const Forest forest = refined_at_random(coarse_forest(GetParam()), 3, 2, 0.4);
  const double depth = forest.mesh().dimension() == 3 ? 2 : 1;
};

TEST_P(Conditions, OfEveryKindHoldTogetherAndGiveTheirFluxes) {
  const PoissonRun run = run_poisson(forest, exactly + OptionList{{"-coefficient", "2"},
                                                                  {"-reaction", "3"},
                                                                  {"-rhs", "-4 + 3*" + quadratic},
                                                                  {"-dirichlet_left", quadratic},
                                                                  {"-dirichlet_bottom", quadratic},
                                                                  {"-neumann_right", "2*(2 + y)"},
                                                                  {"-robin_top", "5, 2*x + 5*" + quadratic}});
  EXPECT_LT(run.errors.l2, 1e-11);
  EXPECT_LT(run.estimate, 1e-9);
  const std::map<std::string, double> exact{{"left", 8 * depth}, {"right", 8 * depth}, {"bottom", 0}, {"top", 0}};
  for (const auto& [group, flux] : exact)
    EXPECT_THAT(run.fluxes.at(group), ElementsAre(DoubleNear(flux, 1e-9))) << group;
}

TEST_P(Conditions, PureNeumannGivesTheSolutionWithMeanZero) {
  const OptionList problem{
      {"-rhs", "-2"},        {"-neumann_left", "2 - y"},      {"-neumann_right", "2 + y"}, {"-neumann_bottom", "-x"},
      {"-neumann_top", "x"}, {"-exact", quadratic + " - 4/3"}};
  for (const OptionList& solver : {OptionList{}, OptionList{{"-pc_type", "hypre"}}}) {
    const PoissonRun run = run_poisson(forest, exactly + problem + solver);
    EXPECT_TRUE(run.convergence.converged);
    EXPECT_LT(run.errors.l2, 1e-10);
  }
  EXPECT_THAT(refusal([&] { run_poisson(forest, problem + OptionList{{"-rhs", "1"}}); }), HasSubstr("incompatible"));
}

TEST_P(Conditions, FluxesBalanceTheSourceWhateverTheError) {
  const PoissonRun run = run_poisson(forest, {{"-ksp_rtol", "1e-13"}, {"-coefficient", "2 + sin(3*x)"}});
  double sum = 0;
  for (const auto& [group, flux] : run.fluxes) sum += flux.at(0);
  EXPECT_NEAR(sum, -4 * depth, 1e-10);
}

INSTANTIATE_TEST_SUITE_P(Meshes, Conditions, testing::Values("square_mixed", "cube_mixed", "cube_hex"));

// Two squares side by side, and a third apart from them.
Forest islands() {
  const auto square = [](double x) { return std::vector<Vec3>{{x, 0, 0}, {x + 1, 0, 0}, {x, 1, 0}, {x + 1, 1, 0}}; };
  MeshData data = make_mesh(Shape::quadrilateral, {square(0), square(1), square(5)});
  const auto edge = [&](int cell, int a, int b) -> MeshData::Face {
    return {data.nodes_of(data.elements[cell])[a], data.nodes_of(data.elements[cell])[b], -1, -1};
  };
  data.groups = {{1, "first", {0}, {}},
                 {2, "second", {1}, {}},
                 {3, "start", {}, {edge(0, 0, 2)}},
                 {4, "joint", {}, {edge(0, 1, 3)}},
                 {5, "end", {}, {edge(1, 1, 3)}}};
  return refine_uniformly({MPI_COMM_WORLD, CoarseMesh(data)}, 2);
}

TEST(Groups, GiveMaterialsAndSourcesOnInnerFacesBesideAFloatingPart) {
  const PoissonRun run = run_poisson(islands(), {{"-coefficient_first", "2"},
                                                 {"-coefficient_2", "4"},
                                                 {"-rhs", "0"},
                                                 {"-dirichlet_start", "0"},
                                                 {"-neumann_joint", "6"},
                                                 {"-neumann_end", "4"},
                                                 {"-exact", "x < 1 ? 5*x : x < 3 ? 4 + x : 0"},
                                                 {"-ksp_rtol", "1e-13"}});
  EXPECT_LT(run.errors.l2, 1e-11);
  EXPECT_LT(run.estimate, 1e-10);
  EXPECT_THAT(run.fluxes.at("start"), ElementsAre(DoubleNear(-10, 1e-10)));
  EXPECT_THAT(run.fluxes.at("joint"), ElementsAre(DoubleNear(6, 1e-10)));
}

TEST(Groups, RefuseBadData) {
  const std::vector<std::pair<OptionList, std::string>> cases{
      {{{"-rhs_third", "1"}}, "no group of cells called 'third'; it has first, second"},
      {{{"-dirichlet_end", "1"}, {"-neumann_end", "1"}}, "both set the condition on 'end'"},
      {{{"-robin_end", "1"}}, "needs 2 formulas"},
      {{{"-robin_end", "-1, 0"}}, "-robin_end must be zero or positive"},
      {{{"-reaction_first", "-1"}}, "-reaction_first must be zero or positive"},
      {{{"-dirichlet_start", "0"}}, "incompatible"}};
  for (const auto& [options, message] : cases) {
    EXPECT_THAT(refusal([&, &given = options] { run_poisson(islands(), given); }), HasSubstr(message));
  }
}

}  // namespace
}  // namespace hangfem::test
