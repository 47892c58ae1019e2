#pragma once

// The options of the analysis. Everything here throws an InputError for a senseless value or combination.

#include <string>

#include "lfa/analysis.h"

namespace hangfem::lfa {

struct Request {
  Kind kind = Kind::gauss_seidel;
  Method method;
  Sweeps sweeps;
  Sampling sampling;
  std::optional<Measure> optimised;  ///< the factor that the weights are to make least

  static Request from_options();
};

// What the real smoothers share with the analysis.

/// Those of -colours, one for each stage. Empty if it is not given.
std::vector<int> read_colours(Kind kind);
/// Those of -direction or -along, one for each stage. Empty if neither is given.
std::vector<Offset> read_directions(Kind kind, int dimension);
/// One for each colour, from an option that gives one or that many.
std::vector<double> read_weights(const std::string& name, int colours);

}  // namespace hangfem::lfa
