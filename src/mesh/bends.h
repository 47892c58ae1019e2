#pragma once

// Geometry beyond order 2. The nodes of an element give its map, and each Bend on one of its parts adds a polynomial
// that fades out towards the other parts. Cells that share a part have the same trace there, so there are no gaps.

#include <functional>
#include <optional>
#include <vector>

#include "mesh/geometry.h"
#include "mesh/mesh_data.h"

namespace hangfem {

/// Whether any bend changes the map of an element.
bool is_bent(const MeshData& data, const MeshData::Element& element);
/// The polynomial of an element with its bends, as `fit_geometry` gives it.
std::vector<Monomial> map_terms(const MeshData& data, const MeshData::Element& element);

/// An edge, a face or the inside of an element.
struct ElementPart {
  int element = 0;
  FacetSet facets = 0;
  MeshData::Face vertices{-1, -1, -1, -1};  ///< descending; none for the inside of a solid
};

/// The parts of one dimension that are `wanted`, each from one of its elements.
std::vector<ElementPart> parts_of(const MeshData& data, int dimension,
                                  const std::function<bool(const ElementPart&)>& wanted);

/// Where a node of the element's lattice, which is now at `position`, should be; or nothing if that is not known.
using BendTarget = std::function<std::optional<Vec3>(const Point& node, const Vec3& position)>;
/// The bends that take the nodes of that order inside a part to their targets. There are none if a target is missing,
/// or if none moves by more than `tolerance` and rounding.
std::vector<MeshData::Bend> bends_of(const MeshData& data, const ElementPart& part, int order, double tolerance,
                                     const BendTarget& target);

/// A part must get its bends after those of its edges and faces.
void add_bends(MeshData& data, const std::vector<MeshData::Bend>& bends);

/// The curved elements whose maps are not invertible.
std::vector<int> tangled_elements(const MeshData& data);
/// Takes the bends that follow a model off tangled elements, for as long as that helps. Returns those elements.
std::vector<int> straighten_tangled(MeshData& data);

}  // namespace hangfem
