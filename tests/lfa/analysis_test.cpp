#include "lfa/analysis.h"

#include <gmock/gmock.h>

#include <random>

#include "app/lfa_request.h"
#include "lfa/weights.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using lfa::Measure;

lfa::Request request(const std::string& line) {
  const Options scope(parse_options(line));
  return lfa::Request::from_options();
}

double factor(const lfa::Request& what, Measure measure = Measure::two_grid) {
  return lfa::factor(what.method, what.sweeps, measure, what.sampling).value;
}

constexpr const char* regular = "-tet 0,0,0,1,0,0,0.5,0.866025,0,0.5,0.288675,0.816497";

class Fourier : public testing::Test {
  void SetUp() override {
    if (rank_count(MPI_COMM_WORLD) > 1) GTEST_SKIP() << "the analysis does not communicate";
  }
};

TEST_F(Fourier, GivesTheReferenceFactors) {
  const auto rows = reference_table("lfa.tsv");
  ASSERT_FALSE(rows.empty());
  for (const auto& row : rows) {
    SCOPED_TRACE(row.at("case"));
    const lfa::Request what = request(row.at("options"));
    const double tolerance = std::stod(row.at("tolerance"));
    EXPECT_NEAR(factor(what, Measure::smoothing), std::stod(row.at("smoothing_factor")), tolerance);
    EXPECT_NEAR(factor(what), std::stod(row.at("two_grid_factor")), tolerance);
  }
}

TEST_F(Fourier, FindsTheTextbookWeightsOfJacobi) {
  for (const int d : {2, 3}) {
    lfa::Request what = request("-smoother jacobi -frequencies 16 -offset 1e-3 -dim " + std::to_string(d));
    const std::vector<double> best = lfa::optimal_weights(what.method, what.sweeps, Measure::smoothing, what.sampling);
    lfa::set_weights(what.method.stages, best);
    // The eigenvalues of the high modes run from 1/d to 2.
    EXPECT_NEAR(best.at(0), 2.0 * d / (2 * d + 1), 2e-3);
    EXPECT_NEAR(factor(what, Measure::smoothing), (2.0 * d - 1) / (2 * d + 1), 2e-3);
  }
}

TEST_F(Fourier, FindsWeightsAsGoodAsThePublishedOnes) {
  const std::string cycle = std::string(regular) + " -smoother colour -pre 2 -frequencies 16";
  lfa::Request what = request(cycle);
  lfa::set_weights(what.method.stages,
                   lfa::optimal_weights(what.method, what.sweeps, Measure::two_grid, what.sampling));
  EXPECT_LE(factor(what), factor(request(cycle + " -omega 1.15,1.2,1.25,1.25")));
}

TEST_F(Fourier, TakesAUsersStencilOfAnyScaleAndOrder) {
  EXPECT_NEAR(factor(request("-stencil 0,1e-20,0,1e-20,-4e-20,1e-20,0,1e-20,0")), factor(request("")), 1e-9);
  EXPECT_NEAR(factor(request("-stencil 0,0,1,0,0,0,2,-8,2,0,1,-8,20,-8,1,0,2,-8,2,0,0,0,1,0,0")),
              factor(request("-operator biharmonic")), 1e-7);
  // Lines along the strong direction smooth by 1/√5, however strong it is.
  EXPECT_NEAR(factor(request("-stencil 0,-1,0,-1000,2002,-1000,0,-1,0 -smoother line"), Measure::smoothing),
              1 / std::sqrt(5.0), 1e-3);
}

TEST_F(Fourier, RediscretisingElementsIsTheGalerkinProduct) {
  for (const Shape shape : all_shapes) {
    const double z = dimension_of(shape) - 2;
    const lfa::Stencil fine = lfa::element_laplacian(shape, {{{2, 0.1, 0}, {0.7, 1, 0.2 * z}, {-z, 0.3 * z, 1}}});
    const lfa::Stencil product = lfa::galerkin(fine, lfa::linear_interpolation(shape));
    for (const auto& [offset, weight] : product.entries) {
      EXPECT_NEAR(lfa::rediscretised(fine).at(offset), weight, 1e-13) << table(shape).name;
    }
  }
}

TEST_F(Fourier, EstimatesAreCloseOnRandomTetrahedra) {
  std::mt19937 random(6);
  std::uniform_real_distribution noise(-0.35, 0.35);
  lfa::Request what = request(std::string(regular) + " -smoother colour -omega 1.2 -pre 2 -post 2 -frequencies 16");
  lfa::Estimator estimator(what.method.interpolation, what.method.stages[0], what.sampling.count);
  for (int trial = 0; trial < 10; ++trial) {
    std::array<Vec3, 4> vertices{{{0, 0, 0}, {1, 0, 0}, {0.5, 0.9, 0}, {0.5, 0.3, 0.8}}};
    for (Vec3& vertex : vertices) vertex += {noise(random), noise(random), noise(random)};
    what.method.fine = lfa::tetrahedron_laplacian(vertices);
    what.method.coarse = lfa::rediscretised(what.method.fine);
    estimator.set_operator(what.method.fine);
    EXPECT_NEAR(estimator.two_grid_factor(std::array{1.2}, what.sweeps), factor(what), 0.02);
  }
}

TEST_F(Fourier, RefusesWhatMakesNoSense) {
  const std::string tet = std::string(regular) + " ";
  for (const auto& [line, reason] : std::vector<std::pair<std::string, std::string>>{
           {"-tet 0,0,0,1,0,0,0,1,0,1,1,0", "flat"},
           {"-tet 0,0,0,0,0,0,0,0,0,0,0,0", "flat"},
           {"-tet 0,0,0,1,0,0", "12 numbers"},
           {tet + "-operator biharmonic", "Cartesian"},
           {tet + "-transfer cubic", "Cartesian"},
           {tet + "-dim 2", "three dimensions"},
           {tet + "-smoother colour -omega 1,1,1", "3 weights"},
           {"-smoother composite", "-operator biharmonic"},
           {"-smoother composite -operator biharmonic -colours 2", "two counts"},
           {"-smoother plane", "three dimensions"},
           {"-smoother line -direction 3", "from 1 to 2"},
           {"-smoother line -along 0,0", "a 1 among"},
           {"-smoother colour -colours 2,4 -omega 1,1.1", "one weight"},
           {"-smoother colour -colours 2.5", "whole numbers"},
           {"-smoother colour -colours 7,9,11", "fewer colours"},
           {"-colours 4", "-smoother colour"},
           {"-direction 1", "relaxes points"},
           {"-cr 1,1", "-smoother composite"},
           {"-omega 0", "positive"},
           {"-pre 0 -post 0", "both 0"},
           {"-frequencies 30", "multiple of 4"},
           {"-stencil 1,2,3,4", "odd width"},
           {"-stencil 1,1,1,1,0,1,1,1,1", "central weight"},
           {"-stencil 0,0,0,-1,2,-1,0,0,0", "singular"}}) {
    EXPECT_THAT(refusal([&, &line = line] { factor(request(line)); }), testing::HasSubstr(reason)) << line;
  }
}

}  // namespace
}  // namespace hangfem::test
