// Roughly what a step costs, and hence how many of them one launch may take.
#pragma once

#include "kernels/launch.hpp"

namespace lyapscan::kernel {

struct ModelSize {
  int dimension;
  int operations;  // of the equations and their Jacobian, in multiply-adds
  bool flow;
  bool matrix_free = false;  // then `operations` is the cost of a whole step
};

constexpr double kWideOperation = 8;  // plain ones

// In multiply-adds.
constexpr double step_cost(ModelSize size, Queue queue) {
  constexpr double kStages = 7;  // of a Runge-Kutta step
  const double n = size.dimension;
  // An implicit step factors a matrix even without a tangent.
  const double products = queue.task != Task::kWatch ? 1 : is_implicit(queue.pass) ? 1.0 / 3 : 0;
  const double matrix = size.matrix_free ? 0 : products * n * n * n;
  const double step = (size.flow ? kStages : 1) * (is_implicit(queue.pass) ? 4 : 1) *
                      (size.operations + matrix + 4 * n);
  const double graded = queue.task == Task::kSurvey ? 3 * kWideOperation * matrix : 0;
  return (is_wide(queue.pass) ? kWideOperation : 1) * step + graded;
}

// Beyond this a thread's stack could not hold the matrices of the wide pass in 16 kB.
constexpr bool has_large_matrices(ModelSize size) { return size.dimension > (size.flow ? 6 : 10); }

// The multiply-adds that a lone thread of a slow GPU does in a fifth of a second at most, which is
// short enough for a display's watchdog and for Ctrl-C. Large matrices are in global memory.
constexpr double launch_operations(ModelSize size) {
  return has_large_matrices(size) ? 1.5e6 : 3e6;
}

// A longer segment goes on in the next launch. This shapes the bits of sums, so it does not depend
// on the device.
constexpr int steps_per_launch(ModelSize size, Queue queue) {
  // Launches that run side by side should take about equally long.
  int steps = (size.flow ? 1024 : 4096) / (is_wide(queue.pass) ? 8 : 1);
  if (is_implicit(queue.pass)) steps /= 2;
  if (size.flow && queue.task == Task::kAverage) steps /= 2;
  if (size.flow && is_lap(queue.task)) steps /= queue.task == Task::kSurvey ? 8 : 4;
  while (steps > 1 && steps * step_cost(size, queue) > launch_operations(size)) steps /= 2;
  return steps;
}

}  // namespace lyapscan::kernel
