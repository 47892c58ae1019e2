#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "fem/operator/physics.h"

namespace hangfem {

/// A line with an option and the value that the user gave it, or else `fallback`, which is marked as the default.
void add_option(Statement& statement, std::string_view label, const std::string& option, std::string_view fallback = "",
                std::string_view where = "");
/// A line for what holds on some faces although no option says so, if there are any.
void add_default(Statement& statement, std::string_view label, std::string_view what, const CoarseMesh& mesh,
                 const FacetMask& facets);

/// Sets all data to zero, as modes need them, and warns if that changes any.
void drop_data_for_modes(Physics& physics);

/// Such as "on left, top".
std::string where_on(const CoarseMesh& mesh, const FacetMask& facets);
/// Such as "in resin", for the trees that are marked.
std::string where_in(const CoarseMesh& mesh, const std::vector<bool>& trees);

}  // namespace hangfem
