// What the plain loops share: their command line, their output and Gram-Schmidt.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <string>
#include <vector>

#define UNROLLED _Pragma("GCC unroll 16")

namespace bench {

struct Plane {
  std::string model, output;
  double x0, x1, y0, y1, transient, duration;
  long nx, ny;

  Plane(int argc, char** argv) {
    if (argc != 11) {
      std::fputs("arguments: MODEL X0 X1 NX Y0 Y1 NY TRANSIENT DURATION OUTPUT\n", stderr);
      std::exit(2);
    }
    const auto number = [&](int i) { return std::strtod(argv[i], nullptr); };
    model = argv[1], output = argv[10];
    x0 = number(2), x1 = number(3), nx = std::lround(number(4));
    y0 = number(5), y1 = number(6), ny = std::lround(number(7));
    transient = number(8), duration = number(9);
  }

  [[nodiscard]] long cells() const { return nx * ny; }
  [[nodiscard]] double x(long cell) const { return along(x0, x1, cell % nx, nx); }
  [[nodiscard]] double y(long cell) const { return along(y0, y1, cell / nx, ny); }

  /// Raw doubles. Returns the exit status.
  [[nodiscard]] int save(const std::vector<double>& values) const {
    std::ofstream file(output, std::ios::binary);
    file.write(reinterpret_cast<const char*>(values.data()),
               static_cast<std::streamsize>(values.size() * sizeof(double)));
    return file ? 0 : 1;
  }

 private:
  static double along(double from, double to, long i, long n) {
    return from + (to - from) * static_cast<double>(i) / static_cast<double>(n - 1);
  }
};

/// Makes vector k orthogonal to those before it and of unit length, and returns its length before.
template <int N>
[[gnu::always_inline]] inline double orthonormalise(double (*w)[N], int k) {
  UNROLLED for (int m = 0; m < k; ++m) {
    double dot = 0;
    UNROLLED for (int i = 0; i < N; ++i) dot += w[k][i] * w[m][i];
    UNROLLED for (int i = 0; i < N; ++i) w[k][i] -= dot * w[m][i];
  }
  double square = 0;
  UNROLLED for (int i = 0; i < N; ++i) square += w[k][i] * w[k][i];
  const double length = std::sqrt(square);
  const double inverse = 1 / length;
  UNROLLED for (int i = 0; i < N; ++i) w[k][i] *= inverse;
  return length;
}

}  // namespace bench
