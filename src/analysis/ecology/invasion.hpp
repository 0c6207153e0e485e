// Invasion rates and permanence, from one scan of each community. docs/invasion.md has the method.
#pragma once

#include "analysis/ecology/permanence.hpp"
#include "scan/job.hpp"

namespace lyapscan {

/// The rows of the results. Each of the last four has an entry for every `Community`, and the rates
/// and their errors have one for each species within that.
struct InvasionRows {
  explicit InvasionRows(std::size_t count)
      : species(static_cast<int>(count)), communities(1 << species) {}

  int species, communities;
  int permanent = 0, reason = 1, presence = 2, regime = presence + communities;
  int rate = regime + communities, error = rate + communities * species;
  int total = error + communities * species;
};

/// The species of a study. Throws InputError if there are none or too many, or if the study cannot
/// be analysed.
std::vector<Species> species_for_invasion(const Study& study);

/// Reads one column of results of `with_rare_invaders`, whose study is `community`.
CommunityEvidence evidence_of(const Study& community, const std::vector<Species>& species,
                              Community residents, std::span<const double> results);

Schema invasion_schema(const std::vector<Species>& species, std::vector<Dimension> axes);

/// Its results are InvasionRows. Throws InputError.
std::unique_ptr<Backend> open_invasion(const Study& study, const BackendChoice& choice);

/// The job that computes those rows over a grid of parameters.
Job invasion_job(const Study& study);

}  // namespace lyapscan
