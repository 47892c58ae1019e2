#pragma once

#include "mg/settings.h"

namespace hangfem {

/// Throws an InputError, which gives the reason, for a smoother that cannot work on such an equation.
SmootherSettings read_smoother(bool is_saddle_point);

}  // namespace hangfem
