#pragma once

#include <optional>

#include "mesh/forest.h"

namespace hangfem {

/// Two forests that tile the coarse mesh together, and share only vertices of unrefined cells. No node hangs there.
struct ForestParts {
  Forest structured;    ///< the refined coarse cells, and those that touch them
  Forest unstructured;  ///< cells that came fine from Gmsh
};

/// Leaves each cell on its rank. Returns nothing if no cell is refined, or if few are unstructured. Collective.
std::optional<ForestParts> split_off_unstructured(const Forest& forest);

/// The regions of both, which must have been split from one forest. Collective.
Forest rejoined(const Forest& a, const Forest& b);

/// By vertex: whether a tree of `part` has it. Collective.
std::vector<bool> vertices_in(const Forest& part);

}  // namespace hangfem
