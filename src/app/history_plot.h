#pragma once

#include <filesystem>

#include "app/report.h"

namespace hangfem {

/// Draws a report's `history` against the time, as a PNG file: a chart for each component of each key. The probes have
/// the named `components`. Throws an InputError if writing fails. Not collective.
void plot_history(const std::filesystem::path& file, const Report& history, const std::vector<std::string>& components);

}  // namespace hangfem
