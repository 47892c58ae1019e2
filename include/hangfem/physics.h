#pragma once

// Solves an equation of your own with the programs' kernels, smoothers, adaptivity and output:
//     −∇·flux(x, u, ∇u) + reaction(x, u, ∇u) = source(x).
// With the option -time_end the left side gains capacity(x) ∂u/∂t, and with -modes the right is λ capacity(x) u.
// The equation is a type that gives these terms at one point:
//     struct Heat {
//       static constexpr Kind kind = Kind::definite;
//       template <class Number>
//       Terms<Number> operator()(const Position& x, const Unknown<Number>& u) const { return {u.gradient, 0}; }
//     };
// A system of two or three takes and returns a std::array of these, and has `static constexpr int components`.
// What hangfem.h says of MPI, errors and collective calls holds here too.

#include <cstdint>
#include <type_traits>
#include <utility>

#include "hangfem/dual.h"
#include "hangfem/hangfem.h"

namespace hangfem {

enum class Kind : std::uint8_t {
  definite,   ///< linear, symmetric and positive definite, as diffusion is
  linear,     ///< in u and ∇u, as advection is
  nonlinear,  ///< solved by Newton's method
};

template <class Number>
struct Unknown {
  Number value;
  Vector<Number> gradient;
};

template <class Number>
struct Terms {
  Vector<Number> flux;
  Number reaction;
};

/// The data. What is not given is zero. A group is a physical group of faces, or "" for the whole boundary. Where
/// groups overlap, a value beats a flux, and else the first call holds.
class Problem {
 public:
  using Function = std::function<double(const Position&)>;

  void set_source(Function f, int component = 0) { data_.push_back({Role::source, "", std::move(f), component}); }
  /// u on a group.
  void set_value(std::string group, Function u, int component = 0) {
    data_.push_back({Role::value, std::move(group), std::move(u), component});
  }
  /// flux·n on a group, with the outward normal.
  void set_flux(std::string group, Function g, int component = 0) {
    data_.push_back({Role::flux, std::move(group), std::move(g), component});
  }
  /// Where Newton's method starts, and u at the time 0.
  void set_start(Function u, int component = 0) { data_.push_back({Role::start, "", std::move(u), component}); }
  /// For all components. It is 1 unless it is set.
  void set_capacity(Function m) { data_.push_back({Role::capacity, "", std::move(m), 0}); }

  /// The same for data that depend on the time.
  using TimedFunction = std::function<double(const Position&, double t)>;
  void set_source_in_time(TimedFunction f, int component = 0) {
    data_.push_back({Role::source, "", {}, component, std::move(f)});
  }
  void set_value_in_time(std::string group, TimedFunction u, int component = 0) {
    data_.push_back({Role::value, std::move(group), {}, component, std::move(u)});
  }
  void set_flux_in_time(std::string group, TimedFunction g, int component = 0) {
    data_.push_back({Role::flux, std::move(group), {}, component, std::move(g)});
  }

 private:
  friend class UserPhysics;
  enum class Role : std::uint8_t { source, value, flux, start, capacity };
  struct Datum {
    Role role;
    std::string group;
    Function function;
    int component;
    TimedFunction timed = {};  // in the place of `function`
  };
  std::vector<Datum> data_;
};

namespace detail {

/// An equation without its type. A state has the gradient and then the value of each component; the terms have the
/// flux and then the reaction. Unless `jacobian` is null, it gets their derivatives as [term][state].
struct PointLaw {
  Kind kind;
  int components;
  std::function<void(const Position&, const double* state, double* terms, double* jacobian)> evaluate;
};

template <class Equation, class = void>
inline constexpr int components_of = 1;
template <class Equation>
inline constexpr int components_of<Equation, std::void_t<decltype(Equation::components)>> = Equation::components;

template <std::size_t Slopes, class Equation>
void evaluate(const Equation& equation, const Position& x, const double* state, double* terms, double* jacobian) {
  constexpr std::size_t count = components_of<Equation>;
  std::array<Unknown<Dual<Slopes>>, count> u;
  std::array<Terms<Dual<Slopes>>, count> result;
  for (std::size_t i = 0; i < 4 * count; ++i) {
    Dual<Slopes>& entry = i % 4 == 3 ? u[i / 4].value : u[i / 4].gradient[i % 4];
    entry.value = state[i];
    if constexpr (Slopes > 0) entry.slopes[i] = 1;
  }
  if constexpr (count == 1) {
    result[0] = equation(x, u[0]);
  } else {
    result = equation(x, u);
  }
  for (std::size_t i = 0; i < 4 * count; ++i) {
    const Dual<Slopes>& entry = i % 4 == 3 ? result[i / 4].reaction : result[i / 4].flux[i % 4];
    terms[i] = entry.value;
    for (std::size_t j = 0; j != Slopes; ++j) jacobian[i * Slopes + j] = entry.slopes[j];
  }
}

}  // namespace detail

/// A solved problem. Copies are cheap, and share it.
class Solution {
 public:
  /// Solves. The programs' options apply, from -degree and -adapt_steps to -smoother and -output. Those in `options`
  /// hold unless PETSc's database has them. Throws a std::runtime_error if the solve does not converge.
  template <class Equation>
  Solution(const Mesh& mesh, const Equation& equation, const Problem& problem, const std::string& options = "")
      : Solution(mesh,
                 detail::PointLaw{Equation::kind, detail::components_of<Equation>,
                                  [equation](const Position& x, const double* state, double* terms, double* jacobian) {
                                    constexpr std::size_t slopes = 4 * detail::components_of<Equation>;
                                    jacobian == nullptr ? detail::evaluate<0>(equation, x, state, terms, jacobian)
                                                        : detail::evaluate<slopes>(equation, x, state, terms, jacobian);
                                  }},
                 problem, options) {
    static_assert(detail::components_of<Equation> >= 1 && detail::components_of<Equation> <= 3);
  }

  /// Those of a run with -modes, ascending. What follows is then about the first mode.
  [[nodiscard]] std::vector<double> eigenvalues() const;
  /// On the last mesh, over all ranks.
  [[nodiscard]] std::int64_t dofs() const;
  /// Of all linear solves on the last mesh.
  [[nodiscard]] int iterations() const;
  /// All ranks must ask for the same position.
  [[nodiscard]] double at(const Position& x, int component = 0) const;
  [[nodiscard]] double l2_error(const Problem::Function& exact, int component = 0) const;

 private:
  Solution(const Mesh& mesh, const detail::PointLaw& law, const Problem& problem, const std::string& options);

  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace hangfem
