#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/positions.h"
#include "base/reals.h"

namespace mu {
class Parser;
}

namespace hangfem {

/// A formula in x, y and z as a list of operations on arrays, which run in vector instructions. muParser takes one
/// point at a time, and keeps its own list private.
class Expression {
 public:
  enum class Operation : std::uint8_t {
    coordinate,
    constant,
    variable,  ///< one of the parser's, which is the same at all positions
    add,
    subtract,
    multiply,
    divide,
    less,
    less_or_equal,
    equal,
    choose,  ///< the second operand where the first is not zero, else the third
    abs,
    sqrt,
    sin,
    cos,
    exp,
    log,
    call  ///< any other function, one value at a time
  };

  /// The first three steps are the coordinates. Operands are the numbers of earlier steps.
  struct Step {
    Operation operation = Operation::constant;
    std::array<int, 3> operands{};
    double constant = 0;
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
    const double* variable = nullptr;

    bool operator==(const Step&) const = default;
  };

  /// The arrays on which a step works.
  struct Operands {
    const double* a = nullptr;
    const double* b = nullptr;
    const double* c = nullptr;
    double* result = nullptr;
    std::size_t count = 0;
  };

  /// Of a text that `parser` accepts, with its functions and constants. Nothing if it uses what is not known here.
  static std::optional<Expression> compile(std::string_view text, const mu::Parser& parser);

  /// One whose results are the value, and its derivatives by x, y and z. Nothing if it calls a function of those.
  [[nodiscard]] std::optional<Expression> with_gradient() const;

  /// Sets `values`, [result][position]. They are muParser's, up to rounding.
  void evaluate(const Positions& positions, double* values) const;
  /// The derivative by one of the parser's variables, by the chain rule. It is 0 where it does not exist.
  [[nodiscard]] double slope(const Vec3& position, const double* variable) const;

 private:
  Expression(std::vector<Step> steps, std::vector<int> results)
      : steps_(std::move(steps)), results_(std::move(results)) {}

  std::vector<Step> steps_;
  std::vector<int> results_;
  mutable Array<double> registers_;                          // [step][point of a chunk]
  mutable std::vector<std::array<double, 2>> at_one_point_;  // [step][value, slope]
};

/// Whether all of a multiple of Positions::granule values are within the bounds.
bool all_within(const double* values, std::size_t count, const Bounds& bounds);

}  // namespace hangfem
