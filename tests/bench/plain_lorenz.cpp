// What a user would write for a flow: Dormand-Prince with error control on the state and three
// tangent vectors, and Gram-Schmidt after every step. The plane is sigma against rho.
//
// Usage: plain_lorenz lorenz X0 X1 NX Y0 Y1 NY TRANSIENT DURATION OUTPUT
#include <array>

#include "tests/bench/plane.hpp"

namespace {

constexpr double kBeta = 8.0 / 3;
constexpr double kTolerance = 1e-7;
constexpr double kWeights[7][6] = {
    {},
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
constexpr double kErrors[7] = {71. / 57600,      0,         -71. / 16695, 71. / 1920,
                               -17253. / 339200, 22. / 525, -1. / 40};

struct Lorenz {
  double sigma, rho;
  double z[4][3] = {{1, 1, 20}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};  // the state, then the frame
  double sum[3] = {};
  double h = 1e-3;

  template <int kRows>
  void rates(const double (*p)[3], double (*out)[3]) const {
    const double x = p[0][0], y = p[0][1], w = p[0][2];
    out[0][0] = sigma * (y - x), out[0][1] = x * (rho - w) - y, out[0][2] = x * y - kBeta * w;
    UNROLLED for (int r = 1; r < kRows; ++r) {
      out[r][0] = sigma * (p[r][1] - p[r][0]);
      out[r][1] = (rho - w) * p[r][0] - p[r][1] - x * p[r][2];
      out[r][2] = y * p[r][0] + x * p[r][1] - kBeta * p[r][2];
    }
  }

  template <int kRows>
  void run(double span) {
    double k[7][kRows][3], next[kRows][3];
    for (double t = 0; t < span;) {
      const double step = std::min(h, span - t);
      UNROLLED for (int s = 0; s < 7; ++s) {
        UNROLLED for (int i = 0; i < 3 * kRows; ++i) {
          double slope = 0;
          UNROLLED for (int r = 0; r < s; ++r) slope += kWeights[s][r] * k[r][i / 3][i % 3];
          next[i / 3][i % 3] = z[i / 3][i % 3] + step * slope;
        }
        rates<kRows>(next, k[s]);
      }
      double error = 0;
      UNROLLED for (int i = 0; i < 3 * kRows; ++i) {
        double slope = 0;
        UNROLLED for (int r = 0; r < 7; ++r) slope += kErrors[r] * k[r][i / 3][i % 3];
        error = std::max(error,
                         std::abs(step * slope) / (kTolerance * (1 + std::abs(z[i / 3][i % 3]))));
      }
      h = step * std::clamp(0.9 * std::pow(error, -0.2), 0.2, 5.0);
      if (error > 1) continue;
      t += step;
      UNROLLED for (int i = 0; i < 3 * kRows; ++i) z[i / 3][i % 3] = next[i / 3][i % 3];
      UNROLLED for (int r = 1; r < kRows; ++r) sum[r - 1] +=
          std::log(bench::orthonormalise<3>(z + 1, r - 1));
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  const bench::Plane plane(argc, argv);
  std::vector<double> largest(plane.cells());
#pragma omp parallel for schedule(dynamic)
  for (long cell = 0; cell < plane.cells(); ++cell) {
    Lorenz orbit = {plane.x(cell), plane.y(cell)};
    orbit.run<1>(plane.transient);
    orbit.run<4>(plane.duration);
    largest[cell] = *std::max_element(orbit.sum, orbit.sum + 3) / plane.duration;
  }
  return plane.save(largest);
}
