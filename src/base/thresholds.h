#pragma once

#include <cstdint>

namespace hangfem {

/// A number of unknowns. A factorisation fills in faster in three dimensions, so the limits there are lower.
struct SizeLimit {
  std::int64_t in_2d = 0;
  std::int64_t in_3d = 0;

  [[nodiscard]] constexpr std::int64_t in(int dimension) const { return dimension == 2 ? in_2d : in_3d; }
};

/// The values at which the solvers choose between two ways, or judge an answer. The parameters of a single algorithm
/// stand beside it.
struct Thresholds {
  // The levels

  /// A mesh file with fewer cells is solved at once as it is, and is not searched for blocks.
  static constexpr int cells_to_recover = 1000;
  /// Fewer unstructured cells cost next to nothing on each geometric level, and are not aggregated.
  static constexpr double cells_to_aggregate = 4000;
  /// About this many nodes make an aggregate.
  static constexpr double aggregate_size = 40;
  /// Elasticity aggregates only if that leaves a coarsest level of this size, which MUMPS factors.
  static constexpr SizeLimit rigid_coarsest{200000, 40000};
  /// With this many coarse cells, a geometric level that removes few others costs more than AMG does.
  static constexpr int trees_for_amg = 20000;
  /// Below this contrast in a coarse cell, rediscretised levels need no more iterations than products.
  static constexpr double smooth_contrast = 50;
  /// Every rank factors a coarsest level of this size, which takes little beside the rest of the set-up.
  static constexpr SizeLimit factored{20000, 2500};
  /// An exact solve by CG takes some twenty AMG cycles, so factoring then pays up to this many times that size.
  static constexpr int exact_allowance = 8;

  /// On a level of boxes with more unknowns, the largest eigenvalue is within a few percent of its bound from the
  /// cells.
  static constexpr std::int64_t bounded_by_cells = 20000;
  /// A solve begins with a pass of full multigrid, unless that takes more than this many times a cycle's work.
  static constexpr double dearest_full_pass = 1.7;

  // A solve that stalls

  /// The default cycle is judged after this many iterations. Fewer do not show its rate.
  static constexpr int trial = 8;
  /// A remedy is judged after this many, since CG starts slowly on a hard problem.
  static constexpr int trial_of_remedy = 16;
  /// A large problem runs this many before its direct solve is considered.
  static constexpr int long_trial = 30;
  /// A solve stalls if its rate foretells more iterations than this, which is about what a remedy costs.
  static constexpr double stalled = 80;
  /// A solve that is still running after this many iterations gets a warning.
  static constexpr int slow_iterations = 1000;
  /// A direct solve of this size takes a few seconds, and so is not weighed against more iterations.
  static constexpr SizeLimit quick_direct{600000, 60000};
  /// Assembling and ordering a matrix takes about as long as this many default cycles.
  static constexpr double cycles_to_assemble = 400;
  /// A factorisation does about this many operations in the time that the default cycle needs for one unknown.
  static constexpr double cycle_flops = 2000;
  /// A cycle with lines or planes takes about this many times as long.
  static constexpr double cluster_cycle_cost = 6;
  /// An exact solve replaces AMG on the coarsest level if its factors cost no more than this many cycles.
  static constexpr double cycles_for_coarse_factors = 100;

  /// The shell of a thin part may cost more, since the other choice is often a direct solve of the whole.
  static constexpr double cycles_for_collapse = 2000;

  /// Nodes are joined into lines or planes if they are closer than this share of the widest spacing in their cell.
  static constexpr double close_nodes = 0.3;
  /// Fewer nodes than this share in lines or planes cost CG a few iterations, and do not stall it.
  static constexpr double stretched_share = 0.002;

  /// Lines in several directions can join into a solid, which one rank would take too long to factor beyond this size.
  static constexpr SizeLimit largest_cluster{500000, 50000};
  /// A run with lines or planes takes about this much memory for each unknown.
  static constexpr double cluster_bytes = 1500;
  /// A level is collapsed if this share of its nodes lies in thin walls. The rest stays, and must be factored too.
  static constexpr double least_thin_share = 0.02;
  /// With this share it is a thin part, on which the geometric levels are sure to lock.
  static constexpr double thin_share = 0.25;
  /// A shell with more than this share of the unknowns costs as much as a direct solve of the whole.
  static constexpr double largest_shell = 0.6;
  /// A displacement has no kink between materials whose stiffness differs by less than this factor.
  static constexpr double one_material = 4;

  /// Beyond this λ/μ the iterations grow with its root.
  static constexpr double rubbery = 20;
  /// This multiple of that root, as a factor on the sweeps, brings them back to about twenty.
  static constexpr double rubber_effort = 0.55;
  /// Beyond this λ/μ, so many sweeps take longer than a direct solve: any in 2D, and a quick one in 3D.
  static constexpr double too_rubbery(int dimension) { return dimension == 2 ? 1000 : 20000; }

  // Advection, by the Péclet number of a cell

  /// Beyond this, the eigenvalues are too far from the real axis for Chebyshev's polynomials.
  static constexpr double real_spectrum_peclet = 0.5;
  /// Beyond this, the solution may oscillate from node to node, and gets a warning.
  static constexpr double resolved_peclet = 2;
  /// Adaptivity refines where it does oscillate, and rightly leaves larger cells where the solution is smooth.
  static constexpr double adapted_peclet = 20;

  // A cycle in single precision, which has seven digits

  /// Rounding the entries of a stiff part must not swamp its soft surroundings.
  static constexpr double float_contrast = 1e3;
  /// Nor may rounding the strong couplings of a stretched cell swamp its weak ones.
  static constexpr double float_softest_mode = 1e-5;
  /// Nor may it swamp a reaction or Robin term that alone holds u. This is its least share of the trace.
  static constexpr double float_weakest_hold = 1e-10;
  /// Below this contrast in each cell, the mean of a coefficient there is close enough for the cycle.
  static constexpr double averaged_contrast = 1.25;
  /// Likewise the mean metric of a curved simplex, if no point's differs by this share. It is exact on linear
  /// functions.
  static constexpr double averaged_metric = 0.6;
  /// Likewise a map of order 2, if its Jacobian is within this of a tetrahedron's own.
  static constexpr double mapped_misfit = 0.1;
  /// Products with an entry above this, or below its inverse, could leave the range of a float.
  static constexpr double float_largest_entry = 1e20;

  // The answer of a linear solve

  /// A well-scaled problem has a scaled residual below this multiple of the tolerance, and is not iterated further.
  static constexpr double residual_slack = 1e3;
  /// Its imbalance is below this multiple of that again.
  static constexpr double imbalance_slack = 10;
  /// Rounding leaves this scaled residual in a row of many entries.
  static constexpr double least_measurable = 1e-12;
  /// This imbalance goes with an error in about the fifth digit of u, and gets a warning.
  static constexpr double notable_imbalance = 1e-4;

  /// A true residual of more than this multiple of the tolerance is told, as what rounding allows.
  static constexpr double rounding_slack = 10;
  /// Rounding that leaves this share of ‖b‖ in the residual may show in the third digit of u, and gets a warning.
  static constexpr double notable_residual = 1e-3;

  // Solves that stop early

  /// Full multigrid leaves this share of the mesh's error in the energy norm. The two add up to 1.04 times the latter.
  static constexpr double algebraic_share = 0.3;
  /// Beyond this contrast the energy says too little about the softer material, and rounding needs the full check.
  static constexpr double energy_contrast = 1e6;
  /// A solve between two adaptive steps lowers its first residual by this. The estimate then has five digits, and marks
  /// the cells that an exact solve would.
  static constexpr double adaptive_reduction = 1e-5;

  // Time and modes
  /// A step in time may be off by this share of a field's range. The steps of a decay by e¹⁰ then add up to 0.5%.
  static constexpr double step_error = 2e-5;
  /// Newton's method in a step lowers its first residual by this, unless it meets the usual tolerance before.
  static constexpr double stage_reduction = 1e-5;
  /// The same for a linear solve whose start is only off by the step's own error, of which this leaves under 1%.
  static constexpr double predicted_reduction = 1e-3;
  /// A mode has converged at this relative residual, of which its eigenvalue's error is at most the square.
  static constexpr double mode_residual = 1e-4;

  // Newton's method, and flow

  /// The coarsest Jacobian is factored anew for each cycle that is built, so it is kept smaller than `factored`.
  static constexpr SizeLimit refactored{5000, 3000};
  /// A coarse mesh that has more is too dear to factor, and gets a level of degree 1 below it.
  static constexpr SizeLimit flow_degree_1{50000, 10000};
  /// If that level has more than this, GMRES with ILU is faster on it than a factorisation.
  static constexpr SizeLimit flow_incomplete{2000000, 8000};
  /// A cycle that needs more iterations than this has a coarsest level that does not resolve the flow.
  static constexpr int flow_iterations = 25;
  /// The next level is then factored, up to the size at which more sweeps are the cheaper cure.
  static constexpr SizeLimit flow_fallback{500000, 30000};
  /// If all else fails, the coarse mesh itself is factored, up to the size that takes some ten gigabytes.
  static constexpr SizeLimit flow_last_resort{5000000, 500000};
  /// A flow whose subscales exceed this share of it has errors of two percent or more, and gets a warning.
  static constexpr double unresolved_share = 0.01;
  /// While the velocity and the temperature move by less than this share, the old cycle still serves.
  static constexpr double flow_tolerated_change = 0.1;
  /// The first rolls of a heated layer are large, so a level that is quick to factor resolves them.
  static constexpr SizeLimit stability{25000, 12000};
};

}  // namespace hangfem
