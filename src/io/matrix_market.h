#pragma once

#include <filesystem>

#include "mg/pcmg.h"
#include "mg/transfer/hierarchy.h"

namespace hangfem {

/// Writes, for each level k, in Matrix Market format: Â as A_k.mtx, Q̂ from the level below as Q_k.mtx, R̂ as R_k.mtx,
/// and as X_k.mtx the positions of the nodes, which are the columns of R̂. With several fields, each
/// continuous one has its own R and X for one component, with its name after k unless it is the first; and C_k.mtx has
/// each unknown's unit in the column of its component. `matrices` must be assembled. Throws an InputError if writing
/// fails. Collective.
void export_matrices(const std::filesystem::path& directory, const Hierarchy& hierarchy, const LevelMatrices& matrices);

}  // namespace hangfem
