// How much each parameter of a sample matters. The measure is the first-order sensitivity index:
// the share of an outcome's variance that goes away once the parameter is known. It is estimated
// from any points, by sorting them into bins of the parameter (Plischke, Borgonovo and Smith,
// Global sensitivity measures from given data, 2013).
#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/result_file.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// The index of one parameter on any outcomes of the same points.
class InfluenceOfParameter {
 public:
  explicit InfluenceOfParameter(std::span<const double> values);

  /// From 0 to 1. Points whose outcome is not finite are left out. The index is NaN if too few are
  /// left, or if the outcome does not vary. For a coded outcome, such as the regime, the variance
  /// is the sum of those of the indicators of its codes.
  [[nodiscard]] double on(std::span<const double> outcome, bool is_coded) const;

 private:
  std::vector<int> bins_;  // of each point
  int bin_count_ = 0;
};

struct Influences {
  struct Parameter {
    std::string name;
    std::vector<double> indices;  ///< by outcome
  };
  Strings outcomes;                   ///< as `plot --field` names them
  std::vector<Parameter> parameters;  ///< by their mean index, the greatest first
};

/// Ranks the parameters of a table or a sample by their indices on the main outcomes that vary. A
/// grid, a shard and an unfinished result give none.
Influences rank_parameters(const ResultFile& file, const Study& study);

}  // namespace lyapscan
