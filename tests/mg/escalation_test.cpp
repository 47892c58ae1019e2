#include <gmock/gmock.h>

#include "mesh/refinement.h"
#include "mg/clusters.h"
#include "mg/coarse/collapse.h"
#include "physics/elasticity.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

// A mesh of inputs/meshes, scaled along the axes and then turned out of them.
Forest scaled(const std::string& name, const Vec3& factors) {
  MeshData data = mesh_data(name);
  for (Vec3& point : data.points) {
    const Vec3 p{factors[0] * point[0], factors[1] * point[1], factors[2] * point[2]};
    point = {0.8 * p[0] - 0.6 * p[1], 0.6 * p[0] + 0.8 * p[1], p[2]};
  }
  return {MPI_COMM_WORLD, CoarseMesh(std::move(data))};
}

std::int64_t cluster_count(const Forest& forest, int degree) {
  const FunctionSpace space = space_of(forest, {degree}, FacetMask(forest.mesh().tree_count()));
  return global_sum(forest.comm(), std::int64_t{Clusters(space.dofs()).own().size()});
}

struct Outcome {
  int iterations = 0;
  double energy = 0;
  std::string remedy;
};

Outcome solve(const Forest& forest, const std::string& options, Topic equation) {
  const Options scope(parse_options(options));
  LinearCase system(forest, equation);
  const SystemSolution solution = system.solve({});
  EXPECT_TRUE(solution.converged()) << options;
  return {solution.linear.iterations, system.energy(solution.u), system.solver().multigrid().remedy().description};
}

const char* const by_mumps = " -pc_type cholesky -pc_factor_mat_solver_type mumps";

// The cubes have two cells along each edge, so one refinement at degree 2 gives 9 nodes there.
TEST(Clusters, AreLinesInFlatCellsAndPlanesInLongOnes) {
  for (const char* mesh : {"cube_hex", "cube_wedge"}) {
    const auto count = [&](const Vec3& factors) {
      return cluster_count(refine_uniformly(scaled(mesh, factors), 1), 2);
    };
    EXPECT_EQ(count({1, 1, 1}), 9 * 9 * 9) << mesh;
    EXPECT_EQ(count({1, 1, 0.01}), 9 * 9) << mesh;
    EXPECT_EQ(count({1, 1, 100}), 9) << mesh;
  }
}

TEST(Clusters, AreCutOnlyByAnInterfaceAcrossThem) {
  const auto are_cut = [](const char* where) {
    const Forest forest = refined_where(scaled("cube_hex", {1, 1, 0.01}), where, 1);
    return Clusters(space_of(forest, {2}, forest.mesh().boundary()).dofs()).are_cut();
  };
  EXPECT_TRUE(are_cut("z > 0"));
  EXPECT_FALSE(are_cut("0.8 * x + 0.6 * y > 0"));
}

Forest thin_and_ragged() { return refined_at_random(scaled("cube_hex_wedge", {1, 0.01, 1}), 5, 2, 0.3); }

Elasticity two_materials() { return {3, Formula("E", "z > 0 ? 100 : 1"), Formula("nu", "0.3")}; }

TEST(Collapse, HasTheGalerkinProductWithAComponentGivenAlone) {
  const Forest forest = thin_and_ragged();
  Elasticity physics = two_materials();
  physics.equations[1].dirichlet = {{forest.mesh().boundary(), Formula("u", "0")}};
  const FunctionSpace space(forest, physics.fields(forest, {.degree = 2, .components = 3}));
  const Operator matrix(space, physics);
  const OwnedMat basis = collapsing_prolongation(matrix, 1);
  const OwnedVec coarse = product(basis, random_vector(space, 1), true);
  const OwnedVec fine = product(LevelOperator{&matrix}.shell(), product(basis, coarse));
  EXPECT_LT(relative_distance(product(matrix.projected(basis), coarse), product(basis, fine, true)), 1e-9);
}

TEST(Collapse, KeepsTheRigidMotions) {
  const Forest forest = thin_and_ragged();
  const Elasticity physics = two_materials();
  const FunctionSpace space(forest, physics.fields(forest, {.degree = 2, .components = 3}));
  const Operator matrix(space, physics);
  for (const int degree : {1, 2}) {
    const OwnedMat basis = collapsing_prolongation(matrix, degree);

    // The columns are orthogonal, so this projects onto them.
    const auto projected = [&](Vec x) {
      OwnedMat gram;
      check(MatTransposeMatMult(basis, basis, MAT_INITIAL_MATRIX, PETSC_DEFAULT, gram.out()));
      const OwnedVec weights = product(basis, x, true);
      check(VecPointwiseDivide(weights, weights, diagonal_of(gram)));
      return product(basis, weights);
    };
    const OwnedMat assembled = matrix.assembled();
    MatNullSpace motions = nullptr;
    PetscInt count = 0;
    const Vec* vectors = nullptr;
    check(MatGetNearNullSpace(assembled, &motions));
    check(MatNullSpaceGetVecs(motions, nullptr, &count, &vectors));
    ASSERT_EQ(count, 6);
    for (Vec motion : std::span(vectors, count)) EXPECT_LT(relative_distance(projected(motion), motion), 1e-10);
    EXPECT_GT(relative_distance(projected(random_vector(space, 2)), random_vector(space, 2)), 0.1);
  }
}

TEST(Collapse, EndsAtTheSameMaterialsOnAnyRanks) {
  const Forest forest = refine_uniformly(scaled("cube_hex", {1, 1, 0.01}), 1);
  const Elasticity physics = two_materials();
  const FunctionSpace space(forest, physics.fields(forest, {.degree = 2, .components = 3}));
  PetscInt count = 0;
  check(MatGetSize(collapsing_prolongation(Operator(space, physics), 1), nullptr, &count));
  EXPECT_EQ(count, 9 * 9 * 2 * 2 * 3);  // lines, materials, linear functions and components
}

TEST(Escalation, LeavesAnEasyProblemAlone) {
  EXPECT_EQ(solve(coarse_forest("cube_mixed"), "-degree 2 -refine_uniform 2", poisson).remedy, "");
  const std::string load = "-degree 2 -refine_uniform 1 -dirichlet_bottom 0 -body_force 1,1,1";
  EXPECT_EQ(solve(coarse_forest("cube_mixed"), load, elasticity).remedy, "");
}

TEST(Escalation, CuresAThinStripOfAnyElementAtAnySize) {
  for (const char* element : {"-degree 1", "-degree 2", "-degree 3", "-degree 4", "-family serendipity"}) {
    const Forest forest = scaled("square_mixed", {1, 0.02, 1});
    const std::string options =
        std::string(element) +
        " -dirichlet_left 0 -body_force 1,1 -refine_steps 2 -refine_where x>0.2*k -refine_uniform ";
    const Outcome coarse = solve(forest, options + "2", elasticity);
    EXPECT_THAT(coarse.remedy, HasSubstr("shell")) << element;
    EXPECT_LE(coarse.iterations, 40) << element;
    EXPECT_NEAR(coarse.energy / solve(forest, options + "2" + by_mumps, elasticity).energy, 1, 1e-3) << element;
    EXPECT_LE(solve(forest, options + "3", elasticity).iterations, 1.5 * coarse.iterations) << element;
  }
}

TEST(Escalation, CuresLinesThatHangingNodesCut) {
  const Forest forest = scaled("square_quad", {1, 0.002, 1});
  const std::string options =
      "-degree 2 -dirichlet_left 0 -rhs 1+x -refine_uniform 3 -refine_steps 2 -refine_where 0.8*y-0.6*x>0.0005*k";
  const Outcome outcome = solve(forest, options, poisson);
  EXPECT_THAT(outcome.remedy, HasSubstr("lines"));
  EXPECT_LE(outcome.iterations, 25);
  EXPECT_NEAR(outcome.energy / solve(forest, options + by_mumps, poisson).energy, 1, 1e-4);
}

// Inclusions of two or three cells are lost on the next level.
TEST(Escalation, EndsWithADirectSolve) {
  const std::string options = "-refine_uniform 5 -coefficient 'sin(37*x)*sin(41*y) > 0.6 ? 1e6 : 1'";
  const Outcome outcome = solve(coarse_forest("square_quad"), options, poisson);
  EXPECT_EQ(outcome.remedy, "a direct solve");
  EXPECT_LE(outcome.iterations, 40);
  EXPECT_NEAR(outcome.energy / solve(coarse_forest("square_quad"), options + by_mumps, poisson).energy, 1, 1e-7);
}

TEST(Escalation, KeepsTheLimitOnIterations) {
  const Options scope(parse_options("-degree 2 -refine_uniform 3 -dirichlet_left 0 -body_force 1,1 -ksp_max_it 10"));
  LinearCase system(scaled("square_quad", {1, 0.005, 1}), elasticity);
  const SystemSolution solution = system.solve({});
  EXPECT_NE(system.solver().multigrid().remedy().description, "");
  EXPECT_FALSE(solution.converged());
  EXPECT_EQ(solution.linear.iterations, 10);
  EXPECT_EQ(solution.linear.residuals.size(), 11);
}

// GMRES restarts from the true residual, which in so slender a strip stays far above the tolerance.
TEST(Rounding, EndsASolveThatCanGoNoFurther) {
  const Forest forest = scaled("square_quad", {1, 0.06, 1});
  const std::string options = "-degree 2 -refine_uniform 3 -dirichlet_left 0 -body_force 1,1";
  const Options scope(parse_options(options + " -smoother clusters -ksp_type fgmres -ksp_gmres_restart 5"));
  LinearCase system(forest, elasticity);
  const SystemSolution solution = system.solve({});
  EXPECT_TRUE(solution.converged());
  EXPECT_LT(solution.linear.iterations, 500);
  EXPECT_GT(system.attainable_residual(), 1e-9);
  EXPECT_NEAR(system.energy(solution.u) / solve(forest, options + by_mumps, elasticity).energy, 1, 1e-3);
}

}  // namespace
}  // namespace hangfem::test
