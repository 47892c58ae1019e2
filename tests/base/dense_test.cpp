#include "base/dense.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace hangfem {
namespace {

template <class Real>
Dense<Real> random_matrix(int rows, int columns) {
  std::mt19937 random(rows * 100 + columns);
  Dense<Real> matrix;
  matrix.reset(rows, columns);
  for (int i = 0; i < rows; ++i) {
    std::generate_n(matrix[i], columns, [&] { return std::uniform_real_distribution<Real>(-1, 1)(random); });
  }
  return matrix;
}

TEST(Dense, AProductChangesOnlyItsBlock) {
  const Dense<double> a = random_matrix<double>(3, 5);
  const Dense<double> b = random_matrix<double>(3, 9);
  const Dense<double> before = random_matrix<double>(8, 12);
  const std::array<double, 3> weights{2, -1, 0.5};
  Dense<double> after = before;
  add_weighted_product(a, weights.data(), b, after, 2, 3);
  for (int i = 0; i < 8; ++i) {
    for (int j = 0; j < 12; ++j) {
      double expected = before[i][j];
      for (int k = 0; k < 3 && i >= 2 && i < 7 && j >= 3; ++k) expected += a[k][i - 2] * weights[k] * b[k][j - 3];
      EXPECT_NEAR(after[i][j], expected, 1e-14);
    }
  }
}

TEST(Dense, AnInverseUndoesAMatrixWithAZeroDiagonal) {
  for (const int n : {2, 16, 37}) {
    Dense<float> a = random_matrix<float>(n, n);
    std::vector<float> product(n);  // of Aᵀ with 1, 2, 3, ...
    for (int i = 0; i < n; ++i) {
      a[i][i] = 0;
      for (int j = 0; j < n; ++j) product[j] += a[i][j] * static_cast<float>(i + 1);
    }
    std::vector<float> inverse(n * n + block_overrun);
    invert(a, inverse.data());
    std::vector<int> all(n);
    std::iota(all.begin(), all.end(), 0);
    Lists<int> indices;
    indices.append(all);
    std::vector<float> x(n);
    add_block_products(indices, inverse.data(), product.data(), x.data());
    for (int i = 0; i < n; ++i) EXPECT_NEAR(x[i], i + 1, 1e-2);
  }
}

TEST(Dense, ASingularMatrixGetsAGeneralisedInverse) {
  Dense<float> a;
  a.reset(3, 3);
  a[0][0] = 2;
  a[2][2] = 4;
  std::vector<float> inverse(9);
  invert(a, inverse.data());
  EXPECT_EQ(inverse, (std::vector<float>{0.5, 0, 0, 0, 0, 0, 0, 0, 0.25}));
}

}  // namespace
}  // namespace hangfem
