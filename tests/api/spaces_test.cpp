#include <gmock/gmock.h>

#include "hangfem/hangfem.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

// R̂ A R̂ᵀ of the Laplacian.
OwnedMat laplacian(const Spaces& spaces) {
  OwnedMat matrix;
  OwnedMat expansion;
  *matrix.out() = spaces.create_matrix();
  spaces.for_each_cell([&](const std::vector<PetscInt>& nodes, const std::vector<ShapeValues>& points) {
    for (const ShapeValues& point : points) {
      for (std::size_t k = 0; k < nodes.size() * nodes.size(); ++k) {
        const auto [i, j] = std::pair(k / nodes.size(), k % nodes.size());
        const double entry = point.weight * dot(Vec3{point.gradients[i]}, Vec3{point.gradients[j]});
        check(MatSetValue(matrix, nodes[i], nodes[j], entry, ADD_VALUES));
      }
    }
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  check(MatTranspose(spaces.constraints(), MAT_INITIAL_MATRIX, expansion.out()));
  return triple_product(matrix, expansion);
}

class Library : public testing::Test {
 protected:
  Library() { check(KSPSetOptionsPrefix(ksp_, "my_")); }

  static Spaces refined_square() {
    Mesh mesh(MPI_COMM_WORLD, HANGFEM_SOURCE_DIR "/inputs/meshes/square_mixed.msh");
    mesh.refine_uniformly(3);
    return {mesh, 1};
  }

  int iterations_after_scaling(double factor) {
    OwnedVec x;
    OwnedVec b;
    check(MatScale(matrix_, factor));
    check(MatCreateVecs(matrix_, x.out(), b.out()));
    check(VecSet(b, 1));
    spaces_.use_multigrid(pc_of(ksp_));
    check(KSPSetFromOptions(ksp_));
    const Convergence result = iterate(ksp_, b, x);
    EXPECT_TRUE(result.converged);
    return result.iterations;
  }

  [[nodiscard]] PetscInt owners_of_matrix() const {
    PetscInt count = 0;
    check(PetscObjectGetReference(reinterpret_cast<PetscObject>(static_cast<Mat>(matrix_)), &count));
    return count;
  }

 private:
  Spaces spaces_ = refined_square();
  OwnedMat matrix_ = laplacian(spaces_);
  OwnedKSP ksp_ = make_krylov(matrix_, true);
};

TEST_F(Library, ACycleFollowsItsMatrix) {
  const int first = iterations_after_scaling(1);
  EXPECT_EQ(iterations_after_scaling(1024), first);
}

TEST_F(Library, ANewCycleFreesTheLast) {
  for (const char* smoother : {"chebyshev", "ssc"}) {
    const Options scope(OptionList{{"-my_smoother", smoother}});
    iterations_after_scaling(1);
    const PetscInt first = owners_of_matrix();
    iterations_after_scaling(2);
    EXPECT_EQ(owners_of_matrix(), first);
  }
}

TEST_F(Library, TakesASecondSmootherUnderAPrefix) {
  const Options scope(parse_options("-my_smoother ssc -my_pc_mg_distinct_smoothup"));
  EXPECT_LE(iterations_after_scaling(1), 20);
}

TEST_F(Library, RefusesAnotherNumberOfLevels) {
  const Options scope(parse_options("-my_pc_mg_levels 2"));
  EXPECT_THAT(refusal([&] { iterations_after_scaling(1); }), HasSubstr("-pc_mg_levels cannot change"));
}

}  // namespace
}  // namespace hangfem::test
