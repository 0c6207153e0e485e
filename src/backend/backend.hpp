#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "base/table.hpp"
#include "kernels/codes.hpp"
#include "kernels/results.hpp"
#include "lyapscan/scanner.hpp"
#include "study/study.hpp"

namespace lyapscan {

using kernel::Doubt;
using kernel::Regime;
using kernel::ResultRows;
using kernel::SpectrumClass;

/// Cells, at least one, whose results are wanted together.
struct Parcel {
  Table inputs;
  std::function<void(const Table&)> deliver;
};

/// How many cells are wanted at once, when `left` of `all` are waiting.
using Portion = std::function<std::size_t(std::size_t left, std::size_t all)>;

/// Gives parcels of about so many cells. It gives none if the portion is 0, or if there are no
/// more. Parcels may be taken and delivered on several threads at once.
using Supply = std::function<std::vector<Parcel>(const Portion&)>;

/// Cells in, results out, for one problem.
class Backend {
 public:
  struct Info {
    std::string name;      ///< as --backend spells it
    std::string hardware;  ///< for people
    int workers = 1;
    std::size_t batch_cells = 1;  ///< the most that `run` should be given at once
    std::size_t least_cells = 1;  ///< fewer than this take just as long
    int gpus = 0;

    /// How many cells a worker should take when `left` of `all` are waiting. A CPU's batches shrink
    /// so that its threads finish together. A GPU waits for the slowest cell of every batch, so
    /// each of its workers gets as few as possible.
    [[nodiscard]] std::size_t next_batch(std::size_t left, std::size_t all) const;
    [[nodiscard]] Portion portion() const { return std::bind_front(&Info::next_batch, *this); }
  };

  virtual ~Backend() = default;

  [[nodiscard]] virtual Info info() const = 0;

  /// `inputs` has a column of parameters and initial values for each cell; the result's rows are
  /// ResultRows. A column's bits depend on that column of `inputs` alone. Calls with different
  /// `worker` numbers may run at once. Throws RunError.
  virtual Table run(int worker, const Table& inputs, const OnProgress& progress) = 0;

  /// The same for any number of cells, a batch at a time.
  Table run_all(int worker, const Table& inputs, const OnProgress& progress);

  /// Delivers all parcels of the supply, in any order. `progress` hears the number of cells done.
  virtual void run_parcels(int worker, const Supply& supply, const OnProgress& progress);
};

/// Runs one batch.
using RunBatch = std::function<Table(const Table& inputs, const OnProgress& progress)>;

/// Takes portions from the supply, runs each as one batch, and delivers its parcels on up to
/// `threads` threads. `progress` hears the number of cells done.
void run_in_batches(const Supply& supply, const Portion& portion, const RunBatch& run, int threads,
                    const OnProgress& progress);

/// The results for any cells, shared out over the back end's workers. `progress` is called one call
/// at a time, from any thread. Throws Interrupted if the process is asked to stop.
Table run_cells(Backend& backend, const Table& inputs, const OnProgress& progress = {});

inline ResultRows rows_of(const Model& model) {
  return {model.dimension(), model.observable_count(), model.noise.counts(), model.exponents};
}
inline int result_rows(const ResultRows& rows, const Settings& settings) {
  return rows.orbit + settings.keep * rows.n;
}
inline int result_rows(const Study& study) {
  return result_rows(rows_of(study.model), study.settings);
}

struct GpuInspection;

struct BackendChoice {
  std::string name = "auto";
  std::string isa = "auto";
  int threads = 0;  ///< 0 for all that are available
  /// How many are expected, which says whether a compiler or a GPU will pay. Both 0 and infinity
  /// stand for work whose size is not yet known.
  double cells = std::numeric_limits<double>::infinity();
  /// If "auto" takes a GPU whose kernel must first be compiled, the scanner's constructor calls
  /// this while it waits. It may do other work until `is_ready` returns true.
  std::function<void(const std::function<bool()>& is_ready)> meanwhile = {};
  /// Set only by `devices --check`. It must outlive the scanner.
  GpuInspection* inspection = nullptr;

  /// Throws InputError if a name is unknown.
  void check() const;
  [[nodiscard]] int thread_count() const;
};

}  // namespace lyapscan
