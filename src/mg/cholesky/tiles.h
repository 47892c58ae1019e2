#pragma once

// The dense work on a front. That is a lower triangle in strips of 8 rows, each stored by columns, so a product of two
// strips reads both in order. BLAS would copy them into such a form in every call, and most fronts are tiny.

#include <algorithm>
#include <cstddef>
#include <span>

#include "mg/cholesky/fronts.h"

namespace hangfem {

constexpr std::ptrdiff_t strip = 8;

constexpr std::ptrdiff_t strips_for(std::ptrdiff_t rows) { return (rows + strip - 1) / strip; }

/// Where a row of a front starts. Its entries are `strip` apart.
constexpr std::ptrdiff_t row_start(std::ptrdiff_t row) {
  return row / strip * (row / strip + 1) / 2 * strip * strip + row % strip;
}

constexpr std::ptrdiff_t front_entries(std::ptrdiff_t rows) { return row_start(strips_for(rows) * strip); }

/// How many columns of the factor a strip has.
constexpr std::ptrdiff_t pivots_in_strip(std::ptrdiff_t number, std::ptrdiff_t pivots) {
  return std::min(pivots, (number + 1) * strip);
}

constexpr std::ptrdiff_t factor_entries(std::ptrdiff_t rows, std::ptrdiff_t pivots) {
  return row_start(pivots / strip * strip) + (strips_for(rows) - pivots / strip) * pivots * strip;
}

/// Turns the first `pivots` columns into those of the factor, with the tiles on the diagonal inverted, and the others
/// into the Schur complement. `front` starts on a cache line.
void eliminate(double* front, std::ptrdiff_t rows, std::ptrdiff_t pivots);

/// x = (LLᵀ)⁻¹x. `factor` has the pivots' columns of each strip of each front in turn.
void substitute(const Fronts& fronts, std::span<const double> factor, double* x);
void substitute(const Fronts& fronts, std::span<const float> factor, double* x);

}  // namespace hangfem
