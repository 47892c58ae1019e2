#pragma once

#include <vector>

#include "constraint/operator.h"

namespace hangfem {

/// The function by node that has the Dirichlet data, and is zero at the unknowns. It is empty if all data is zero.
/// Throws an InputError. Collective.
std::vector<double> dirichlet_lifting(const Physics& physics, const FunctionSpace& space);

/// Adds `factor` times R̂A of that function to a vector. Collective.
void add_lifted(const Operator& matrix, std::span<const double> lifting, double factor, Vec sum);

/// Whether `dirichlet_lifting` has values, on the ranks that have nodes.
bool has_dirichlet_data(const Physics& physics);

}  // namespace hangfem
