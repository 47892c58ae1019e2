#pragma once

#include <filesystem>
#include <optional>

#include "mg/pcmg.h"
#include "mg/transfer/hierarchy.h"

namespace hangfem {

/// These write in Matrix Market format: an assembled matrix; and R̂ with the positions of its columns, and an empty row
/// for each of the `aggregates` that follow this rank's unknowns. Collective.
void write_matrix(const std::filesystem::path& file, Mat matrix);
void write_nodes(const std::filesystem::path& constraints_file, const std::filesystem::path& positions_file,
                 const Space& space, int aggregates = 0);

/// Writes, for each level k, in Matrix Market format: Â as A_k.mtx, Q̂ from the level below as Q_k.mtx, R̂ as R_k.mtx,
/// and as X_k.mtx the positions of the nodes, which are the columns of R̂. `matrices` must be assembled. Throws an
/// InputError if writing fails. Collective.
void export_matrices(const std::filesystem::path& directory, const Hierarchy& hierarchy, const LevelMatrices& matrices);

}  // namespace hangfem
