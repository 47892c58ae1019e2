#pragma once

// Functions by node of a space with any fields. The output, the error estimator and a Snapshot take them *carried*:
// with all components on the nodes of the carrier. For a single field that is the same. Everything is collective.

#include <span>
#include <vector>
#include "constraint/function_space.h"
#include "fem/dofs/nodal_field.h"
#include "fem/estimator/error_norms.h"
#include "fem/estimator/estimator.h"

namespace hangfem {

/// Where a field jumps, a node gets the mean of its cells. It is empty for a single field, which needs no copy.
std::vector<double> carry(const FunctionSpace& space, std::span<const double> u);
/// The reverse. A discontinuous field gets just its value in the middle of each cell.
std::vector<double> uncarry(const FunctionSpace& space, std::vector<double> carried);

/// Views of each field. The last one that is no multiplier comes first. Not collective.
std::vector<NodalField> named_fields(const FunctionSpace& space, std::span<const double> carried);
/// The same without values.
std::vector<NodalField> named_fields(const std::vector<Field>& fields);

/// The equations for a carried function. They take a discontinuous field from `u`, and refer to all arguments.
BalanceLaw balance_law(const Physics& physics, const FunctionSpace& space, std::span<const double> u);

/// The physics' start at the nodes. A discontinuous field starts at zero. Throws an InputError where it is not finite.
std::vector<double> start_values(const Physics& physics, const FunctionSpace& space);

/// All components at a place.
std::vector<double> values_at(const FunctionSpace& space, std::span<const double> u, const Place& place);

/// The norms of the error of a continuous field, all its components together.
ErrorNorms field_error(const FunctionSpace& space, std::span<const double> u, int field,
                       const std::vector<Formula>& exact);
/// The L² norm of the error of the multiplier, apart from a constant.
double multiplier_error(const FunctionSpace& space, std::span<const double> u, const Formula& exact);

}  // namespace hangfem
