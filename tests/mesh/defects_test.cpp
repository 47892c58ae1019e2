#include "mesh/defects.h"

#include <gmock/gmock.h>

#include "support/meshes.h"

namespace hangfem::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(Defects, SoundMeshesHaveNoneHoweverTheirCellsAreTurned) {
  for (const char* name : {"square_mixed", "lshape_mixed", "cube_mixed", "cube_hex_wedge", "bent_hex", "edge_hex",
                           "half_ball", "bracket", "channel_cylinder"}) {
    for (const unsigned seed : {1, 2}) {
      EXPECT_THAT(find_defects(CoarseMesh(shuffled(mesh_data(name), seed))), IsEmpty()) << name;
    }
  }
}

// The cell of a shape, and its images under some maps that keep the facet z = 0, or y = 0, where it is.
MeshData on_one_face(Shape shape, const std::vector<double>& heights) {
  const int up = dimension_of(shape) - 1;
  std::vector<std::vector<Vec3>> cells;
  for (const double height : heights) {
    std::vector<Vec3>& cell = cells.emplace_back();
    for (const Point& vertex : table(shape).vertices) cell.emplace_back(to_reference(vertex, 1))[up] *= height;
  }
  return make_mesh(shape, cells);
}

TEST(Defects, AFaceHasOneCellOnEachSide) {
  for (const Shape shape : all_shapes) {
    for (const unsigned seed : {1, 2, 3}) {
      SCOPED_TRACE(table(shape).name);
      const auto defects = [&](const std::vector<double>& heights) {
        return find_defects(CoarseMesh(shuffled(on_one_face(shape, heights), seed)));
      };
      EXPECT_THAT(defects({1, -2}), IsEmpty());
      EXPECT_THAT(defects({1, 2}), ElementsAre(HasSubstr("folded")));
      EXPECT_THAT(defects({1, -1, 2}), ElementsAre(HasSubstr("more than two cells")));
    }
  }
}

// The middle of the face z = 0 sinks by 4/3 of what its edges do, and nothing of the other cell is above that plane.
TEST(Defects, AnOverlapIsFoundInTheBulgeOfACurvedCell) {
  const auto defects = [](double bulge) {
    MeshData data;
    std::vector<int> curved;
    std::vector<int> small;
    for (const Point& node : geometry_nodes(Shape::tetrahedron)) {
      const Vec3 xi = to_reference(node, 2);
      const bool is_between = node[0] == 1 || node[1] == 1;
      curved.push_back(static_cast<int>(data.points.size()));
      data.points.push_back(xi - Vec3{0, 0, node[2] == 0 && is_between ? bulge : 0});
      if (is_between || node[2] == 1) continue;
      small.push_back(static_cast<int>(data.points.size()));
      data.points.push_back(Vec3{0.66, 0.33, -0.1} + 0.01 * xi);
    }
    data.add(Shape::tetrahedron, curved, 1);
    data.add(Shape::tetrahedron, small, 2);
    return find_defects(CoarseMesh(std::move(data)));
  };
  EXPECT_THAT(defects(0.06), IsEmpty());
  EXPECT_THAT(defects(0.12), ElementsAre(HasSubstr("overlap")));
}

}  // namespace
}  // namespace hangfem::test
