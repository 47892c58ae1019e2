#pragma once

// The options that name the files of a run, or say how they are read.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "mesh/forest.h"

namespace hangfem {

/// The unrefined forest of -mesh. Throws an InputError. Collective.
Forest forest_from_options(MPI_Comm comm);

/// The file that an option names, which must end in one of `extensions` if there are any. Throws an InputError if it
/// cannot be written, so that a run does not find that out at its end. Collective.
std::optional<std::filesystem::path> output_option(MPI_Comm comm, const std::string& name,
                                                   const std::vector<std::string>& extensions = {});

/// The directory that -export_matrices names, which is made if it is missing. Throws an InputError if it cannot be
/// written to. Collective.
std::optional<std::filesystem::path> export_option(MPI_Comm comm);

}  // namespace hangfem
