#pragma once

// The parts of -help that programs share.

namespace hangfem::help {

constexpr const char* mesh = R"(
Mesh
  -mesh FILE           Gmsh .msh file, or a .geo script to run and mesh
  -mesh_scale S        multiply the coordinates (1)
  -degree P            1 to 4
  -family NAME         lagrange, or serendipity with degree 2 (lagrange)
  -refine_uniform U    refine every cell U times (0)
  -refine_steps J      then, for k = 1..J, refine those cells of level U+k-1 (0)
  -refine_where F      at whose centre F(x,y,z,k) is not 0 (0))";

constexpr const char* solver = R"(
Solver; PETSc's -ksp_*, -pc_* and -mg_* options beat these
  -hierarchy NAME      coarsening or refinement (coarsening)
  -operator_type NAME  region or assembled (region, unless the solver needs entries)
  -smoother NAME       auto or chebyshev (auto)
  -smoother_pre N, -smoother_post N, -smoother_omega W   sweeps and damping)";

constexpr const char* output = R"(
Output
  -output FILE.vtu     for ParaView; several ranks write FILE.pvtu and pieces
  -report FILE.json    counts, residuals, results and times
A formula F is in x, y, z and pi. Exit codes: 0 solved, 1 not converged, 2 bad input.)";

}  // namespace hangfem::help
