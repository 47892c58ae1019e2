#include <gtest/gtest.h>

#include "constraint/operator.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/loads.h"
#include "io/gmsh.h"
#include "mesh/refinement.h"
#include "mg/smoothers/cell_bound.h"
#include "mg/smoothers/lanczos.h"
#include "mg/transfer/hierarchy.h"
#include "mg/transfer/level.h"
#include "physics/elasticity.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

std::unique_ptr<Physics> with_all_terms(const CoarseMesh& mesh, const std::string& coefficient, int components) {
  if (components > 1) return std::make_unique<Elasticity>(components, Formula("E", coefficient), Formula("nu", "0.3"));
  auto physics = std::make_unique<Diffusion>(Formula("a", coefficient));
  physics->reaction = Formula("c", "3");
  physics->robin = {{mesh.boundary(), Formula("alpha", coefficient)}};
  return physics;
}

// Hides which law another physics has, so that it takes the general kernels. It may add a wind.
class General : public Physics {
 public:
  General(const Physics& known, const Vec3& wind) : Physics(known), known_(&known), wind_(wind) {
    law = Law::general;
    is_definite = norm(wind) == 0;
  }

  void terms(const Site& site, const PointState& u, PointTerms& terms) const override {
    known_->terms(site, u, terms);
    for (int c = 0; c < components(); ++c) terms[c].value += dot(wind_, u[(c + 1) % components()].gradient);
  }

 private:
  const Physics* known_;
  Vec3 wind_;
};

void expect_same(const Operator& region, Mat assembled) {
  const OwnedMat shell = LevelOperator{&region}.shell();
  const OwnedVec x = random_vector(region.space(), 2);
  EXPECT_LT(relative_distance(product(shell, x), product(assembled, x)), 1e-13);
  const OwnedVec diagonal = region.space().vector();
  check(MatGetDiagonal(shell, x));
  check(MatGetDiagonal(assembled, diagonal));
  EXPECT_LT(relative_distance(x, diagonal), 1e-13);
}

// A is assembled cell by cell, and Ψ[[[A]]]Ψᵀ is applied region by region. Then the same for Q̂ᵀÂQ̂.
void expect_products_agree(const Forest& forest, Basis basis, const std::string& coefficient, bool is_general = false) {
  SCOPED_TRACE(coefficient);
  const std::unique_ptr<Physics> known = with_all_terms(forest.mesh(), coefficient, basis.components);
  const General general(*known, {});
  Form form = is_general ? Form(general) : Form(*known);
  form.anchors = {{{}, 5, basis.components - 1}};
  const Coarsening meshes = coarsen_everywhere(forest);
  Hierarchy levels({meshes.coarse, meshes.fine}, one_field(basis, FacetMask(forest.mesh().tree_count())));
  levels.add_coarser(meshes.coarse, 1);
  const Operator fine(levels.space(2), form);
  const OwnedMat assembled = fine.assembled();
  expect_same(fine, assembled);
  const Operator coarse(fine, levels.transfer(2), form);
  const OwnedMat galerkin = triple_product(assembled, levels.transfer(2).matrix());
  expect_same(coarse, galerkin);
  expect_same({coarse, levels.transfer(1), form}, triple_product(galerkin, levels.transfer(1).matrix()));
}

class OperatorOn : public testing::TestWithParam<Case> {};

TEST_P(OperatorOn, FormsAndGalerkinProductsAgree) {
  const Forest forest = GetParam().random_forest();
  Basis basis = GetParam().basis;
  for (const int components : {1, forest.mesh().dimension()}) {
    basis.components = components;
    if (components == 3 && basis.degree > 2) continue;  // Assembling those is slow, and the patch test has them.
    expect_products_agree(forest, basis, "2");
    expect_products_agree(forest, basis, "x^2 + y^2 + z^2 < 0.5 ? 100 : 2 + x*y");
  }
}

TEST_P(OperatorOn, TheGeneralKernelsAgreeWithTheKnownOnesAndWithTheTerms) {
  const Forest forest = GetParam().random_forest();
  Basis basis = GetParam().basis;
  const int dimension = forest.mesh().dimension();
  if (dimension == 3 && basis.degree > 2) GTEST_SKIP();
  expect_products_agree(forest, basis, "2 + x*y", true);
  for (const auto& [components, coefficient] : {std::pair(1, "2"), std::pair(dimension, "2 + x*y")}) {
    basis.components = components;
    const FunctionSpace space = space_of(forest, basis, forest.mesh().boundary());
    const std::unique_ptr<Physics> known = with_all_terms(forest.mesh(), coefficient, components);
    const OwnedVec x = random_vector(space, 5);
    const auto applied = [&](const Physics& physics) {
      const Operator matrix(space, physics);
      return product(LevelOperator{&matrix}.shell(), x);
    };
    EXPECT_LT(relative_distance(applied(General(*known, {})), applied(*known)), 1e-12);
    const General windy(*known, {3, -2, dimension == 3 ? 1.0 : 0.0});
    const Operator matrix(space, windy);
    expect_same(matrix, matrix.assembled());
    std::vector<double> residual(space.value_count());
    add_terms(space.nodes(), windy, space.at_nodes(x), 1, residual);
    EXPECT_LT(relative_distance(applied(windy), space.reduce(residual)), 1e-12);
  }
}

// The kernels against integrals that know none of their layouts, and single precision against double.
void expect_kernels_agree(const Forest& forest, Basis basis, const Physics& physics, double in_single) {
  const FunctionSpace space = space_of(forest, basis, forest.mesh().boundary());
  const Operator matrix(space, physics);
  const OwnedVec x = random_vector(space, 5);
  const OwnedVec exact = product(LevelOperator{&matrix}.shell(), x);
  std::vector<double> residual(space.value_count());
  add_terms(space.nodes(), physics, space.at_nodes(x), 1, residual);
  EXPECT_LT(relative_distance(exact, space.reduce(residual)), 1e-12);
  expect_same(matrix, matrix.assembled());
  const std::vector<float> rounded(Reading(x).data(), Reading(x).data() + space.size());
  std::vector<float> result(rounded.size());
  matrix.apply<float>(rounded.data(), {.y = result.data()});
  std::ranges::copy(result, Writing(x).data());
  EXPECT_LT(relative_distance(x, exact), in_single);
}

TEST(Operator, TheKernelsAroundAnAxisAgreeWithTheTerms) {
  MeshData data = shuffled(mesh_data("square_mixed"), 2);
  for (Vec3& point : data.points) point[0] += 1;
  data.axisymmetric = true;
  const Forest forest = refined_at_random({MPI_COMM_WORLD, CoarseMesh(std::move(data))}, 3, 3, 0.6);
  const Elasticity body(2, Formula("E", "2 + y"), Formula("nu", "0.3"), Elasticity::Model::axisymmetric);
  for (int degree = 1; degree <= 3; ++degree) {
    expect_kernels_agree(forest, {degree}, *with_all_terms(forest.mesh(), "2", 1), 1e-5);
    expect_kernels_agree(forest, {degree, Family::lagrange, 2}, body, 1e-5);
  }
}

TEST_P(OperatorOn, EachLayoutAgreesWithTheTerms) {
  const Forest forest = GetParam().random_forest();
  Basis basis = GetParam().basis;
  expect_kernels_agree(forest, basis, Diffusion(Formula("a", "2")), 1e-5);
  // In single precision small elements take the mean over a cell, which is exact for a coefficient that is constant
  // there.
  const bool has_means = basis.degree == 1 || std::ranges::any_of(forest.regions(), [&](const Region& region) {
                           return is_quadratic_simplex(element(region.root.shape, basis));
                         });
  expect_kernels_agree(forest, basis, Diffusion(Formula("a", "exp(3*x*y)")),
                       on_all_ranks(forest.comm(), !has_means) ? 1e-5 : 0.05);
  const CellFormula by_cell(forest.mesh(), {Formula("a", "exp(3*xc*yc)", Formula::Variables::in_cell)}, {});
  expect_kernels_agree(forest, basis, Diffusion(by_cell), 1e-5);
  basis.components = forest.mesh().dimension();
  if (basis.components == 3 && basis.degree > 2) return;
  expect_kernels_agree(forest, basis, Elasticity(basis.components, Formula("E", "2"), Formula("nu", "0.3")), 1e-5);
}

TEST(Operator, CurvedTetrahedraAgreeWithTheTerms) {
  const Forest forest = refined_at_random(coarse_forest("half_ball"), 2, 1, 0.3);
  for (const int degree : {2, 3}) expect_kernels_agree(forest, {degree}, Diffusion(Formula("a", "2")), 0.05);
  expect_kernels_agree(forest, {.degree = 2, .components = 3}, Elasticity(3, Formula("E", "2"), Formula("nu", "0.3")),
                       0.05);
}

TEST(Operator, TetrahedraThatFollowAModelAgreeWithTheTerms) {
  const Forest coarse = read_forest(MPI_COMM_WORLD, {HANGFEM_SOURCE_DIR "/inputs/meshes/flange.geo"});
  ASSERT_TRUE(coarse.mesh().has_bends());
  expect_kernels_agree(refined_at_random(coarse, 2, 1, 0.3), {.degree = 2, .components = 3},
                       Elasticity(3, Formula("E", "2"), Formula("nu", "0.3")), 0.05);
}

TEST(Operator, TheBoundFromBoxesIsTight) {
  for (const auto& [degree, levels] : {std::pair(1, 6), std::pair(2, 5), std::pair(4, 4)}) {
    const Forest forest = refine_uniformly(coarse_forest("square_quad"), levels);
    const FunctionSpace space = space_of(forest, {degree}, forest.mesh().boundary());
    const Diffusion constant(Formula("a", "2"));
    const Operator matrix(space, constant);
    const double ratio = largest_eigenvalue<double>(matrix) / largest_by_cells(matrix).value_or(0);
    EXPECT_LT(ratio, 1);
    EXPECT_GT(ratio, 0.97);
    EXPECT_FALSE(largest_by_cells(Operator(space, Diffusion(Formula("a", "2 + x")))));
  }
}

INSTANTIATE_TEST_SUITE_P(AllShapes, OperatorOn, testing::ValuesIn(all_cases()), testing::PrintToStringParamName());

TEST(Operator, StencilsOfLargeRegionsAgreeWithTheAssembledForm) {
  for (const char* name : {"square_mixed", "cube_mixed", "cube_hex"}) {
    SCOPED_TRACE(name);
    const Forest coarse(MPI_COMM_WORLD, CoarseMesh(shuffled(mesh_data(name), 5)));
    const Forest forest = refine_uniformly(refined_at_random(coarse, 1, 1, 0.2), 2);
    for (const int components : {1, forest.mesh().dimension()})
      expect_products_agree(forest, {.components = components}, "3");
  }
}

TEST(Operator, IsRoughOnlyIfACoefficientJumpsInsideACoarseCell) {
  const Forest forest = refine_uniformly(coarse_forest("square_quad"), 3);
  const FunctionSpace space = space_of(forest, {}, forest.mesh().boundary());
  EXPECT_FALSE(Operator(space, Diffusion(Formula("a", "x > 0 ? 1000 : 1 + y^2"))).is_rough());
  EXPECT_TRUE(Operator(space, Diffusion(Formula("a", "x > 0.9 ? 1000 : 1"))).is_rough());
  Diffusion spot(Formula("a", "1"));
  spot.reaction = Formula("c", "x > 0.9 ? 1 : 0");
  EXPECT_TRUE(Operator(space, spot).is_rough());
}

}  // namespace
}  // namespace hangfem::test
