#include "mg/cholesky/cholesky.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <map>
#include <random>

#include "mesh/refinement.h"
#include "support/meshes.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

// The identity, and a spring between any two nodes of a set. Node n has 1 + n % `most_components` unknowns.
OwnedMat springs(int nodes, int most_components, int sets, int set_size, std::mt19937& random) {
  std::vector<int> firsts{0};
  for (int node = 0; node < nodes; ++node) firsts.push_back(firsts.back() + 1 + node % most_components);
  std::vector<std::map<int, double>> entries(firsts.back());
  for (int set = 0; set < sets; ++set) {
    std::vector<int> unknowns;
    for (int i = 0; i < set_size; ++i) {
      const auto node = random() % nodes;
      for (int row = firsts[node]; row < firsts[node + 1]; ++row) unknowns.push_back(row);
    }
    for (const int a : unknowns) {
      for (const int b : unknowns) {
        const double stiffness = 1 + (a + b + set) % 7;
        entries[a][a] += stiffness;
        entries[a][b] -= stiffness;
      }
    }
  }
  MatrixRows rows;
  for (int row = 0; row < firsts.back(); ++row, rows.end_row()) {
    rows.add(row, 1);
    for (const auto& [column, value] : entries[row]) rows.add(column, value);
  }
  return rows.matrix(PETSC_COMM_SELF, firsts.back());
}

template <class Real>
double error_of_solve(Cholesky cholesky, Mat matrix) {
  cholesky.factor<Real>(matrix);
  const OwnedVec expected = diagonal_of(matrix);
  const OwnedVec x = copy_of(expected);
  for (int row = 0; row < global_rows(matrix); ++row) Writing(expected).data()[row] = row % 17 - 5;
  cholesky.solve(product(matrix, expected), x);
  return relative_distance(x, expected);
}

// From lone unknowns and forests of small trees to dense fronts that take several groups of strips.
TEST(Cholesky, SolvesAnyPatternWithEachInstructionSet) {
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp): the test is repeatable
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const auto& [nodes, sets, set_size] :
         {std::array{1, 0, 0}, {9, 0, 0}, {8, 3, 8}, {17, 9, 2}, {200, 90, 2}, {200, 70, 4}, {300, 150, 6}}) {
      for (const int components : {1, 3}) {
        const OwnedMat matrix = springs(nodes, components, sets, set_size, random);
        EXPECT_LT(error_of_solve<double>(Cholesky(matrix), matrix), 1e-12) << nodes << ' ' << sets;
        EXPECT_LT(error_of_solve<float>(Cholesky(matrix), matrix), 1e-5) << nodes << ' ' << sets;
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Cholesky, ADenseMatrixTakesAThirdOfItsSizeCubed) {
  std::mt19937 random(2);  // NOLINT(cert-msc51-cpp): the test is repeatable
  EXPECT_DOUBLE_EQ(Cholesky(springs(30, 1, 1, 600, random)).flops(), 9000);
}

TEST(Cholesky, StaysDefiniteWhereAPivotIsNot) {
  MatrixRows rows;
  for (int row = 0; const double pivot : {4.0, -1e-20, 0.0}) {
    rows.add(row++, pivot);
    rows.end_row();
  }
  const OwnedMat matrix = rows.matrix(PETSC_COMM_SELF, 3);
  Cholesky cholesky(matrix);
  cholesky.factor<double>(matrix);
  const OwnedVec b = make_vector(PETSC_COMM_SELF, 3);
  const OwnedVec x = copy_of(b);
  check(VecSet(b, 1));
  cholesky.solve(b, x);
  EXPECT_DOUBLE_EQ(Reading(x)[0], 0.25);
  EXPECT_DOUBLE_EQ(Reading(x)[1], 1e20);
  EXPECT_EQ(Reading(x)[2], 0);
}

TEST(Cholesky, TheDissectionOfTreesSavesOperations) {
  for (const char* mesh : {"square_quad", "square_tri"}) {
    for (const int degree : {1, 2, 3}) {
      const Options scope(parse_options("-dirichlet_left 0 -degree " + std::to_string(degree)));
      const Forest uniform = refine_uniformly(coarse_forest(mesh, MPI_COMM_SELF), 7 - degree);
      LinearCase system(refined_where(uniform, "x + y > 1.7", 2));
      const Operator& finest = system.solver().levels().finest_operator();
      const OwnedMat matrix = finest.assembled();
      const Cholesky dissected(matrix, dissect(finest.dofs()));
      EXPECT_LT(dissected.flops(), Cholesky(matrix).flops()) << mesh << degree;
      EXPECT_LT(error_of_solve<double>(dissected, matrix), 1e-10) << mesh << degree;
    }
  }
}

}  // namespace
}  // namespace hangfem::test
