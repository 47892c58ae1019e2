#include "app/group_list.h"

#include <fmt/core.h>

#include "app/console.h"
#include "app/file_options.h"
#include "base/warning.h"
#include "fem/operator/extent.h"
#include "io/canvas.h"
#include "mesh/measures.h"

namespace hangfem {

void list_groups(MPI_Comm comm) {
  constexpr std::string_view row = "{:<14} {:>6} {:<7} {:>11}  {:<30} {}";
  const Forest forest = forest_from_options(comm);
  const CoarseMesh& mesh = forest.mesh();
  const double size = diagonal(bounding_box(mesh));
  const auto point = [&](double x, double y, double z) {
    const auto text = [&](double value) { return label(std::abs(value) > 1e-4 * size ? value : 0, size); };
    return fmt::format("({}, {}, {})", text(x), text(y), text(z));
  };
  const Console console(comm);
  console.line(mesh.groups().empty() ? "the mesh has no groups; name some faces with -group_NAME"
                                     : fmt::format(row, "group", "number", "of", "size", "centre", "box"));
  for (const Group& group : mesh.groups()) {
    const Extent extent = extent_of(mesh, group);
    const auto& [x, y, z] = extent.box;
    const Vec3 centre = extent.size > 0 ? extent.centre()
                                        : 0.5 * Vec3{x.lowest + x.highest, y.lowest + y.highest, z.lowest + z.highest};
    const char* kind = group.dimension == mesh.dimension()       ? "cells"
                       : group.dimension + 1 == mesh.dimension() ? "faces"
                       : group.dimension == 1                    ? "curves"
                                                                 : "points";
    const bool is_there = x.width() >= 0;
    console.line(fmt::format(
        row, on_one_line(group.name), group.number, kind, fmt::format("{:.5g}", extent.size),
        is_there ? point(centre[0], centre[1], centre[2]) : "on no cell",
        is_there ? point(x.lowest, y.lowest, z.lowest) + " to " + point(x.highest, y.highest, z.highest) : ""));
  }
}

}  // namespace hangfem
