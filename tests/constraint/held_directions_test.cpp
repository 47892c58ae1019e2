#include <gmock/gmock.h>

#include "fem/operator/facets.h"
#include "mesh/refinement.h"
#include "solve/nonlinear/nonlinear_system.h"
#include "support/flows.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

// Sheared, so that no wall is normal to an axis, with hanging nodes on the walls.
Forest oblique_forest(const std::string& name) {
  MeshData data = shuffled(mesh_data(name), 3);
  const bool is_solid = dimension_of(data.elements.front().shape) == 3;
  for (Vec3& p : data.points) p = {p[0] + 0.3 * p[1] - 0.2 * p[2], p[1] - 0.1 * p[0], is_solid ? p[2] + 0.4 * p[1] : 0};
  return refined_at_random({MPI_COMM_WORLD, CoarseMesh(std::move(data))}, 5, 2, 0.5);
}

void expect_forms_agree(const Levels& levels) {
  const int top = levels.size() - 1;
  const FunctionSpace& space = levels.hierarchy().finest();
  const LevelMatrices assembled = levels.assembled_matrices();
  const OwnedVec x = random_vector(space, 1);
  const OwnedVec y = random_vector(levels.hierarchy().space(top - 1), 2);
  const auto& [operators, prolongations] = levels.matrices();
  EXPECT_FALSE(has_entries(operators[top]));
  EXPECT_LT(relative_distance(product(operators[top], x), product(assembled.operators[top], x)), 1e-13);
  EXPECT_LT(relative_distance(product(prolongations[top], y), product(assembled.prolongations[top], y)), 1e-13);
  EXPECT_LT(relative_distance(product(prolongations[top], x, true), product(assembled.prolongations[top], x, true)),
            1e-13);
}

class HeldDirectionsOn : public testing::TestWithParam<std::string> {};

TEST_P(HeldDirectionsOn, AnyFunctionSlidesAndBothFormsAgree) {
  const Options options({{"-sliding", "left,bottom"}, {"-dirichlet_top", "free,0,free"}, {"-degree", "2"}});
  const LinearCase system(oblique_forest(GetParam()), elasticity);
  expect_forms_agree(system.levels());

  const FunctionSpace& space = system.space();
  const std::vector<double> u = space.at_nodes(random_vector(space, 3));
  double across = 0;
  double along = 0;
  for_each_facet(space.nodes(), system.physics().sliding->facets(), [&](const CellFacet& side) {
    Vec3 value{};
    for (int c = 0; c < space.components(); ++c) value[c] = side.value(space.component(u, c), 0);
    across = std::max(across, std::abs(dot(value, side.points[0].normal)));
    along = std::max(along, norm(value));
  });
  EXPECT_LT(across, 1e-12);
  EXPECT_GT(global_max(space.comm(), along), 0.3);
}

TEST_P(HeldDirectionsOn, BothFormsOfAFlowAgree) {
  const FlowCase problem(oblique_forest(GetParam()), {{"-sliding", "left,bottom"}, {"-velocity", "0"}});
  const Operator jacobian(problem.space(), problem.finest().form(random_vector(problem.space(), 1), 1));
  const OwnedVec x = random_vector(problem.space(), 2);
  EXPECT_LT(relative_distance(product(LevelOperator{&jacobian}.shell(), x), product(jacobian.assembled(), x)), 1e-7);
}

INSTANTIATE_TEST_SUITE_P(MixedShapes, HeldDirectionsOn, testing::Values("square_mixed", "cube_mixed"));

}  // namespace
}  // namespace hangfem::test
