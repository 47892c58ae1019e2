#pragma once

#include <filesystem>

#include "app/report.h"

namespace hangfem {

/// Draws a report's residuals by iteration and, if it is adaptive, its estimates and errors by unknowns, as a PNG file.
/// Throws an InputError if writing fails. Not collective.
void plot_convergence(const std::filesystem::path& file, const Report& report);

}  // namespace hangfem
