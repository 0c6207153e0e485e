// Prints the multiply-adds a second that all cores reach when they do nothing else.
#include <omp.h>

#include <cstdio>

namespace {

#ifdef __AVX512F__
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif
constexpr int kChains = 12;  // more than the latency times the pipelines of any current core
constexpr long kSteps = 100'000'000;
using Vector [[gnu::vector_size(8 * kLanes)]] = double;

double burn(double seed) {
  Vector chains[kChains];
  for (int c = 0; c < kChains; ++c) chains[c] = Vector{} + seed + c;
  for (long step = 0; step < kSteps; ++step) {
#pragma GCC unroll 16
    for (Vector& chain : chains) chain = chain * 0.999999 + 1e-6;
  }
  Vector total = {};
  for (const Vector& chain : chains) total += chain;
  double sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += total[lane];
  return sum;
}

}  // namespace

int main() {
  double sink = 0;
  const double start = omp_get_wtime();
#pragma omp parallel reduction(+ : sink)
  sink += burn(omp_get_wtime());
  const double operations = static_cast<double>(kSteps) * kChains * kLanes * omp_get_max_threads();
  std::printf("%g\n", operations / (omp_get_wtime() - start));
  return sink > 0 ? 0 : 1;
}
