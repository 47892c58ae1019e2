#include "app/probes.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/error.h"
#include "base/options.h"
#include "mesh/plane.h"
#include "mesh/tree_search.h"

namespace hangfem {

std::vector<Place> probes_from_options(const CoarseMesh& mesh) {
  const std::vector<double> numbers = options::numbers("-probe").value_or(std::vector<double>());
  const std::size_t dimension = coordinate_count(mesh);
  if (numbers.size() % dimension != 0) {
    throw InputError(fmt::format("-probe needs {} coordinates for each point of this mesh, but has {} in all",
                                 dimension, numbers.size()));
  }
  std::vector<Place> places;
  for (std::size_t first = 0; first < numbers.size(); first += dimension) {
    const std::span<const double> given = std::span(numbers).subspan(first, dimension);
    Vec3 position = mesh.position({});  // A planar mesh may lie at any z.
    std::copy(given.begin(), given.end(), position.begin());
    const std::optional<Place> place = locate(mesh, position);
    if (!place) throw InputError(fmt::format("-probe: ({}) is outside the mesh", fmt::join(given, ", ")));
    places.push_back(*place);
  }
  return places;
}

}  // namespace hangfem
