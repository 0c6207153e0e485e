// What a user would write: a hand-derived Jacobian, Gram-Schmidt and a logarithm at every step.
// Built twice: as it stands with -O2, and with -DBLOCK=64 -O3 -ffast-math, which vectorises the
// inner loops over cells with libmvec.
//
// Usage: plain_maps MODEL X0 X1 NX Y0 Y1 NY TRANSIENT DURATION OUTPUT
#include <array>
#include <cmath>
#include <string>

#include "tests/bench/plane.hpp"

#ifndef BLOCK
#define BLOCK 1
#endif

namespace {

struct Vigilance {
  static constexpr int kN = 2;
  static constexpr std::array kStart = {0.1, 0.2};
  static void step(double v, double r, double* s, double (*j)[kN]) {
    const double inverse = 1 / (1 + v);
    const double risk = 1 / (5 + v);
    const double ex = std::exp((r - 0.2 * s[0]) * inverse - 0.1 - risk * s[1]);
    const double ey = std::exp(0.7 * risk * s[0] - 0.3);
    s[0] *= ex;
    s[1] *= ey;
    j[0][0] = ex - 0.2 * inverse * s[0], j[0][1] = -risk * s[0];
    j[1][0] = 0.7 * risk * s[1], j[1][1] = ey;
  }
};

struct Fear {
  static constexpr int kN = 2;
  static constexpr std::array kStart = {0.9, 0.2};
  static void step(double b, double c, double* s, double (*j)[kN]) {
    const double x = s[0], y = s[1], a = 0.01, k = 0.5;
    const double calm = 1 / (1 + k * y);
    const double share = 1 / (x + y);
    const double ex = std::exp((1 - x) * calm - a * y * share);
    const double ey = std::exp(b * (x * share - c));
    s[0] *= ex;
    s[1] *= ey;
    j[0][0] = ex + s[0] * (a * y * share * share - calm);
    j[0][1] = -s[0] * (k * (1 - x) * calm * calm + a * x * share * share);
    j[1][0] = s[1] * b * y * share * share;
    j[1][1] = ey - s[1] * b * x * share * share;
  }
};

struct Henon {
  static constexpr int kN = 2;
  static constexpr std::array kStart = {0.1, 0.1};
  static void step(double a, double b, double* s, double (*j)[kN]) {
    const double x = s[0];
    s[0] = 1 - a * x * x + s[1];
    s[1] = b * x;
    j[0][0] = -2 * a * x, j[0][1] = 1;
    j[1][0] = b, j[1][1] = 0;
  }
};

// As in competition.toml.
struct Competition {
  static constexpr int kN = 3;
  static constexpr std::array kStart = {0.3, 0.4, 0.5};
  static void step(double r, double c, double* s, double (*j)[kN]) {
    const double ex = std::exp(r * (1 - s[0] - c * s[1] - 0.1 * s[2]));
    const double ey = std::exp(0.9 * r * (1 - s[1] - c * s[2] - 0.1 * s[0]));
    const double ez = std::exp(0.8 * r * (1 - s[2] - c * s[0] - 0.1 * s[1]));
    const double x = r * (s[0] *= ex), y = 0.9 * r * (s[1] *= ey), z = 0.8 * r * (s[2] *= ez);
    j[0][0] = ex - x, j[0][1] = -c * x, j[0][2] = -0.1 * x;
    j[1][0] = -0.1 * y, j[1][1] = ey - y, j[1][2] = -c * y;
    j[2][0] = -c * z, j[2][1] = -0.1 * z, j[2][2] = ez - z;
  }
};

template <class Map>
struct Block {
  static constexpr int kN = Map::kN;
  double p[BLOCK], q[BLOCK], state[kN][BLOCK], frame[kN][kN][BLOCK] = {}, sum[kN][BLOCK] = {};

  template <bool kMeasure>
  [[gnu::always_inline]] void step(int c) {
    double s[kN], j[kN][kN], w[kN][kN];
    UNROLLED for (int i = 0; i < kN; ++i) s[i] = state[i][c];
    Map::step(p[c], q[c], s, j);
    UNROLLED for (int i = 0; i < kN; ++i) state[i][c] = s[i];
    if (!kMeasure) return;
    UNROLLED for (int k = 0; k < kN; ++k) {
      UNROLLED for (int i = 0; i < kN; ++i) {
        w[k][i] = 0;
        UNROLLED for (int m = 0; m < kN; ++m) w[k][i] += j[i][m] * frame[k][m][c];
      }
      sum[k][c] += std::log(bench::orthonormalise<kN>(w, k));
    }
    UNROLLED for (int i = 0; i < kN * kN; ++i) frame[i / kN][i % kN][c] = w[i / kN][i % kN];
  }

  template <bool kMeasure>
  void run(double steps) {
    for (long n = 0; n < static_cast<long>(steps); ++n) {
#pragma GCC ivdep
      for (int c = 0; c < BLOCK; ++c) step<kMeasure>(c);
    }
  }
};

template <class Map>
int scan(const bench::Plane& plane) {
  std::vector<double> largest(plane.cells());
#pragma omp parallel for schedule(dynamic)
  for (long first = 0; first < plane.cells(); first += BLOCK) {
    Block<Map> block;
    for (int c = 0; c < BLOCK; ++c) {
      const long cell = std::min(first + c, plane.cells() - 1);
      block.p[c] = plane.x(cell);
      block.q[c] = plane.y(cell);
      for (int i = 0; i < Map::kN; ++i) {
        block.state[i][c] = Map::kStart[i];
        // Off the axes, which are invariant once a species is gone.
        for (int k = 0; k < Map::kN; ++k) block.frame[k][i][c] = i == k ? 0.9 : 0.4;
      }
    }
    block.template run<false>(plane.transient);
    block.template run<true>(plane.duration);
    for (int c = 0; c < BLOCK && first + c < plane.cells(); ++c) {
      double top = block.sum[0][c];
      for (int k = 1; k < Map::kN; ++k) top = std::max(top, block.sum[k][c]);
      largest[first + c] = top / plane.duration;
    }
  }
  return plane.save(largest);
}

}  // namespace

int main(int argc, char** argv) {
  const bench::Plane plane(argc, argv);
  if (plane.model == "vigilance") return scan<Vigilance>(plane);
  if (plane.model == "fear") return scan<Fear>(plane);
  if (plane.model == "henon") return scan<Henon>(plane);
  return plane.model == "competition" ? scan<Competition>(plane) : 2;
}
