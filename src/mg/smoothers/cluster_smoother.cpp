#include "mg/smoothers/cluster_smoother.h"

#include "base/error.h"
#include "base/shell_preconditioner.h"
#include "base/thresholds.h"
#include "mg/cholesky/cholesky.h"
#include "mg/cholesky/graph.h"
#include "mg/clusters.h"
#include "mg/smoothers/chebyshev.h"

namespace hangfem {
namespace {

// The mean number of entries in a row, beyond which dense fronts are faster than a sparse factor.
constexpr double widest_line = 8;

// Solves with M. A rank fetches the whole of each of its clusters, and factors them as one sparse matrix.
class ClusterSolve : public ShellPreconditioner {
 public:
  explicit ClusterSolve(const Operator& matrix) {
    const Clusters clusters(matrix.dofs());
    joined_share_ = clusters.joined_share();
    const OwnedMat blocks = matrix.blocks([&](PetscInt node) { return clusters.label(node); });
    const bool is_definite = matrix.physics().is_definite;
    if (rank_count(matrix.space().comm()) == 1) {
      factor(blocks, is_definite);
      return;
    }
    std::vector<PetscInt> nodes;
    for (const Clusters::Member& member : clusters.own().items()) nodes.push_back(member.node);
    std::ranges::sort(nodes);
    Owned<IS, ISDestroy> unknowns;
    check(ISCreateBlock(PETSC_COMM_SELF, matrix.dofs().components(), static_cast<PetscInt>(nodes.size()), nodes.data(),
                        PETSC_COPY_VALUES, unknowns.out()));
    Mat* parts = nullptr;
    check(MatCreateSubMatrices(blocks, 1, unknowns.out(), unknowns.out(), MAT_INITIAL_MATRIX, &parts));
    check(MatCreateVecs(parts[0], x_.out(), b_.out()));
    factor(parts[0], is_definite);
    check(MatDestroySubMatrices(1, &parts));
    check(VecScatterCreate(matrix.space().vector(), unknowns, b_, nullptr, scatter_.out()));
  }

  void apply(Vec b, Vec x) override {
    if (scatter_ == nullptr) return solve(b, x);
    move(b, b_, SCATTER_FORWARD);
    solve(b_, x_);
    move(x_, x, SCATTER_REVERSE);
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "lines and planes hold %.3g%% of the unknowns\n", 100 * joined_share_));
  }

 private:
  void factor_planes(Mat blocks) {
    const double size = norm(diagonal_of(blocks));
    planes_.emplace(blocks);
    std::max(size, 1 / size) < Thresholds::float_largest_entry ? planes_->factor<float>(blocks)
                                                               : planes_->factor<double>(blocks);
  }

  // By minimum degree, a line does not fill in, and its fronts would be mostly padding.
  void factor(Mat blocks, bool is_definite) {
    if (global_rows(blocks) == 0) return;
    MatInfo entries;
    check(MatGetInfo(blocks, MAT_LOCAL, &entries));
    if (is_definite && entries.nz_used > widest_line * static_cast<double>(global_rows(blocks)))
      return factor_planes(blocks);
    const Owned<IS, ISDestroy> order = minimum_degree_order(blocks);
    MatFactorInfo info;
    check(MatFactorInfoInitialize(&info));
    info.fill = 1.5;
    info.zeropivot = 0;
    check(MatGetFactor(blocks, MATSOLVERPETSC, is_definite ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, factors_.out()));
    check(is_definite ? MatCholeskyFactorSymbolic(factors_, blocks, order, &info)
                      : MatLUFactorSymbolic(factors_, blocks, order, order, &info));
    check(is_definite ? MatCholeskyFactorNumeric(factors_, blocks, &info)
                      : MatLUFactorNumeric(factors_, blocks, &info));
  }

  void solve(Vec b, Vec x) const {
    if (planes_) planes_->solve(b, x);
    if (factors_ != nullptr) check(MatSolve(factors_, b, x));
  }

  void move(Vec from, Vec to, ScatterMode mode) const {
    check(VecScatterBegin(scatter_, from, to, INSERT_VALUES, mode));
    check(VecScatterEnd(scatter_, from, to, INSERT_VALUES, mode));
  }

  double joined_share_ = 0;
  std::optional<Cholesky> planes_;  // empty if PETSc has the `factors_`
  OwnedMat factors_;
  OwnedVec b_;
  OwnedVec x_;
  Owned<VecScatter, VecScatterDestroy> scatter_;  // none on one rank
};

class ClusterSmoother : public Smoother {
 public:
  ClusterSmoother(const CycleLevels& levels, std::pair<int, int> sweeps, double omega)
      : levels_(&levels), sweeps_(sweeps), omega_(omega) {}

  [[nodiscard]] bool follows_matrices() const override { return false; }

  void attach(PC multigrid, const PetscChoices& user) override {
    const double longest = std::max(sweeps_.first, sweeps_.second);
    const double highest = 1.1 / omega_;
    for (int level = 1; level < levels_->size(); ++level) {
      set_up_smoothers(multigrid, level, sweeps_, user.distinct_smoothers, [&](KSP smoother, PC preconditioner) {
        check(KSPSetType(smoother, is_advective(*levels_, level) ? KSPGMRES : KSPCHEBYSHEV));
        check(KSPChebyshevEstEigSet(smoother, 0, highest / std::max(4.0, 2 * longest * longest), 0, highest));
        use_shell(preconditioner, "clusters", std::make_unique<ClusterSolve>(*levels_->operators[level].regions));
      });
    }
  }

 private:
  const CycleLevels* levels_;
  std::pair<int, int> sweeps_;
  double omega_;
};

}  // namespace

std::unique_ptr<Smoother> cluster_smoother(const CycleLevels& levels, const SmootherSettings& settings, int effort) {
  if (levels.operators.back().regions == nullptr)
    throw InputError("-smoother clusters needs the matrices of the cells, which a matrix of your own does not give");
  const int own = std::max(3, levels.spaces.back()->nodes().basis().degree + 1);
  return std::make_unique<ClusterSmoother>(levels, settings.sweeps(effort * own), settings.omega.value_or(1));
}

}  // namespace hangfem
