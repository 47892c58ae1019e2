#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "fem/nodes.h"

namespace hangfem {

/// The plane on which coordinate `axis` has `value`.
struct Cut {
  int axis = 2;
  double value = 0;

  /// From -plot_cut, or else through the middle of the mesh, across its thinnest direction. Throws an InputError.
  static Cut from_options(const CoarseMesh& mesh);
};

/// Draws a function, given by node, with the mesh and a colour bar, as a PNG file. In three dimensions it draws the
/// cut. Throws an InputError if writing fails. Collective.
void plot_field(const std::filesystem::path& file, const Nodes& nodes, std::span<const double> u,
                const std::string& name, Cut cut);

}  // namespace hangfem
