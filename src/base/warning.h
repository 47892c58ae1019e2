#pragma once

#include <mpi.h>

#include <string>
#include <string_view>
#include <vector>

namespace hangfem {

/// Tells the user of a doubt, in one line on the error stream that starts with "warning:". Only rank 0 prints, and it
/// prints each text once. Not collective.
void warn(MPI_Comm comm, std::string_view text);

/// The texts that this process has printed.
const std::vector<std::string>& warnings_so_far();

/// Clears the line of a progress bar, if the error stream is a terminal.
void erase_progress_bar();

/// `text` with a blank for each control character, such as a newline in a user's name for something.
std::string on_one_line(std::string_view text);

}  // namespace hangfem
