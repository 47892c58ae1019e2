#include "mg/linear_solver.h"

#include <gtest/gtest.h>

#include "mesh/refinement.h"
#include "physics/diffusion.h"
#include "solve/linear/linear_system.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

void expect_same(const std::vector<double>& found, const std::vector<double>& expected, double tolerance) {
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) EXPECT_NEAR(found[i] / expected[i], 1, tolerance) << i;
}

Forest example() { return refined_where(refine_uniformly(coarse_forest("cube_mixed"), 1), "x > 0 && y > 0", 2); }

TEST(Multigrid, IterationsHardlyGrowWithTheLevelJump) {
  for (const auto& [mesh, steps] : {std::pair{"square_quad", 7}, {"square_tri", 7}, {"cube_hex", 4}, {"cube_tet", 4}}) {
    for (const char* degree : {"1", "2"}) {
      const auto iterations = [&, name = mesh](int count) {
        const OptionList options{{"-degree", degree},
                                 {"-refine_uniform", "1"},
                                 {"-refine_steps", std::to_string(count)},
                                 {"-refine_where", "x > 0 && y > 0 && z >= 0"}};
        return run_poisson(coarse_forest(name), options).convergence.iterations;
      };
      EXPECT_LE(iterations(steps), iterations(1) + 4) << mesh << " degree " << degree;
    }
  }
}

TEST(Multigrid, TakesTheLastCoarseSolverOnlyForTheSameMatrix) {
  SolverSettings keeping;
  keeping.last_coarse_solver = std::make_shared<OwnedKSP>();
  const auto history = [](const Forest& forest, const char* coefficient, const SolverSettings& settings) {
    const Diffusion problem = [&] {
      const Options scope(OptionList{{"-coefficient", coefficient}});
      return Diffusion::from_options(forest.mesh());
    }();
    return LinearSystem(problem, forest, {2}, settings).solve({}).linear.residuals;
  };
  const Forest finer = refined_where(example(), "z > 0.5", 1);
  const auto expect_as_anew = [&](const char* coefficient) {
    expect_same(history(finer, coefficient, keeping), history(finer, coefficient, {}), 1e-3);  // single precision
  };
  history(example(), "1", keeping);
  const OwnedKSP first = shared(*keeping.last_coarse_solver);
  expect_as_anew("1");
  EXPECT_EQ(KSP(first), KSP(*keeping.last_coarse_solver));
  expect_as_anew("2 + x");
  EXPECT_NE(KSP(first), KSP(*keeping.last_coarse_solver));
}

void expect_history(const Forest& forest, const OptionList& options, const std::vector<double>& expected,
                    double tolerance) {
  expect_same(run_poisson(forest, options).convergence.residuals, expected, tolerance);
}

TEST(Multigrid, OneCycleInAllItsForms) {
  const Forest forest = example();
  const std::vector<double> expected = run_poisson(forest, {{"-pc_type", "mg"}}).convergence.residuals;
  // A coefficient that no float holds gets the fused cycle in double precision.
  expect_history(forest, {{"-coefficient", "1e45"}}, expected, 1e-3);
  expect_history(forest, {{"-operator_type", "assembled"}}, expected, 1e-7);
  expect_history(refined_where(refine_uniformly(coarse_forest("cube_mixed", MPI_COMM_SELF), 1), "x > 0 && y > 0", 2),
                 {{"-pc_type", "mg"}}, expected, 1e-7);
}

TEST(Multigrid, BeginsWithAPassOfFullMultigrid) {
  const Forest forest = refine_uniformly(coarse_forest("cube_hex"), 3);
  const PoissonRun full = run_poisson(forest, {{"-degree", "2"}});
  const PoissonRun plain = run_poisson(forest, {{"-degree", "2"}, {"-ksp_type", "cg"}});
  const std::vector<double>& residuals = full.convergence.residuals;
  EXPECT_EQ(residuals.front(), plain.convergence.residuals.front());
  EXPECT_LT(residuals[1], plain.convergence.residuals[1] / 4);
  EXPECT_LE(residuals.back(), 1e-10 * residuals.front());
  EXPECT_EQ(residuals.size(), full.convergence.iterations + 1);
  EXPECT_NEAR(full.energy / plain.energy, 1, 1e-10);
  for (const int limit : {1, 2, 3})
    EXPECT_EQ(run_poisson(forest, {{"-ksp_max_it", std::to_string(limit)}}).convergence.iterations, limit);
}

TEST(Multigrid, SinglePrecisionDiffersOnlyByItsDiagonalAtHangingNodes) {
  const auto history = [](const Forest& forest, const OptionList& options) {
    return run_poisson(forest, options).convergence.residuals;
  };
  const Forest uniform = refine_uniformly(coarse_forest("cube_mixed"), 3);
  expect_history(uniform, {}, history(uniform, {{"-pc_type", "mg"}}), 1e-3);

  for (const char* mesh : {"square_mixed", "cube_mixed"}) {
    const Forest ragged = refined_at_random(coarse_forest(mesh), 3, 3, 0.5);
    for (const char* degree : {"1", "2", "3"}) {
      EXPECT_LE(history(ragged, {{"-degree", degree}}).size(),
                history(ragged, {{"-degree", degree}, {"-pc_type", "mg"}}).size() + 1)
          << mesh << degree;
    }
  }
}

TEST(Multigrid, JacobiGivesOneHistoryInBothFormsAndOnAnyRanks) {
  const auto history = [](const char* form, MPI_Comm comm) {
    const Forest forest = refined_where(refine_uniformly(coarse_forest("cube_mixed", comm), 1), "x > 0 && y > 0", 2);
    return run_poisson(forest, {{"-operator_type", form},
                                {"-coefficient", "x^2 + y^2 + z^2 < 0.4 ? 100 : 1"},
                                {"-mg_levels_ksp_type", "richardson"},
                                {"-mg_levels_ksp_richardson_scale", "0.5"},
                                {"-mg_levels_pc_type", "jacobi"}})
        .convergence.residuals;
  };
  const std::vector<double> expected = history("assembled", MPI_COMM_SELF);
  for (const char* form : {"region", "assembled"}) {
    const std::vector<double> found = history(form, MPI_COMM_WORLD);
    ASSERT_EQ(found.size(), expected.size());
    for (std::size_t i = 0; i < found.size(); ++i) EXPECT_NEAR(found[i] / expected[i], 1, 1e-6) << form << i;
  }
}

TEST(Multigrid, TheDefaultAssemblesOnlyTheCoarsestLevel) {
  const Forest forest = example();
  const Diffusion physics = Diffusion::from_options(forest.mesh());
  const LinearSolver solver(forest, {}, physics, {});
  ASSERT_GT(solver.levels().matrices().size(), 2);
  for (int level = 1; level < solver.levels().matrices().size(); ++level) {
    for (Mat matrix :
         {Mat{solver.levels().matrices().operators[level]}, Mat{solver.levels().matrices().prolongations[level]}}) {
      MatType type = nullptr;
      check(MatGetType(matrix, &type));
      EXPECT_STREQ(type, MATSHELL);
    }
  }
}

TEST(Multigrid, DegreeFourIsHalvedFirstOnlyWhereThatKeepsTheIterations) {
  for (const int jump : {0, 1, 2}) {
    SCOPED_TRACE(jump);
    const Forest forest = refined_where(refine_uniformly(coarse_forest("square_mixed"), 2), "x > 0 && y > 0", jump);
    const Diffusion physics = Diffusion::from_options(forest.mesh());
    const LinearSolver solver(forest, {4}, physics, {});
    EXPECT_EQ(solver.levels().hierarchy().space(solver.levels().hierarchy().size() - 2).nodes().basis().degree,
              jump <= 1 ? 2 : 4);
    for (const char* coefficient : {"1", "x > 0.3 ? 1000 : 1"}) {
      const OptionList problem{{"-degree", "4"}, {"-coefficient", coefficient}};
      const PoissonRun usual = run_poisson(forest, problem);
      const PoissonRun by_meshes = run_poisson(forest, problem + OptionList{{"-pc_mg_levels", "3"}});
      EXPECT_LE(usual.convergence.iterations, by_meshes.convergence.iterations * 5 / 4) << coefficient;
      EXPECT_NEAR(usual.energy / by_meshes.energy, 1, 1e-10);
    }
  }
}

TEST(Multigrid, EverySolverGivesTheSameAnswer) {
  const Forest forest = example();
  const double energy = run_poisson(forest, {{"-pc_type", "redundant"}, {"-ksp_type", "preonly"}}).energy;
  const std::vector<std::pair<OptionList, OperatorType>> solvers{
      {{}, OperatorType::region},
      {{{"-hierarchy", "Refinement"}}, OperatorType::region},
      {{{"-ksp_type", "gmres"}}, OperatorType::region},
      {{{"-ksp_type", "minres"}}, OperatorType::region},
      {{{"-ksp_type", "richardson"}}, OperatorType::region},
      {{{"-smoother_pre", "0"}, {"-smoother_post", "2"}}, OperatorType::region},
      {{{"-pc_mg_cycle_type", "w"}, {"-pc_mg_levels", "3"}}, OperatorType::region},
      {{{"-pc_type", "jacobi"}}, OperatorType::region},
      {{{"-mg_levels_pc_type", "sor"}}, OperatorType::assembled},
      {{{"-pc_type", "gamg"}}, OperatorType::assembled},
      {{{"-pc_type", "hypre"}}, OperatorType::assembled}};
  for (const auto& [options, type] : solvers) {
    SCOPED_TRACE(testing::PrintToString(options));
    const PoissonRun run = run_poisson(forest, options);
    EXPECT_TRUE(run.convergence.converged);
    EXPECT_EQ(run.operator_type, type);
    EXPECT_EQ(run.convergence.residuals.size(), run.convergence.iterations + 1);
    EXPECT_NEAR(run.energy / energy, 1, 1e-10);
  }
}

TEST(Multigrid, ALargeCoarseMeshIsContinuedByAlgebraicMultigrid) {
  const OptionList options{{"-refine_uniform", "4"}, {"-refine_steps", "1"}, {"-refine_where", "x > 0.5"}};
  const PoissonRun usual = run_poisson(coarse_forest("cube_hex"), options);
  for (const OptionList& more : {OptionList{{"-pc_mg_levels", "2"}}, OptionList{{"-hierarchy", "refinement"}}}) {
    const PoissonRun run = run_poisson(coarse_forest("cube_hex"), options + more);
    EXPECT_LE(run.convergence.iterations, 15);
    EXPECT_NEAR(run.energy / usual.energy, 1, 1e-10);
  }
}

TEST(Multigrid, WorksInAnyUnits) {
  const Forest forest = refine_uniformly(coarse_forest("cube_mixed"), 3);  // Both precisions have one diagonal there.
  const PoissonRun usual = run_poisson(forest, {});
  for (const auto& [coefficient, rhs] : {std::pair{"1e-45", "1"}, {"1e45", "1"}, {"1", "1e-60"}, {"1e12", "1e60"}}) {
    const PoissonRun run = run_poisson(forest, {{"-coefficient", coefficient}, {"-rhs", rhs}});
    EXPECT_EQ(run.convergence.iterations, usual.convergence.iterations);
    EXPECT_NEAR(run.energy * std::stod(coefficient) / std::pow(std::stod(rhs), 2) / usual.energy, 1, 1e-10);
  }
}

TEST(Multigrid, DoesNotCallAnUncheckedSolveConverged) {
  EXPECT_FALSE(run_poisson(example(), {{"-ksp_type", "preonly"}}).convergence.converged);
  EXPECT_FALSE(run_poisson(example(), {{"-ksp_max_it", "2"}}).convergence.converged);
}

}  // namespace
}  // namespace hangfem::test
