#include <gtest/gtest.h>

#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

void expect_as_accurate(const std::string& mesh, const std::string& line, Topic equation = poisson) {
  SCOPED_TRACE(mesh + " " + line);
  const OptionList options = parse_options(line);
  const PoissonRun exact = run_linear(coarse_forest(mesh), options, equation);
  const PoissonRun quick =
      run_linear(coarse_forest(mesh), options + OptionList{{"-solve_to", "discretisation"}}, equation);
  EXPECT_TRUE(quick.convergence.converged);
  EXPECT_LE(2 * quick.convergence.iterations, exact.convergence.iterations);
  EXPECT_LT(quick.errors.h1, 1.05 * exact.errors.h1);
  EXPECT_LT(quick.errors.l2, 1.5 * exact.errors.l2);
}

TEST(FullMultigrid, ReachesTheErrorOfTheMeshWithDirichletData) {
  const std::string data = "-rhs 0 -dirichlet exp(x)*sin(y) -exact exp(x)*sin(y)";
  expect_as_accurate("square_mixed", data + " -refine_uniform 5");
  expect_as_accurate("square_tri", data + " -degree 3 -refine_uniform 3");
  expect_as_accurate("square_quad", data + " -degree 4 -refine_uniform 3");
  expect_as_accurate("cube_mixed", data + " -degree 2 -refine_uniform 2 -refine_steps 1 -refine_where x>0.3");
  expect_as_accurate("half_ball", data + " -degree 2 -refine_uniform 2");
}

TEST(FullMultigrid, ReachesItWithASourceAndInElasticity) {
  expect_as_accurate("square_mixed",
                     "-degree 2 -refine_uniform 4 -rhs 2*pi^2*sin(pi*x)*sin(pi*y) -exact sin(pi*x)*sin(pi*y)");
  const std::string harmonic = "exp(x)*sin(y),exp(x)*cos(y)";  // a gradient without divergence, so it needs no load
  expect_as_accurate("square_mixed", "-degree 2 -refine_uniform 4 -dirichlet " + harmonic + " -exact " + harmonic,
                     elasticity);
}

}  // namespace
}  // namespace hangfem::test
