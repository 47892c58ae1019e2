#include "mg/coarse/factorisation.h"

#include <gtest/gtest.h>

#include <array>

#include "base/communication.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

// Joining each row to its multiples modulo a prime leaves no small separator. So the factors fill in far beyond what
// the first ordering is trusted with, and the second is tried.
TEST(Factorisation, SolvesAMatrixThatNeedsTheSecondOrdering) {
  if (!PetscDefined(HAVE_MUMPS)) GTEST_SKIP();
  constexpr int size = 4001;
  constexpr std::array factors{2, 2001, 3, 1334, 5, 3201};  // pairs of inverses
  MPI_Comm comm = MPI_COMM_WORLD;
  const int first = size * rank_in(comm) / rank_count(comm);
  const int end = size * (rank_in(comm) + 1) / rank_count(comm);
  MatrixRows rows;
  for (int row = first; row < end; ++row, rows.end_row()) {
    rows.add(row, 9);
    for (const int factor : factors) rows.add(row * factor % size, -1);
    for (const int step : {1, size - 1}) rows.add((row + step) % size, -1);
  }
  const Factorisation factorisation(rows.matrix(comm, end - first), true);
  EXPECT_GT(factorisation.flops(), 8000.0 * 9 * size);

  Owned<PC, PCDestroy> pc;
  check(PCCreate(comm, pc.out()));
  check(PCSetOperators(pc, factorisation.matrix(), factorisation.matrix()));
  factorisation.attach(pc);
  const OwnedVec expected = make_vector(comm, end - first);
  const OwnedVec x = make_vector(comm, end - first);
  for (int row = first; row < end; ++row) Writing(expected).data()[row - first] = row % 17;
  check(PCApply(pc, product(factorisation.matrix(), expected), x));
  EXPECT_LT(relative_distance(x, expected), 1e-12);
}

}  // namespace
}  // namespace hangfem::test
