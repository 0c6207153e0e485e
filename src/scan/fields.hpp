#pragma once

#include <algorithm>

#include "backend/backend.hpp"
#include "io/result_file.hpp"
#include "io/schema.hpp"

namespace lyapscan {

/// By code.
const Strings& regime_names();
const Strings& doubt_names();
const Strings& spectrum_class_names();

inline Regime regime_of(double code) { return static_cast<Regime>(static_cast<int>(code)); }
std::string regime_name(double code);

/// Whether a cell of this regime has exponents.
bool has_answer(Regime regime);
/// Whether a column of results is undecided because its equations lost their digits. Unlike other
/// undecided cells it has no exponents.
bool has_lost_digits(const ResultRows& rows, std::span<const double> cell);
/// Whether its orbit is on a cycle or equilibrium.
bool is_cycle(Regime regime);
/// Whether a column of results is that of a refined cycle or equilibrium, and so has no error.
bool has_exact_values(const ResultRows& rows, std::span<const double> cell);

/// The datasets of a scan over `axes`, laid out as a back end's results.
Schema scan_schema(const Study& study, std::vector<Dimension> axes);

/// Takes out the outputs that came after the first release, where an older `file` lacks them.
void drop_newer_outputs(std::vector<Field>& fields, const ResultRows& rows, const ResultFile& file);

/// Throws InputError if an axis has the name of a dataset or of another dimension.
void check_names(const Schema& schema, const Strings& also_taken = {});

/// The rows that `starts` adds, counted from the end of the others.
struct ShareRows {
  explicit ShareRows(const Study& study)
      : n(study.model.dimension()), listed(std::min(study.settings.starts + 1, kMostListed)) {}

  static constexpr int kMostListed = 6;

  int n, listed;
  int count = 0, share = 1, error = share + listed, mean = error + listed;
  int period = mean + listed * n, regime = period + listed, phase = regime + listed;
  int range = phase + listed * n, end = range + listed * n;
};

}  // namespace lyapscan
