#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace hangfem {

/// The file that an option names, which must end in one of `extensions` if there are any. Throws an InputError if it
/// cannot be written, so that a run does not find that out at its end. Collective.
std::optional<std::filesystem::path> output_option(MPI_Comm comm, const std::string& name,
                                                   const std::vector<std::string>& extensions = {});

/// An old file stays whole until the new one is. Throws an InputError if writing fails.
void write_file(const std::filesystem::path& file, const std::function<void(std::ostream&)>& write);

}  // namespace hangfem
