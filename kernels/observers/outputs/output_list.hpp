// Several outputs as one. An output is a struct of rows with a `kDataset`, `clear`, `value` and an
// `Accumulator`, as StateMean is. The same code gathers it over the window and over a cycle.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"

namespace lyapscan::kernel {

template <class A, class B>
constexpr bool kSame = false;
template <class A>
constexpr bool kSame<A, A> = true;

template <class... Each>
struct OutputList : Each... {
  // Calls `visit(dataset)` for each, in the order of their rows in the results.
  template <class Visit>
  static void for_each_dataset(const Visit& visit) {
    (visit(Each::kDataset), ...);
  }

  static constexpr int rows(int variables, int observables) {
    return (Each::kDataset.rows(variables, observables) + ...);
  }

  template <class Output>
  static constexpr int first_row(int variables, int observables) {
    const bool wanted[] = {kSame<Each, Output>...};
    const int counts[] = {Each::kDataset.rows(variables, observables)...};
    int row = 0;
    for (int k = 0; !wanted[k]; ++k) row += counts[k];
    return row;
  }

  template <class Output>
  [[nodiscard]] LYAPSCAN_FN Output& get() {
    return *this;
  }

  LYAPSCAN_FN void clear() { (Each::clear(), ...); }

  // Calls `write(value)` for each row of the results.
  template <class Write>
  LYAPSCAN_FN void report(double duration, const Write& write) const {
    (report<Each>(duration, write), ...);
  }

  template <class T>
  struct Accumulator : Each::template Accumulator<T>... {
    LYAPSCAN_FN void load(const Cells<T>& cells, const OutputList& rows) {
      (Each::template Accumulator<T>::load(cells, rows), ...);
    }
    template <class Step>
    LYAPSCAN_FN void see(const Step& step) {
      (Each::template Accumulator<T>::see(step), ...);
    }
    LYAPSCAN_FN void store(const Cells<T>& cells, OutputList& rows) const {
      (Each::template Accumulator<T>::store(cells, rows), ...);
    }
  };

 private:
  template <class Output, class Write>
  LYAPSCAN_FN void report(double duration, const Write& write) const {
    LYAPSCAN_TRAIT int kRows = Output::kDataset.rows(kN, Model::kObservables);
    for (int i = 0; i < kRows; ++i) write(Output::value(i, duration));
  }
};

}  // namespace lyapscan::kernel
