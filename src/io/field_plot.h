#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "fem/dofs/nodal_field.h"

namespace hangfem {

constexpr std::string_view axis_names = "xyz";

/// The plane on which coordinate `axis` has `value`.
struct Cut {
  int axis = 2;
  double value = 0;
};

/// Draws a scalar, with the mesh, a colour bar and its peak, as a PNG file. In three dimensions it draws the cut. Given
/// a velocity, it adds streamlines. Throws an InputError if writing fails. Collective.
void plot_field(const std::filesystem::path& file, const Nodes& nodes, const NodalField& field, Cut cut,
                const NodalField* velocity = nullptr);

}  // namespace hangfem
