#pragma once

// The file of -save. docs/saved_states.md has its format. Everything is collective.

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "fem/dofs/snapshot.h"
#include "solve/time/course.h"

namespace hangfem {

/// What a saved state says besides the mesh and the fields.
struct RunRecord {
  std::string equation;
  std::map<std::string, std::string> options;
  /// Of a run in time, without its states. Those of an adaptive run have only `steps`.
  Course course;
  std::string results;  ///< JSON
};

struct SavedState {
  std::filesystem::path file;
  RunRecord record;
  Forest forest;    ///< whose regions are those of `fields`, and are not yet partitioned
  Basis basis;      ///< of the nodes, without components
  Snapshot fields;  ///< the components of each state or mode in turn
};

/// `fields` is [field][node], and the coarse mesh must have no blocks. An earlier file stays whole until this one is.
/// Throws an InputError if writing fails.
void write_state(const std::filesystem::path& file, const RunRecord& record, const Nodes& nodes,
                 std::span<const double> fields);

/// The ranks of `comm` share the regions. Throws an InputError that names the `option`.
SavedState read_state(MPI_Comm comm, const std::filesystem::path& file, std::string_view option);
/// The same with all regions on each rank, in a forest of that rank alone.
SavedState read_whole_state(MPI_Comm comm, const std::filesystem::path& file, std::string_view option);

}  // namespace hangfem
