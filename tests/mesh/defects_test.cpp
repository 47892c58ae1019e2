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

}  // namespace
}  // namespace hangfem::test
