#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// A problem as it was understood, for its user to check: each material, source and condition, and what is doubtful.
struct Statement {
  std::string equation;
  std::vector<std::string> lines;
  std::vector<std::string> warnings;

  /// A line with an option and the value that the user gave it, or else `fallback`, which is marked as the default.
  void add_option(std::string_view label, const std::string& option, std::string_view fallback = "",
                  std::string_view where = "");
  /// A line for what holds on some faces although no option says so, if there are any.
  void add_default(std::string_view label, std::string_view what, const CoarseMesh& mesh, const FacetMask& facets);
};

/// Such as "on left, top".
std::string where_on(const CoarseMesh& mesh, const FacetMask& facets);
/// Such as "in resin", for the trees that are marked.
std::string where_in(const CoarseMesh& mesh, const std::vector<bool>& trees);

}  // namespace hangfem
