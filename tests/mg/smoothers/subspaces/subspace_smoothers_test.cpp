#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>
#include <set>

#include "base/communication.h"
#include "mg/smoothers/subspaces/subdomains.h"
#include "support/meshes.h"
#include "support/spectra.h"

namespace hangfem::test {
namespace {

// Cells of three levels, with hanging nodes.
OptionList patchy() { return {{"-refine_steps", "2"}, {"-refine_where", "sin(37*x+11*k)*sin(29*y+1+17*z) > 0.2"}}; }

TEST(SubspaceSmoothers, SolveOnFlatMeshesOfEveryDegreeWithTheirOwnDamping) {
  if (rank_count(MPI_COMM_WORLD) > 3) GTEST_SKIP();

  // Each number of ranks gives the cases other smoothers.
  std::size_t turn = rank_count(MPI_COMM_WORLD);
  for (const char* mesh : {"square_mixed", "lshape_mixed"}) {
    for (const char* basis : {"-degree 1", "-degree 2", "-family serendipity", "-degree 3", "-degree 4"}) {
      const OptionList problem = patchy() + parse_options(basis) + OptionList{{"-dirichlet_top", "0"}};
      const double energy = run_poisson(coarse_forest(mesh), problem).energy;
      for (const char* hierarchy : {"coarsening", "refinement"}) {
        const OptionList solver{
            {"-hierarchy", hierarchy},
            {"-smoother", std::string(subspace_smoothers[++turn % subspace_smoothers.size()].name)}};
        SCOPED_TRACE(mesh + testing::PrintToString(problem + solver));
        const PoissonRun run = run_poisson(coarse_forest(mesh), problem + solver);
        EXPECT_GT(run.counts.hanging, 0);
        EXPECT_LE(run.convergence.iterations, 25);
        EXPECT_NEAR(run.energy / energy, 1, 1e-9);
      }
    }
  }
}

TEST(SubspaceSmoothers, ReachEveryUnknownWhenBothSidesOfAnInterfaceCoarsen) {
  if (rank_count(MPI_COMM_WORLD) > 2) GTEST_SKIP();
  const OptionList options = parse_options("-refine_uniform 2 -refine_steps 2 -refine_where x>0.2 -eps_tol 1e-3");
  for (const char* smoother : {"-smoother bpwx", "-smoother bpwx -smoother_nodes refined", "-smoother bpwx_dd"}) {
    EXPECT_LT(spectral_radius(coarse_forest("square_tri"), options + parse_options(smoother)), 0.6) << smoother;
  }
}

TEST(SubspaceSmoothers, DoNotDependOnTheRanksOrTheUnits) {
  for (const char* smoother : {"-smoother ssc -smoother_relax jacobi", "-smoother jk -smoother_relax identity",
                               "-smoother bpwx_dd -ssc_order upward"}) {
    const OptionList options = patchy() + parse_options(smoother);
    EXPECT_NEAR(spectral_radius(coarse_forest("cube_mixed"), options + OptionList{{"-coefficient", "1e-30"}}),
                spectral_radius(coarse_forest("cube_mixed", MPI_COMM_SELF), options), 1e-6)
        << smoother;
  }
}

TEST(SubspaceSmoothers, KeepALevel0WithoutUnknowns) {
  // Level 1 has a row of 13 unknowns. A coarse solve there would give the radius 0.
  const OptionList options =
      parse_options("-refine_uniform 1 -smoother global -smoother_relax jacobi -smoother_omega 1");
  with_solver(coarse_forest("thin_l_quad"), options, [](const LinearSolver& solver) {
    EXPECT_EQ(solver.levels().hierarchy().space(0).counts().unknowns, 0);
    EXPECT_GT(spectrum_of(solver).radius(), 0.01);
  });
}

TEST(SubspaceSmoothers, RefuseWhatTheyCannotDo) {
  const auto refused = [](const char* options) {
    return refusal([&] { run_poisson(coarse_forest("square_quad"), parse_options(options)); });
  };
  EXPECT_THAT(refused("-smoother ssc -operator_type region"), testing::HasSubstr("-smoother needs the matrix entries"));
  EXPECT_THAT(refused("-smoother ssc -ssc_order down"), testing::HasSubstr("symmetric, upward"));
  EXPECT_THAT(refused("-smoother jk -hierarchy refinement -refine_steps 30 -refine_where x+y<2^(1-k)-1.99999999999"),
              testing::HasSubstr("would sweep 2^29 times"));
}

// The trees in which the basis function of an unknown is not zero, on one rank.
std::vector<std::set<int>> supports(const DofMap& space) {
  const OwnedMat expansion = space.expansion_matrix();
  std::vector<std::set<int>> trees(space.size());
  space.nodes().for_each_cell([&](const Cell& cell, const Element&, std::span<const int> numbers) {
    for (const PetscInt node : numbers) {
      PetscInt count = 0;
      const PetscInt* unknowns = nullptr;
      const double* weights = nullptr;
      check(MatGetRow(expansion, node, &count, &unknowns, &weights));
      for (PetscInt k = 0; k < count; ++k) {
        if (std::abs(weights[k]) > 1e-12) trees[unknowns[k]].insert(cell.tree());
      }
      check(MatRestoreRow(expansion, node, &count, &unknowns, &weights));
    }
  });
  return trees;
}

TEST(Subdomains, HoldEachBasisFunctionAsOftenAsItsSupportFits) {
  if (rank_count(MPI_COMM_WORLD) > 1) GTEST_SKIP();
  for (const char* name : {"quadrants_mixed", "cube_tet", "octants_mixed"}) {
    const Forest coarse = coarse_forest(name);
    const CoarseMesh& mesh = coarse.mesh();
    const FunctionSpace space = space_of(refined_at_random(coarse, 1, 3, 0.3), {2}, FacetMask(mesh.tree_count()));
    Unknowns all(space.size());
    std::iota(all.begin(), all.end(), 0);
    std::vector<int> memberships(space.size());
    for (const Unknowns& colour : Subdomains(coarse).by_colour(space, all)) {
      for (const PetscInt unknown : std::set(colour.begin(), colour.end())) ++memberships[unknown];
    }
    const std::vector<std::set<int>> trees = supports(space.dofs());
    std::vector<int> expected(space.size());
    for (int centre = 0; centre < mesh.tree_count(); ++centre) {
      std::set<int> widened;
      for (const int vertex : mesh.vertices(centre)) {
        widened.insert(mesh.trees_around(vertex).begin(), mesh.trees_around(vertex).end());
      }
      for (int i = 0; i < space.size(); ++i) expected[i] += std::ranges::includes(widened, trees[i]) ? 1 : 0;
    }
    EXPECT_EQ(memberships, expected) << name;
  }
}

TEST(Spectrum, AgreesWithLapackOnEveryShape) {
  if (rank_count(MPI_COMM_WORLD) > 2) GTEST_SKIP();
  for (const char* cycle : {"-smoother ssc_dd -ssc_order upward", "-smoother bpwx_dd", "-smoother ssc -smoother_pre 0",
                            "-smoother chebyshev", "-pc_type jacobi"}) {
    const OptionList options = patchy() + parse_options(cycle);
    const double dense = spectral_radius(coarse_forest("octants_mixed"), options + OptionList{{"-eps_type", "lapack"}});
    EXPECT_NEAR(spectral_radius(coarse_forest("octants_mixed"), options), dense, 1e-6 * dense + 1e-12) << cycle;
  }
}

TEST(Spectrum, ACycleShrinksTheSlowestModeByTheRadius) {
  with_solver(coarse_forest("square_mixed"), patchy() + parse_options("-smoother bpwx -eps_tol 1e-7"),
              [](const LinearSolver& solver) {
                const Spectrum spectrum = spectrum_of(solver);
                const OwnedVec correction = solver.space().vector();
                PC cycle = nullptr;
                check(KSPGetPC(solver.ksp(), &cycle));
                check(PCApply(cycle, product(solver.matrix(), spectrum.slowest_mode), correction));
                check(VecScale(correction, 1 / (1 - spectrum.radius())));
                EXPECT_LT(relative_distance(correction, spectrum.slowest_mode), 1e-5);
              });
}

TEST(Spectrum, ConvergesWhereTheLeadingEigenvaluesCrowd) {
  if (rank_count(MPI_COMM_WORLD) > 1) GTEST_SKIP();
  // Two-grid Fourier analysis of the five-point stencil under Jacobi gives (1 − ω/2)², in the limit of fine meshes.
  const OptionList options =
      parse_options("-refine_uniform 5 -pc_mg_levels 2 -smoother global -smoother_relax jacobi -smoother_omega 0.5");
  with_solver(coarse_forest("square_tri"), options, [](const LinearSolver& solver) {
    const Spectrum spectrum = spectrum_of(solver);
    EXPECT_FALSE(spectrum.failure);
    EXPECT_NEAR(spectrum.radius(), 0.5625, 2e-3);
  });
}

TEST(Spectrum, TakesOtherEigensolvers) {
  if (rank_count(MPI_COMM_WORLD) > 1) GTEST_SKIP();
  const OptionList options = patchy() + parse_options("-smoother bpwx");
  const double radius = spectral_radius(coarse_forest("square_mixed"), options);
  for (const char* type : {"power", "arnoldi", "subspace"}) {
    EXPECT_NEAR(spectral_radius(coarse_forest("square_mixed"), options + OptionList{{"-eps_type", type}}), radius, 1e-3)
        << type;
  }
}

TEST(Spectrum, OfOneUnknown) {
  with_solver(coarse_forest("square_quad"), {}, [](const LinearSolver& solver) {
    const Spectrum spectrum = spectrum_of(solver);
    EXPECT_LT(spectrum.radius(), 1e-15);
    EXPECT_NEAR(spectrum.condition_number.value_or(0), 1, 1e-15);
  });
}

}  // namespace
}  // namespace hangfem::test
