#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "fem/dofs/nodal_field.h"
#include "io/output_file.h"

namespace hangfem {

struct CellField {
  std::string name;
  std::span<const double> values;  ///< in the order of Nodes::for_each_cell
};

/// Writes the cells with their level, rank and material, and the fields, as compressed VTK. Several ranks write
/// STEM.pvtu and a piece STEM_RANK.vtu each. Each copy of a node is a point of its own; fields that have copies must
/// have the same ones. Returns the file to open. Throws an InputError if writing fails. Collective.
std::filesystem::path write_vtk(const std::filesystem::path& file, const Nodes& nodes,
                                const std::vector<NodalField>& at_nodes, const std::vector<CellField>& in_cells = {});
/// The same as drafts.
std::filesystem::path draft_vtk(Drafts& drafts, const std::filesystem::path& file, const Nodes& nodes,
                                const std::vector<NodalField>& at_nodes, const std::vector<CellField>& in_cells);

/// Files by their time.
using Series = std::vector<std::pair<double, std::filesystem::path>>;

/// A series for ParaView, of files that lie beside it.
void write_pvd(std::ostream& out, const Series& series);

}  // namespace hangfem
