#include <gmock/gmock.h>

#include "base/communication.h"
#include "mesh/neighbourhood.h"
#include "mesh/partition.h"
#include "mesh/refinement.h"
#include "mg/transfer/hierarchy.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

TEST(Shape, ChildrenTileTheirParent) {
  for (const Shape shape : all_shapes) {
    const Cell parent = Cell::root(0, shape).child(child_count(shape) - 2);
    // Points in general position lie in exactly one child.
    for (const Point& point : table(shape).lattice(6)) {
      const Point inside =
          parent.to_tree({point[0] * 64 + 7, point[1] * 64 + 3, dimension_of(shape) == 3 ? point[2] * 64 + 1 : 0}, 384);
      int count = 0;
      for (int c = 0; c < child_count(shape); ++c) count += parent.child(c).contains(inside) ? 1 : 0;
      EXPECT_EQ(count, parent.contains(inside) ? 1 : 0) << table(shape).name;
    }
  }
}

TEST(Shape, KnowsWhichChildrenHaveAPoint) {
  for (const Shape shape : all_shapes) {
    const Cell parent = Cell::root(0, shape).child(child_count(shape) - 2);
    for (const Point& own : table(shape).lattice(24)) {
      const Point point = parent.to_tree(own, 24);
      unsigned children = 0;
      for (int c = 0; c < child_count(shape); ++c) children |= parent.child(c).contains(point) ? 1U << c : 0;
      ASSERT_EQ(parent.children_at(point), children) << table(shape).name;
    }
  }
}

TEST(Forest, StoresRegionsAndNotCells) {
  const Forest forest = refine_uniformly(coarse_forest("cube_hex"), 15);
  EXPECT_EQ(forest.cell_count(), 8 * std::pow(8.0, 15));
  EXPECT_LT(forest.regions().size(), 100);
}

TEST(Forest, SharesOneCoarseCellEvenlyBetweenRanks) {
  const MeshData one = make_mesh(Shape::tetrahedron, {{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {1, 1, 1}}});
  const Forest forest = refined_where(refine_uniformly({MPI_COMM_WORLD, CoarseMesh(one)}, 3), "x < 0.6", 2);
  double cells = 0;
  for (const Region& region : forest.regions()) cells += region.cell_count();
  EXPECT_NEAR(cells * rank_count(forest.comm()) / forest.cell_count(), 1, 0.1);
}

TEST(Forest, NeverBalances) {
  const Forest forest = refined_where(coarse_forest("square_quad"), "x > 0 && y > 0", 6);
  EXPECT_EQ(forest.cell_count(), 3 + 4096);
  EXPECT_EQ(max_level_jump(forest), 6);
}

TEST(Forest, RefinesAsDeepAsItsKeysAllowAndNoDeeper) {
  const Forest deepest = refined_where(coarse_forest("lshape_quad"), "max(abs(x), abs(y)) < 2^(1-k)*0.6", max_level);
  EXPECT_EQ(deepest.finest_level(), max_level);
  EXPECT_THAT(refusal([&] { refine_uniformly(deepest, 1); }), HasSubstr("at most 40 times"));
}

TEST(Forest, CoarseningEverywhereCostsAFixedShareOfTheFinestMesh) {
  const Forest forest =
      refined_where(refine_uniformly(coarse_forest("square_quad"), 5), "max(abs(x), abs(y)) < 2^(-k)", 12);
  const auto total_cells = [&](HierarchyKind kind) {
    double cells = 0;
    for (const Forest& mesh : nested_meshes(forest, kind, 5)) cells += mesh.cell_count();
    return cells;
  };
  EXPECT_LT(total_cells(HierarchyKind::coarsening), 1.4 * forest.cell_count());
  EXPECT_GT(total_cells(HierarchyKind::refinement), 6 * forest.cell_count());
}

TEST(Forest, TheRefinementHierarchyHoldsTheMeshOfEachStep) {
  const Forest start = refine_uniformly(coarse_forest("cube_mixed"), 1);
  const std::vector<Forest> meshes = nested_meshes(refined_at_random(start, 7, 3, 0.3), HierarchyKind::refinement, 1);
  ASSERT_EQ(meshes.size(), 4);
  for (int k = 0; k < 4; ++k) EXPECT_EQ(meshes[k].cell_count(), refined_at_random(start, 7, k, 0.3).cell_count());
}

TEST(CoarseMesh, RefusesFlatAndTangledCellsByNumber) {
  const MeshData flat =
      make_mesh(Shape::triangle, {{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}}, {{0, 0, 0}, {1, 1, 0}, {2, 2, 0}}});
  EXPECT_THAT(refusal([&] { const CoarseMesh mesh(flat); }), HasSubstr("triangle 2 "));
  const MeshData bow_tie = make_mesh(Shape::quadrilateral, {{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}}});
  EXPECT_THAT(refusal([&] { const CoarseMesh mesh(bow_tie); }), HasSubstr("quadrilateral 1 "));
}

}  // namespace
}  // namespace hangfem::test
