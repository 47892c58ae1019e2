#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "base/positions.h"

namespace hangfem {

/// A function of the position, mostly a muParser expression in x, y, z, t and pi. Copies share one parser, and
/// all share one clock, so formulas belong to one thread.
class Formula {
 public:
  /// In a cell, a formula also knows its centre xc, yc, zc, and a number `random` from [0, 1) that is drawn for it.
  /// The data of a nonlinear equation know the solution u.
  enum class Variables : std::uint8_t { position, position_and_u, in_cell, in_cell_and_step, in_cell_and_u };

  /// `name` is what errors call the formula, such as "-rhs". Throws an InputError if `text` does not parse.
  Formula(std::string name, const std::string& text, Variables variables = Variables::position);

  /// A function of the library's user.
  Formula(std::string name, std::function<double(const Vec3&)> function, bool depends_on_t = false);

  /// The value of t in all formulas.
  static void set_time(double time);
  [[nodiscard]] static double time();

  [[nodiscard]] bool depends_on_cell() const { return depends_on_cell_; }
  [[nodiscard]] bool is_random() const { return is_random_; }
  [[nodiscard]] bool depends_on_u() const { return u_ != nullptr; }
  [[nodiscard]] bool depends_on_t() const { return depends_on_t_; }
  void set_seed(int seed);
  /// Sets the cell for the values that follow, if they depend on it. The number that is drawn follows from these two,
  /// the seed and the name, so it is the same on any rank, and however the cells are numbered.
  void enter(const Vec3& centre, double diameter) const;

  /// The value at `position`, with k = `step`. Throws an InputError if it is not finite.
  double operator()(const Vec3& position, int step = 0) const;
  /// The same, finite or not.
  [[nodiscard]] double sample(const Vec3& position, int step = 0) const;
  /// Throws unless the value is within the bounds.
  [[nodiscard]] double at(const Vec3& position, const Bounds& bounds) const {
    return checked(sample(position), position, bounds);
  }

  /// The same for a value of u. If that leads out of the bounds the result is not a number, so that Newton's method can
  /// step back.
  [[nodiscard]] double tried(const Vec3& position, double u, const Bounds& bounds = {}) const {
    return depends_on_u() ? tried_with_u(position, u, bounds) : at(position, bounds);
  }
  /// The derivative by u. Throws unless the value is within the bounds.
  [[nodiscard]] double slope(const Vec3& position, double u, const Bounds& bounds = {}) const;
  /// `sample` and `at` for many positions, which is far faster.
  void sample(const Positions& positions, double* values) const;
  void evaluate(const Positions& positions, double* values, const Bounds& bounds = {}) const;
  /// Sets `values`, [value, then derivative by x, y and z][position]. Returns false if some are not finite, or if the
  /// formula has a function whose derivative is not known.
  [[nodiscard]] bool differentiate(const Positions& positions, double* values) const;

  /// Returns a value that was sampled, or throws the InputError that says what it should have been.
  [[nodiscard]] double checked(double value, const Vec3& position, const Bounds& bounds) const;
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The value of a formula without variables.
  [[nodiscard]] std::optional<double> constant() const { return constant_; }

 private:
  struct Parser;

  [[nodiscard]] double tried_with_u(const Vec3& position, double u, const Bounds& bounds) const;

  std::string name_;
  std::shared_ptr<Parser> parser_;
  std::function<double(const Vec3&)> function_;  // if there is no parser
  std::optional<double> constant_;
  bool depends_on_cell_ = false;
  bool depends_on_t_ = false;
  bool is_random_ = false;
  double* u_ = nullptr;  // in the parser
};

}  // namespace hangfem
