#include "mg/smoothers/cluster_smoother.h"

#include "base/error.h"
#include "base/shell_preconditioner.h"
#include "mg/clusters.h"
#include "mg/smoothers/chebyshev.h"

namespace hangfem {
namespace {

// Solves with M. A rank fetches the whole of each of its clusters, and factors them as one sparse matrix.
class ClusterSolve : public ShellPreconditioner {
 public:
  explicit ClusterSolve(const Operator& matrix) {
    const Clusters clusters(matrix.dofs());
    joined_share_ = clusters.joined_share();
    const OwnedMat blocks = matrix.blocks([&](PetscInt node) { return clusters.label(node); });
    std::vector<PetscInt> nodes;
    for (const Clusters::Member& member : clusters.own().items()) nodes.push_back(member.node);
    std::ranges::sort(nodes);
    Owned<IS, ISDestroy> unknowns;
    check(ISCreateBlock(PETSC_COMM_SELF, matrix.dofs().components(), static_cast<PetscInt>(nodes.size()), nodes.data(),
                        PETSC_COPY_VALUES, unknowns.out()));
    Mat* parts = nullptr;
    check(MatCreateSubMatrices(blocks, 1, unknowns.out(), unknowns.out(), MAT_INITIAL_MATRIX, &parts));
    check(MatCreateVecs(parts[0], x_.out(), b_.out()));
    if (!nodes.empty()) factor(parts[0], matrix.physics().is_definite);
    check(MatDestroySubMatrices(1, &parts));
    check(VecScatterCreate(matrix.space().vector(), unknowns, b_, nullptr, scatter_.out()));
  }

  void apply(Vec b, Vec x) override {
    move(b, b_, SCATTER_FORWARD);
    if (factors_ != nullptr) check(MatSolve(factors_, b_, x_));
    move(x_, x, SCATTER_REVERSE);
  }

  void view(PetscViewer viewer) const override {
    check(PetscViewerASCIIPrintf(viewer, "lines and planes hold %.3g%% of the unknowns\n", 100 * joined_share_));
  }

 private:
  // By minimum degree, a line does not fill in.
  void factor(Mat blocks, bool is_definite) {
    Owned<IS, ISDestroy> rows;
    Owned<IS, ISDestroy> columns;
    MatFactorInfo info;
    check(MatFactorInfoInitialize(&info));
    info.fill = 1.5;
    info.zeropivot = 0;
    check(MatGetOrdering(blocks, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND, rows.out(),
                         columns.out()));
    check(MatGetFactor(blocks, MATSOLVERPETSC, is_definite ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, factors_.out()));
    check(is_definite ? MatCholeskyFactorSymbolic(factors_, blocks, rows, &info)
                      : MatLUFactorSymbolic(factors_, blocks, rows, columns, &info));
    check(is_definite ? MatCholeskyFactorNumeric(factors_, blocks, &info)
                      : MatLUFactorNumeric(factors_, blocks, &info));
  }

  void move(Vec from, Vec to, ScatterMode mode) const {
    check(VecScatterBegin(scatter_, from, to, INSERT_VALUES, mode));
    check(VecScatterEnd(scatter_, from, to, INSERT_VALUES, mode));
  }

  double joined_share_ = 0;
  OwnedMat factors_;
  OwnedVec b_;
  OwnedVec x_;
  Owned<VecScatter, VecScatterDestroy> scatter_;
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
