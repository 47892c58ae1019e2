#pragma once

#include <filesystem>

#include "lfa/analysis.h"

namespace hangfem {

/// Draws `lfa::amplification` of the smoother and of the cycle over θ1 and θ2 as a PNG file. In three dimensions each
/// point shows the greatest value over θ3. Throws an InputError if writing fails.
void plot_amplification(const std::filesystem::path& file, const lfa::Method& method, const lfa::Sweeps& sweeps,
                        const lfa::Sampling& sampling);

}  // namespace hangfem
