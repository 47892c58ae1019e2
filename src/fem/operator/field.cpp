#include "fem/operator/field.h"

#include <algorithm>

namespace hangfem {

FacetMask Field::supported_facets() const {
  FacetMask all = sliding ? dirichlet | sliding->facets() : dirichlet;
  for (const Locus& locus : given_alone) all = all | locus.facets;
  return all;
}

bool Field::is_given_at(const CoarseMesh& mesh, const PointName& point) const {
  const auto has_it = [&](const Locus& locus) { return locus.has(mesh, point); };
  return mesh.lies_on(dirichlet, point) || (!given_alone.empty() && std::ranges::all_of(given_alone, has_it));
}

Hold Field::hold_at(const CoarseMesh& mesh, const PointName& point) const {
  // A normal that leaves the directions so far by a smaller angle is one of them.
  constexpr double least_angle = 0.005;
  constexpr double rounding = 1e-12;
  Hold hold;
  for (int c = 0; c < std::ssize(given_alone); ++c) {
    if (given_alone[c].has(mesh, point)) hold.projector[c] = hold.liftings[c] = along_axis(c);
  }
  for (const Normals::Surface& surface : sliding ? sliding->at(point) : std::vector<Normals::Surface>()) {
    Vec3 rest = surface.normal - hold.projector * surface.normal;
    for (int c = 0; c < 3; ++c) rest[c] = c < components && std::abs(rest[c]) > rounding ? rest[c] : 0;
    if (norm(rest) < least_angle + 2 * surface.doubt && hold.holds()) continue;
    rest = hangfem::unit(rest);
    for (int c = 0; c < components; ++c) {
      hold.projector[c] += rest[c] * rest;
      hold.liftings[c] += -dot(surface.normal, hold.liftings[c]) / dot(surface.normal, rest) * rest;
    }
  }
  return hold;
}

}  // namespace hangfem
