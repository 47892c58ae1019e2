// The two examples of R̂ in Section 1.1.4 of Capodaglio's dissertation.

#include <gmock/gmock.h>

#include "constraint/dof_map.h"
#include "constraint/family_trees.h"
#include "support/geometric_function.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::Not;

// A row of R̂: the continuous basis function of the unknown at `master`, with all nodes free.
GeometricFunction basis_function(const Forest& forest, const Vec3& master) {
  const FunctionSpace space = space_of(forest, {}, FacetMask(forest.mesh().tree_count()));
  const OwnedVec x = space.vector();
  space.nodes().for_each_node([&](int number, const Place& place) {
    if (number < space.size() && norm(forest.mesh().position(place) - master) < 1e-12) Writing{x}[number] = 1;
  });
  return {space.nodes(), space.at_nodes(x)};
}

auto is_everywhere(double value) { return testing::AllOf(Not(testing::IsEmpty()), Each(DoubleNear(value, 1e-14))); }

TEST(WorkedExamples, AGrandchildThroughTwoParentsSumsBothPaths) {
  // Node i − 1 is x_i. The other parents of x2, x3, x5 and x6 do not matter to the row of x1, and are all node 6.
  FamilyTrees families(7);
  const int halves = families.add_weights(std::array{0.5, 0.5});
  for (const auto& [child, parents] :
       std::vector<std::pair<int, std::vector<int>>>{{3, {1, 2}}, {4, {1, 6}}, {5, {2, 6}}, {1, {0, 6}}, {2, {0, 6}}})
    families.add_child(child, {families.add_family(parents), halves});
  EXPECT_FALSE(families.hangs(0));
  std::vector<int> hanging{1, 2, 3, 4, 5};
  HangingRows rows(families, hanging);
  std::vector<int> numbers{0, 0, 0, 0, 0, 0, 1};
  for (int row = 0; row < 5; ++row) numbers[hanging[row]] = 2 + row;
  rows.renumber(numbers);
  std::vector<double> values{1, 0, 0, 0, 0, 0, 0};
  rows.multiply(values.data());
  for (int node = 1; const double expected : {0.5, 0.5, 0.5, 0.25, 0.25}) {
    EXPECT_EQ(values[numbers[node]], expected);
    std::vector<std::pair<int, double>> row;
    for_each_entry(rows.ancestors(), numbers[node++] - 2,
                   [&](int ancestor, double weight) { row.emplace_back(ancestor, weight); });
    EXPECT_THAT(row, ElementsAre(std::pair(0, expected), std::pair(1, 1 - expected)));
  }
}

TEST(WorkedExamples, TrianglesOfThreeLevels) {
  // The middle triangle is split, and then its own middle child.
  const MeshData mesh = make_mesh(Shape::triangle, {{{0, 0, 0}, {4, 0, 0}, {0, 4, 0}},
                                                    {{0, 0, 0}, {4, 0, 0}, {2, -4, 0}},
                                                    {{0, 0, 0}, {0, 4, 0}, {-4, 2, 0}},
                                                    {{4, 0, 0}, {0, 4, 0}, {4, 4, 0}}});
  const Forest forest = refined_where({MPI_COMM_WORLD, CoarseMesh(mesh)}, "abs(x-4/3) + abs(y-4/3) < 0.01", 2);
  ASSERT_EQ(forest.cell_count(), 10);
  const GeometricFunction phi = basis_function(forest, {0, 0, 0});
  const std::vector<std::pair<Vec3, double>> row{{{0, 0, 0}, 1},   {{2, 0, 0}, 0.5},  {{0, 2, 0}, 0.5},
                                                 {{1, 1, 0}, 0.5}, {{2, 1, 0}, 0.25}, {{1, 2, 0}, 0.25}};
  for (const auto& [position, value] : row) EXPECT_THAT(phi.values_at(position), is_everywhere(value));
}

TEST(WorkedExamples, UnclesOfThemselvesCountOnceOnTheEdgeOfAnL) {
  std::vector<std::vector<Vec3>> cubes;
  for (const Vec3& corner : {Vec3{-1, 0, 0}, Vec3{0, -1, 0}, Vec3{0, 0, 0}}) {
    cubes.emplace_back();
    for (const Point& vertex : table(Shape::hexahedron).vertices)
      cubes.back().push_back(corner + to_reference(vertex, 1));
  }
  const Forest forest =
      refined_where({MPI_COMM_WORLD, CoarseMesh(make_mesh(Shape::hexahedron, cubes))}, "x > 0 && (k == 1 || y > 0)", 2);
  ASSERT_EQ(forest.cell_count(), 1 + 8 + 64);
  const GeometricFunction phi = basis_function(forest, {0, 0, 0});
  for (const double z : {0.25, 0.5, 0.75}) EXPECT_THAT(phi.values_at({0, 0, z}), is_everywhere(1 - z));
}

}  // namespace
}  // namespace hangfem::test
