#pragma once

// What hangfem-spectrum tells of one set-up.

#include "app/option_rows.h"
#include "app/report.h"
#include "mg/spectrum.h"

namespace hangfem {

/// Each option's value, under its name without the dash.
Report describe(const OptionRow& row);
Report describe(const Spectrum& spectrum);

/// The lines of a table that has a column for each option in `row`.
std::string spectrum_heading(const OptionRow& row);
std::string spectrum_line(const OptionRow& row, std::int64_t dofs, const Spectrum& spectrum);

}  // namespace hangfem
