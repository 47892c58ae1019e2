#pragma once

#include <array>
#include <cmath>
#include <string>

namespace hangfem {

/// A position or direction. In two dimensions the last entry is carried along.
struct Vec3 : std::array<double, 3> {};

inline Vec3 operator+(const Vec3& a, const Vec3& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vec3 operator-(const Vec3& a, const Vec3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vec3 operator*(double s, const Vec3& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline Vec3& operator+=(Vec3& a, const Vec3& b) { return a = a + b; }
inline double dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Vec3& a) { return std::sqrt(dot(a, a)); }
inline Vec3 unit(const Vec3& a) { return 1 / norm(a) * a; }
inline Vec3 along_axis(int axis) { return {axis == 0 ? 1.0 : 0, axis == 1 ? 1.0 : 0, axis == 2 ? 1.0 : 0}; }
inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Such as "(1, 0.5, 0)", for messages.
std::string to_string(const Vec3& position);

/// Three vectors: the columns of a Jacobian, or the rows of its inverse.
using Frame = std::array<Vec3, 3>;

inline double determinant(const Frame& f) { return dot(f[0], cross(f[1], f[2])); }

/// The vectors d with dot(d[a], f[b]) = δ_ab.
inline Frame dual(const Frame& f) {
  const double scale = 1 / determinant(f);
  return {scale * cross(f[1], f[2]), scale * cross(f[2], f[0]), scale * cross(f[0], f[1])};
}

inline Vec3 operator*(const Frame& f, const Vec3& c) { return c[0] * f[0] + c[1] * f[1] + c[2] * f[2]; }

}  // namespace hangfem
