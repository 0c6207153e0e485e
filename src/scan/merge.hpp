#pragma once

#include <functional>
#include <vector>

#include "scan/job.hpp"

namespace lyapscan {

struct MergeOptions {
  bool partial = false;  ///< leave missing and damaged shards pending
  bool force = false;
};

using JobMaker = std::function<Job(const std::string& command, const Study& study)>;

/// Joins the shards of one job, given in any order, holding one tile in memory at a time. Returns
/// what `partial` passed over. Throws InputError for shards that are foreign, repeated, missing or
/// damaged, naming them.
Strings merge_shards(const std::vector<Path>& parts, const Path& output, const JobMaker& make_job,
                     const MergeOptions& options);

/// "0-3,7,9-10"
std::string index_ranges(const std::vector<std::int64_t>& sorted);

}  // namespace lyapscan
