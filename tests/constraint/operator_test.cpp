#include <gtest/gtest.h>

#include "constraint/constrained_operator.h"
#include "mesh/refinement.h"
#include "mg/transfer/hierarchy.h"
#include "mg/transfer/level.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

Form with_all_terms(const CoarseMesh& mesh, const std::string& coefficient, int components) {
  Form form(Formula("a", coefficient));
  if (components > 1) {
    form.poisson_ratio = Formula("nu", "0.3");
    return form;
  }
  form.reaction = Formula("c", "3");
  form.robin = {{mesh.boundary(), Formula("alpha", coefficient)}};
  form.anchors = {{{}, 5}};
  return form;
}

void expect_same(const ConstrainedOperator& region, Mat assembled) {
  const OwnedMat shell = LevelOperator{&region}.shell();
  const OwnedVec x = random_vector(region.space(), 2);
  EXPECT_LT(relative_distance(product(shell, x), product(assembled, x)), 1e-13);
  const OwnedVec diagonal = region.space().vector();
  check(MatGetDiagonal(shell, x));
  check(MatGetDiagonal(assembled, diagonal));
  EXPECT_LT(relative_distance(x, diagonal), 1e-13);
}

// A is assembled cell by cell, and Ψ[[[A]]]Ψᵀ is applied region by region. Then the same for Q̂ᵀÂQ̂.
void expect_products_agree(const Forest& forest, Basis basis, const std::string& coefficient) {
  SCOPED_TRACE(coefficient);
  const Form form = with_all_terms(forest.mesh(), coefficient, basis.components);
  const Coarsening meshes = coarsen_everywhere(forest);
  Hierarchy levels({meshes.coarse, meshes.fine}, basis, FacetMask(forest.mesh().tree_count()));
  levels.add_coarser(meshes.coarse, {.components = basis.components});
  const ConstrainedOperator fine(levels.space(2), form);
  const OwnedMat assembled = fine.assembled();
  expect_same(fine, assembled);
  const ConstrainedOperator coarse(fine, levels.prolongation(2), form);
  const OwnedMat galerkin = triple_product(assembled, levels.prolongation(2).assembled());
  expect_same(coarse, galerkin);
  expect_same({coarse, levels.prolongation(1), form}, triple_product(galerkin, levels.prolongation(1).assembled()));
}

class Operator : public testing::TestWithParam<Case> {};

TEST_P(Operator, FormsAndGalerkinProductsAgree) {
  const Forest forest = GetParam().random_forest();
  Basis basis = GetParam().basis;
  for (const int components : {1, forest.mesh().dimension()}) {
    basis.components = components;
    if (components == 3 && basis.degree > 2) continue;  // Assembling those is slow, and the patch test has them.
    expect_products_agree(forest, basis, "2");
    expect_products_agree(forest, basis, "x^2 + y^2 + z^2 < 0.5 ? 100 : 2 + x*y");
  }
}

INSTANTIATE_TEST_SUITE_P(AllShapes, Operator, testing::ValuesIn(all_cases()), testing::PrintToStringParamName());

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
  const Space space(forest, {}, forest.mesh().boundary());
  EXPECT_FALSE(ConstrainedOperator(space, Formula("a", "x > 0 ? 1000 : 1 + y^2")).is_rough());
  EXPECT_TRUE(ConstrainedOperator(space, Formula("a", "x > 0.9 ? 1000 : 1")).is_rough());
  Form spot(Formula("a", "1"));
  spot.reaction = Formula("c", "x > 0.9 ? 1 : 0");
  EXPECT_TRUE(ConstrainedOperator(space, spot).is_rough());
}

}  // namespace
}  // namespace hangfem::test
