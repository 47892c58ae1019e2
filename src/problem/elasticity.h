#pragma once

#include <span>
#include <vector>

#include "problem/linear_problem.h"

namespace hangfem {

/// −∇·σ(u) = f with its conditions, as the options give them; plane strain in two dimensions. Throws an InputError.
LinearProblem elasticity_from_options(const CoarseMesh& mesh);

/// The von Mises stress by node: the mean over this rank's cells that have the node.
std::vector<double> von_mises(const Nodes& nodes, const Form& form, std::span<const double> u);

}  // namespace hangfem
