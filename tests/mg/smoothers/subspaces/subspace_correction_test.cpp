#include "mg/smoothers/subspaces/subspace_correction.h"

#include <gtest/gtest.h>

#include <numeric>

#include "base/communication.h"
#include "mg/krylov.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

// A rank has `size` velocities with an upwind stencil, and then one pressure, which holds the sum of its velocities.
OwnedMat saddle_point_matrix(int size) {
  const PetscInt first = rank_in(MPI_COMM_WORLD) * (size + 1);
  MatrixRows rows;
  for (int i = 0; i < size; ++i) {
    rows.add(first + i, 3);
    if (first + i > 0) rows.add(i > 0 ? first + i - 1 : first - 2, -2);
    if (i + 1 < size) rows.add(first + i + 1, -1);
    rows.add(first + size, 1);
    rows.end_row();
  }
  for (int i = 0; i <= size; ++i) rows.add(first + i, i < size ? 1 : 0);
  rows.end_row();
  return rows.matrix(MPI_COMM_WORLD, size + 1);
}

OwnedVec wave(Mat matrix) {
  OwnedVec vector;
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatCreateVecs(matrix, vector.out(), nullptr));
  check(VecGetOwnershipRange(vector, &first, &end));
  const Writing entries(vector);
  for (PetscInt i = first; i < end; ++i) entries[i - first] = std::sin(i + 1.0);
  return vector;
}

TEST(Subspace, AnExactSweepClearsItsResidualAndChangesNothingElse) {
  const OwnedMat matrix = saddle_point_matrix(20);
  const OwnedVec b = wave(matrix);
  // Few unknowns get rows of their own, and many do not. One rank relaxes them all, whoever owns them.
  for (const int stride : {1, 7}) {
    const auto chosen = [&](PetscInt i) { return i % stride == 0 && i % 21 != 20; };
    Unknowns unknowns;
    for (PetscInt i = global_rows(matrix) - 1; i >= 0 && rank_in(MPI_COMM_WORLD) == 0; --i) {
      if (chosen(i)) unknowns.push_back(i);
    }
    const OwnedVec x = wave(matrix);
    Subspace(matrix, unknowns, Relaxation::exact).sweep(b, x, 1);
    const OwnedVec reached = product(matrix, x);
    for (int i = 0; i < 21; ++i) {
      const bool relaxed = chosen(21 * rank_in(MPI_COMM_WORLD) + i);
      EXPECT_NEAR(Reading(relaxed ? reached : x)[i], Reading(b)[i], 1e-12) << stride << ' ' << i;
    }
  }
}

TEST(SubspaceCorrection, SmoothsASaddlePointSystemThatIsNotSymmetric) {
  constexpr int size = 64;
  LevelMatrices levels;
  levels.operators.resize(2);
  levels.prolongations.resize(2);
  levels.operators[1] = saddle_point_matrix(size);
  MatrixRows pairs;
  for (int i = 0; i <= size; ++i) {
    pairs.add(rank_in(MPI_COMM_WORLD) * (size / 2 + 1) + i / 2, 1);
    pairs.end_row();
  }
  levels.prolongations[1] = pairs.matrix(MPI_COMM_WORLD, size / 2 + 1);
  levels.operators[0] = triple_product(levels.operators[1], levels.prolongations[1]);

  const Options options(OptionList{{"-mg_coarse_pc_type", "svd"}});
  const OwnedKSP ksp = make_krylov(levels.operators[1], false);
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  use_pcmg(pc, levels);
  Unknowns all(size + 1);
  std::iota(all.begin(), all.end(), rank_in(MPI_COMM_WORLD) * (size + 1));
  for (const Relaxation relaxation : {Relaxation::identity, Relaxation::ilu}) {  // The second replaces the first.
    use_subspace_corrections(pc, levels, "global", {1, 1}, false, [&](int level) {
      return SmoothingStep{{{level, std::make_shared<Subspace>(levels.operators[level], all, relaxation)}}};
    });
  }
  set_up_from_options(ksp, {});
  const OwnedVec expected = wave(levels.operators[1]);
  const OwnedVec x = wave(levels.operators[1]);
  // ILU(0) of a rank's block is its LU, so only the coupling of the ranks is left to iterate on.
  EXPECT_LE(iterate(ksp, product(levels.operators[1], expected), x).iterations, rank_count(MPI_COMM_WORLD));
  EXPECT_LT(relative_distance(x, expected), 1e-7);
}

}  // namespace
}  // namespace hangfem::test
