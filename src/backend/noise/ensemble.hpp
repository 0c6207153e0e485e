#pragma once

#include <vector>

#include "backend/backend.hpp"
#include "kernels/classify/ensemble.hpp"
#include "kernels/tally.hpp"

namespace lyapscan {

/// How many batches a cell's realisations are shared out over. It shapes the bits of their sums, so
/// it depends on the settings alone.
int realisation_batches(const Settings& settings);

/// Joins the batches of one cell, in their order, and asks the classifier for the verdict on them.
class Ensemble {
 public:
  Ensemble(const Model& model, const Settings& settings);

  /// A column of the kernel's results: kernels/tally.hpp.
  void add(const Table& batches, std::size_t column);

  /// The cell's ResultRows.
  [[nodiscard]] std::vector<double> results() const;

 private:
  struct Quantity {
    double count = 0, mean = 0, squares = 0;  // over realisations
    double within = 0;  // the sum of their own squared errors, where they were cut into blocks
  };

  [[nodiscard]] double error_of(int quantity) const;
  [[nodiscard]] double count_at(int row) const { return counts_[row - tally_.not_falling]; }
  [[nodiscard]] Regime failure() const;
  [[nodiscard]] kernel::Sampled sampled(int quantity) const {
    return {quantities_[quantity].mean, error_of(quantity)};
  }
  [[nodiscard]] kernel::SampledVariable variable(int i) const;
  void report_extinction(int i, std::vector<double>& out) const;
  void report_means(std::vector<double>& out) const;
  void report_spectrum(std::vector<double>& out) const;

  const Model& model_;
  const Settings& settings_;
  ResultRows rows_, own_rows_;  // of the cell, and of a batch
  kernel::TallyRows tally_;
  std::vector<double> first_;  // the first batch's, with the bounds and steps of all
  std::vector<Quantity> quantities_;
  std::vector<double> counts_;
  Regime given_up_ = Regime::kPending;  // by a batch: it is stiff, or has lost its digits
};

}  // namespace lyapscan
