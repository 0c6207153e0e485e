// The baseline that `lyapscan devices --check` times: the vigilance map as a careful user would
// write it for a GPU. It has one thread a cell, a Jacobian derived by hand, and CUDA's own exp and
// log. It gives only the largest exponent, and never stops early. No scan uses it.

struct Cells {
  const double* v;
  const double* r;
  double* largest;
  int count;
};

extern "C" __global__ void plain_vigilance(const Cells cells) {
  constexpr int kTransient = 10000, kDuration = 40000;
  constexpr int kStepsBetweenLogarithms = 8;
  const int cell = int(blockIdx.x * blockDim.x + threadIdx.x);
  if (cell >= cells.count) return;
  const double r = cells.r[cell];
  const double calm = 1 / (1 + cells.v[cell]), risk = 1 / (5 + cells.v[cell]);
  double x = 0.1, y = 0.2;
  for (int step = 0; step < kTransient; ++step) {
    const double prey_growth = exp((r - 0.2 * x) * calm - 0.1 - risk * y);
    y *= exp(0.7 * risk * x - 0.3);
    x *= prey_growth;
  }
  double dx = 0.9, dy = 0.4, growth = 0;
  for (int block = 0; block < kDuration / kStepsBetweenLogarithms; ++block) {
    for (int step = 0; step < kStepsBetweenLogarithms; ++step) {
      const double prey_growth = exp((r - 0.2 * x) * calm - 0.1 - risk * y);
      const double predator_growth = exp(0.7 * risk * x - 0.3);
      x *= prey_growth;
      y *= predator_growth;
      const double next_dx = (prey_growth - 0.2 * calm * x) * dx - risk * x * dy;
      dy = 0.7 * risk * y * dx + predator_growth * dy;
      dx = next_dx;
    }
    const double size = fabs(dx) + fabs(dy), inverse = 1 / size;
    dx *= inverse;
    dy *= inverse;
    growth += log(size);
  }
  cells.largest[cell] = growth / kDuration;
}
