#include "io/canvas.h"

#include <gtest/gtest.h>

namespace hangfem::test {
namespace {

TEST(Canvas, LabelsHaveTheDigitsThatTellThemApart) {
  EXPECT_EQ(label(1.0 / 3, 1), "0.3333");
  EXPECT_EQ(label(293.1625, 0.05), "293.1625");
  EXPECT_EQ(label(4000002, 2), "4000002");
  EXPECT_EQ(label(1e-17, 1), "0");
  EXPECT_EQ(label(1.0 / 3, 0), "0.3333");
}

}  // namespace
}  // namespace hangfem::test
