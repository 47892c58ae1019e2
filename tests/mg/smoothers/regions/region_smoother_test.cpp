#include "mg/smoothers/regions/region_smoother.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <set>
#include <sstream>

#include "mg/smoothers/regions/region_smoother.h"
#include "mg/symmetry.h"
#include "physics/diffusion.h"
#include "solve/discretisation.h"
#include "solve/linear/linear_system.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

LinearCase system_on(const Forest& coarse, const std::string& line) {
  const Options scope(parse_options(line));
  return LinearCase(coarse);
}

PC preconditioner(const LinearSystem& system) { return pc_of(system.solver().ksp()); }

OwnedVec applied(const LinearSystem& system, Vec b) {
  OwnedVec x = system.space().vector();
  check(PCApply(preconditioner(system), b, x));
  return x;
}

// How much of a random error each of the last cycles leaves.
double cycle_rate(const LinearSystem& system, int cycles = 12) {
  constexpr int measured = 4;
  const OwnedVec error = random_vector(system.space(), 1);
  double rate = 1;
  for (int k = 0; k < cycles; ++k) {
    double size = 0;
    check(VecAXPY(error, -1, applied(system, product(system.solver().matrix(), error))));
    check(VecNormalize(error, &size));
    if (k >= cycles - measured) rate *= std::pow(size, 1.0 / measured);
  }
  return rate;
}

Forest tetrahedron(const std::map<std::string, std::string>& row) {
  std::vector<Vec3> vertices(4);
  std::istringstream numbers(row.at("vertices"));
  for (Vec3& vertex : vertices) {
    for (double& coordinate : vertex) (numbers >> coordinate).ignore();
  }
  return {MPI_COMM_WORLD, CoarseMesh(make_mesh(Shape::tetrahedron, {vertices}))};
}

// The mesh, stretched along each axis.
Forest stretched(const std::string& name, const Vec3& factors) {
  MeshData data = shuffled(mesh_data(name), 3);
  for (Vec3& point : data.points) point = {factors[0] * point[0], factors[1] * point[1], factors[2] * point[2]};
  return {MPI_COMM_WORLD, CoarseMesh(std::move(data))};
}

std::set<lfa::Kind> kinds_in(const LinearSystem& system) {
  std::set<lfa::Kind> kinds;
  for (const lfa::Choice& choice : system.levels().plan()->choices) kinds.insert(choice.kind);
  return kinds;
}

// Regions, their orientations and ranks all cut the tetrahedron, and none of them may show.
TEST(RegionSmoother, ConvergesAsPredictedOnOneTetrahedron) {
  const int ranks = rank_count(MPI_COMM_WORLD);
  if (ranks % 2 == 0) GTEST_SKIP();
  for (const auto& row : reference_table("tetrahedra.tsv")) {
    if (ranks > 1 && row.at("name") != "wedge") continue;
    for (const std::string smoother : {"jacobi -omega 0.8", "gauss_seidel", "colour -omega 1.15,1.2,1.25,1.25", "line",
                                       "zebra_line", "plane", "zebra_plane"}) {
      const bool regular = row.at("name") == "regular";
      const char* levels = regular ? " -refine_uniform 6" : " -refine_uniform 5";
      SCOPED_TRACE(row.at("name") + " " + smoother);
      const LinearCase system =
          system_on(tetrahedron(row), "-cycle w -ksp_type richardson -smoother " + smoother + levels);
      const double rate = cycle_rate(system, regular ? 24 : 12);
      EXPECT_LT(rate, system.levels().plan()->predicted_rate + 0.03);
      if (!regular) continue;
      EXPECT_GT(rate, system.levels().plan()->predicted_rate - 0.05);
    }
  }
}

constexpr const char* local = " -refine_uniform 2 -refine_steps 2 -refine_where x+y<0.3/k";

// Sweeps from the solution leave it only if every row is exactly that of Â.
TEST(RegionSmoother, KeepsTheSolutionAndIsSymmetric) {
  for (const std::string mesh : {"quadrants_mixed", "cube_mixed", "bent_hex"}) {
    for (const std::string smoother :
         {"colour -colours 3 -interface_sweeps 1", "line -coefficient 2+x -reaction 3", "zebra_plane -omega 1.1,0.9"}) {
      const Forest coarse = coarse_forest(mesh);
      if (coarse.mesh().dimension() == 2 && smoother.starts_with("zebra_plane")) continue;
      SCOPED_TRACE(fmt::format("{} {}", mesh, smoother));
      const std::string levels = coarse.mesh().dimension() == 2 ? "" : " -refine_uniform 1";
      const LinearCase system = system_on(coarse, fmt::format("-pc_type mg -smoother {}{}{}", smoother, local, levels));
      const RegionSmoother finest(system.levels().finest_operator(), *system.levels().plan());
      const OwnedVec solution = random_vector(system.space(), 2);
      const OwnedVec load = product(system.solver().matrix(), solution);
      Array<double> x(finest.vector_size());
      Array<double> b(x.size());
      std::copy_n(Reading(solution).data(), system.space().size(), x.begin());
      std::copy_n(Reading(load).data(), system.space().size(), b.begin());
      finest.smooth(0, b.data(), x.data());
      const OwnedVec after = system.space().vector();
      std::copy_n(x.begin(), system.space().size(), Writing(after).data());
      EXPECT_LT(relative_distance(after, solution), 1e-11);
      EXPECT_TRUE(is_symmetric(preconditioner(system)));
      EXPECT_LT(cycle_rate(system, 6), 0.8);
    }
  }
}

TEST(RegionSmoother, RelaxesRobinFacesToo) {
  const LinearCase system =
      system_on(coarse_forest("square_quad"), std::string("-smoother colour -robin_top 1e4,1") + local);
  EXPECT_LT(cycle_rate(system), 0.3);
}

TEST(RegionSmoother, RunsTheSameCycleInPcmg) {
  // Under GMRES the cycle is in double precision, where Chebyshev's iteration has the exact diagonal.
  for (const std::string cycle : {"-smoother lfa -cycle w", "-smoother chebyshev -cycle w -ksp_type gmres",
                                  "-smoother gauss_seidel -smoother_pre 0 -smoother_post 2"}) {
    const Forest coarse = stretched("quadrants_mixed", {{1, 0.1, 1}});
    const LinearCase fused = system_on(coarse, cycle + local);
    const OwnedVec b = random_vector(fused.space(), 4);
    for (const std::string other : {" -pc_type mg", " -operator_type assembled"}) {
      EXPECT_LT(relative_distance(applied(fused, b),
                                  applied(system_on(coarse, fmt::format("{}{}{}", cycle, local, other)), b)),
                1e-4)
          << cycle << other;
    }
  }
}

TEST(SmootherChoice, GivesEachShapeItsOwnAndReachesThePublishedRate) {
  const LinearCase system =
      system_on(coarse_forest("regular_wedge_needle"), "-refine_uniform 5 -smoother lfa -ksp_type richardson");
  EXPECT_THAT(kinds_in(system),
              testing::ElementsAre(lfa::Kind::colour, testing::Truly(lfa::has_lines), lfa::Kind::zebra_plane));
  EXPECT_LT(cycle_rate(system), 0.17);
}

TEST(SmootherChoice, FollowsStretchingThroughCellsRanksAndHangingNodes) {
  for (const auto& [mesh, factors] : std::vector<std::pair<std::string, Vec3>>{{"square_quad", {{1, 1e-4, 1}}},
                                                                               {"square_tri", {{1, 0.01, 1}}},
                                                                               {"cube_hex", {{1, 0.01, 1}}},
                                                                               {"cube_hex", {{30, 1, 1}}},
                                                                               {"cube_wedge", {{1, 1, 0.01}}}}) {
    for (const std::string refinement : {"", " -refine_steps 2 -refine_where y<0&&x<0"}) {
      const Forest coarse = stretched(mesh, factors);
      const std::string levels = coarse.mesh().dimension() == 2 ? "4" : refinement.empty() ? "3" : "1";
      LinearCase system = system_on(coarse, fmt::format("-smoother lfa -refine_uniform {}{}", levels, refinement));
      const Convergence convergence = system.solve({}).linear;
      SCOPED_TRACE(mesh + refinement);
      EXPECT_TRUE(convergence.converged) << convergence.reason;
      EXPECT_LE(convergence.iterations, 12);
    }
  }
}

TEST(SmootherChoice, AnalysesSimilarCellsOnce) {
  const LinearCase system = system_on(coarse_forest("cube_hex"), "-smoother lfa -refine_uniform 1");
  EXPECT_GT(system.levels().plan()->choice_of.size(), 1);
  EXPECT_EQ(system.levels().plan()->choices.size(), 1);
}

TEST(SmootherChoice, IsAutomaticOnlyWhereCellsAreStretched) {
  EXPECT_EQ(system_on(coarse_forest("square_quad"), "-refine_uniform 6").levels().plan(), nullptr);
  const Forest thin = stretched("square_quad", {{1, 0.01, 1}});
  EXPECT_NE(system_on(thin, "-refine_uniform 6").levels().plan(), nullptr);
  EXPECT_EQ(system_on(thin, "-refine_uniform 5 -degree 2").levels().plan(), nullptr);
  EXPECT_EQ(system_on(thin, "-refine_uniform 6 -smoother_pre 2").levels().plan(), nullptr);
}

TEST(SmootherChoice, RefusesWhatMakesNoSense) {
  for (const auto& [line, reason] :
       std::vector<std::pair<std::string, std::string>>{{"lfa -degree 2", "-degree 1"},
                                                        {"lfa -direction 1", "itself"},
                                                        {"zebra_plane", "three dimensions"},
                                                        {"line -direction 3", "has no lines"},
                                                        {"line -along 1,1", "has no lines"},
                                                        {"line -direction 1,2", "one direction"},
                                                        {"colour -smoother_omega 1,1,1", "3 weights"},
                                                        {"gauss_seidel -omega 2", "below 2"},
                                                        {"gauss_seidel -direction 1", "relaxes points"}}) {
    const auto run = [&, &line = line] {
      system_on(coarse_forest("square_quad"), "-refine_uniform 2 -smoother " + line);
    };
    EXPECT_THAT(refusal(run), HasSubstr(reason)) << line;
  }
}

}  // namespace
}  // namespace hangfem::test
