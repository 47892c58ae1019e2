#pragma once

// Numbers that carry their derivatives, so that an equation need not state its Jacobian.

#include <array>
#include <cmath>
#include <cstddef>

namespace hangfem {

/// A value with its derivatives by N variables. Call its functions without `std::`.
template <std::size_t N>
struct Dual {
  Dual(double constant = 0) : value(constant) {}  // NOLINT(google-explicit-constructor): it stands in for a double

  double value;
  std::array<double, N> slopes{};

  /// f(a, b), given with its two partial derivatives. Any other function can be added by means of this.
  static Dual chain(double f, const Dual& a, double by_a, const Dual& b = {}, double by_b = 0) {
    Dual result(f);
    // A root has no finite slope at 0, which does not matter where its argument is stationary.
    const auto times = [](double slope, double factor) { return slope == 0 ? 0 : slope * factor; };
    for (std::size_t i = 0; i != N; ++i) result.slopes[i] = times(a.slopes[i], by_a) + times(b.slopes[i], by_b);
    return result;
  }

  friend Dual operator+(const Dual& a, const Dual& b) { return chain(a.value + b.value, a, 1, b, 1); }
  friend Dual operator-(const Dual& a, const Dual& b) { return chain(a.value - b.value, a, 1, b, -1); }
  friend Dual operator-(const Dual& a) { return chain(-a.value, a, -1); }
  friend Dual operator*(const Dual& a, const Dual& b) { return chain(a.value * b.value, a, b.value, b, a.value); }
  friend Dual operator/(const Dual& a, const Dual& b) {
    return chain(a.value / b.value, a, 1 / b.value, b, -a.value / b.value / b.value);
  }
  Dual& operator+=(const Dual& b) { return *this = *this + b; }
  Dual& operator-=(const Dual& b) { return *this = *this - b; }
  Dual& operator*=(const Dual& b) { return *this = *this * b; }
  Dual& operator/=(const Dual& b) { return *this = *this / b; }
  friend bool operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend bool operator>(const Dual& a, const Dual& b) { return a.value > b.value; }

  friend Dual abs(const Dual& a) { return a < 0 ? -a : a; }
  friend Dual pow(const Dual& a, double p) { return chain(std::pow(a.value, p), a, p * std::pow(a.value, p - 1)); }
  friend Dual sqrt(const Dual& a) { return chain(std::sqrt(a.value), a, 0.5 / std::sqrt(a.value)); }
  friend Dual exp(const Dual& a) { return chain(std::exp(a.value), a, std::exp(a.value)); }
  friend Dual log(const Dual& a) { return chain(std::log(a.value), a, 1 / a.value); }
  friend Dual sin(const Dual& a) { return chain(std::sin(a.value), a, std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return chain(std::cos(a.value), a, -std::sin(a.value)); }
  friend Dual tanh(const Dual& a) { return chain(std::tanh(a.value), a, 1 - std::pow(std::tanh(a.value), 2)); }
};

/// A vector in space. In two dimensions its last entry is 0.
template <class Number>
struct Vector : std::array<Number, 3> {
  friend Vector operator*(const Number& k, const Vector& v) { return {{k * v[0], k * v[1], k * v[2]}}; }
  friend Vector operator+(const Vector& a, const Vector& b) { return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}}; }
  friend Vector operator-(const Vector& a, const Vector& b) { return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}}; }
  /// `a` may hold doubles.
  template <class Entry>
  friend Number dot(const std::array<Entry, 3>& a, const Vector& b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }
};

}  // namespace hangfem
