#pragma once

#include <filesystem>
#include <optional>

#include "fem/dofs/nodal_field.h"

namespace hangfem {

struct SurfaceView {
  std::optional<Vec3> from;             ///< the direction towards the eye; or else one that shows the peak
  std::optional<double> magnification;  ///< of the displacement; or else one that shows it well
};

/// Draws a scalar on the shaded surface of the mesh as a PNG file, with the cells, a colour bar and the peak. The
/// displacement, if there is one, deforms it. Throws an InputError if writing fails. Collective.
void plot_surface(const std::filesystem::path& file, const Nodes& nodes, const NodalField& field,
                  const NodalField* displacement, const SurfaceView& view);

}  // namespace hangfem
