#include "physics/elasticity.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "mesh/refinement.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

class ElasticPatchTest : public testing::TestWithParam<Case> {};

// For u = v (k·x + 1)^p, the force is −p(p−1)(k·x + 1)^(p−2) (μ |k|² v + (λ + μ)(k·v) k). Here λ = μ = 1.
TEST_P(ElasticPatchTest, ReproducesAPolynomialOfTheElementsDegree) {
  const Forest forest = GetParam().random_forest();
  const int p = GetParam().basis.degree;
  const double solid = forest.mesh().dimension() == 3 ? 1 : 0;
  const Vec3 k{0.3, -0.2, 0.1 * solid};
  const Vec3 v{1, 0.5, -2 * solid};
  const auto field = [&](const Vec3& w, int power) {
    const std::string scalar = fmt::format("(1 + 0.3*x - 0.2*y + 0.1*z)^({})", power);
    return fmt::format("{1}*{0}, {2}*{0}", scalar, w[0], w[1]) +
           (solid > 0 ? fmt::format(", {}*{}", w[2], scalar) : "");
  };
  const OptionList problem{{"-young", "2.5"},
                           {"-poisson_ratio", "0.25"},
                           {"-dirichlet", field(v, p)},
                           {"-exact", field(v, p)},
                           {"-body_force", field(-p * (p - 1) * (dot(k, k) * v + 2 * dot(k, v) * k), p - 2)},
                           {"-ksp_rtol", "1e-13"}};
  const PoissonRun run = run_linear(forest, options_for(GetParam().basis) + problem, elasticity);
  EXPECT_LT(run.errors.l2, 1e-10);
  EXPECT_LT(run.estimate, 1e-8);
}

INSTANTIATE_TEST_SUITE_P(AllShapes, ElasticPatchTest, testing::ValuesIn(all_cases()),
                         testing::PrintToStringParamName());

TEST(Elasticity, TensionOfAGradedBarBalancesItsSupport) {
  // The stress is 1 everywhere, so the strain is 1/E.
  const OptionList bar{{"-degree", "2"},         {"-young", "1/(2 + x)"},        {"-poisson_ratio", "0"},
                       {"-dirichlet_left", "0"}, {"-traction_right", "1, 0, 0"}, {"-exact", "(x + 1)*(x + 3)/2, 0, 0"}};
  for (const std::string mesh : {"square_mixed", "cube_hex"}) {
    const PoissonRun run = run_linear(refine_uniformly(coarse_forest(mesh), 2), bar, elasticity);
    EXPECT_LT(run.errors.l2, 1e-8);
    EXPECT_NEAR(run.fluxes.at("left").at(0), mesh == "cube_hex" ? -4 : -2, 1e-8);
  }
}

TEST(Elasticity, IterationsStayFewOnAClampedCubeInBothForms) {
  const OptionList cube{{"-refine_uniform", "2"},
                        {"-refine_steps", "2"},
                        {"-refine_where", "x < -1 + 2^(-k)"},
                        {"-dirichlet_left", "0"},
                        {"-body_force", "0, 0, -1"}};
  const PoissonRun region = run_linear(coarse_forest("cube_hex"), cube, elasticity);
  const PoissonRun assembled =
      run_linear(coarse_forest("cube_hex"), cube + OptionList{{"-operator_type", "assembled"}}, elasticity);
  EXPECT_LE(region.convergence.iterations, 20);
  EXPECT_NEAR(region.convergence.iterations, assembled.convergence.iterations, 1);
  EXPECT_NEAR(region.energy / assembled.energy, 1, 1e-10);
}

TEST(Elasticity, RefusesWhatHasNoSolution) {
  const auto message = [](const std::string& mesh, const OptionList& options) {
    return refusal([&] { run_linear(coarse_forest(mesh), options, elasticity); });
  };
  EXPECT_THAT(message("cube_hex", {{"-traction_top", "0, 1, 0"}}), HasSubstr("free to move along x, y and z"));
  EXPECT_THAT(message("cube_hex", {{"-poisson_ratio", "0.5"}}), HasSubstr("must be above -1 and below 0.5"));
  EXPECT_THAT(message("cube_hex", {{"-poisson_ratio", "-1"}}), HasSubstr("must be above -1 and below 0.5"));
  EXPECT_THAT(message("cube_hex", {{"-body_force", "1, 1"}}), HasSubstr("needs 3 formulas"));
}

}  // namespace
}  // namespace hangfem::test
