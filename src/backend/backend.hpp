#pragma once

#include <functional>
#include <memory>
#include <string>

#include "base/table.hpp"
#include "kernels/launch.hpp"
#include "model/study.hpp"

namespace lyapscan {

using kernel::Regime;
using kernel::ResultRows;
using kernel::SpectrumClass;

/// Hears how much of a batch is done, from 0 to 1. It may throw to stop the work.
using OnProgress = std::function<void(double)>;

/// Cells in, results out.
class Backend {
 public:
  struct Info {
    std::string name;      ///< as --backend spells it
    std::string hardware;  ///< for people
    int workers = 1;
    std::size_t batch_cells = 1;  ///< the most that `run` should be given at once
    std::size_t least_cells = 1;  ///< fewer than this take just as long
  };

  virtual ~Backend() = default;

  [[nodiscard]] virtual Info info() const = 0;

  /// `inputs` has a column of parameters and initial values for each cell; the result's rows are
  /// ResultRows. A column's bits depend on that column of `inputs` alone. Calls with different
  /// `worker` numbers may run at once. Throws RunError.
  virtual Table run(int worker, const Table& inputs, const OnProgress& progress) = 0;

  /// The same for any number of cells, a batch at a time.
  Table run_all(int worker, const Table& inputs, const OnProgress& progress);

  Table run_quietly(int worker, const Table& inputs) {
    return run_all(worker, inputs, [](double /*done*/) {});
  }
};

inline int result_rows(const Study& study) {
  const int n = study.model.dimension();
  return ResultRows{n}.orbit + study.settings.keep * n;
}

struct BackendChoice {
  std::string name = "auto";
  std::string isa = "auto";
  int threads = 0;  ///< 0 for all that are available

  /// Throws InputError if a name is unknown.
  void check() const;
  [[nodiscard]] int thread_count() const;
};

/// Compiles the model if need be. "auto" takes a usable GPU, else the CPU, and says why in
/// Info::hardware; any other choice that cannot run throws RunError.
std::unique_ptr<Backend> open_backend(const Study& study, const BackendChoice& choice);

/// Equal for two runs of a problem exactly when they give the same bits.
std::string numerics_of(const Study& study, const BackendChoice& choice);

}  // namespace lyapscan
