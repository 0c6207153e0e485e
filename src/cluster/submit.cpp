#include "cluster/submit.hpp"

#include <numeric>
#include <set>

#include "backend/batch.hpp"
#include "base/cpus.hpp"
#include "base/parallel.hpp"
#include "base/process.hpp"
#include "cluster/slurm.hpp"
#include "codegen/host_compiler.hpp"
#include "codegen/nvrtc.hpp"
#include "scan/journal.hpp"
#include "scan/merge.hpp"
#include "scan/runner.hpp"

namespace lyapscan {
namespace {

constexpr const char* kNoJob = "-";

// The shards of tasks that are waiting or running.
std::set<std::int64_t> shards_in_queue(const Submission& submission) {
  if (submission.array_job == kNoJob) return {};
  std::set<std::int64_t> shards;
  for (const std::size_t task : slurm::tasks_in_queue(submission.array_job)) {
    for (std::size_t i = task; i < submission.shards.size(); i += submission.tasks)
      shards.insert(submission.shards[i]);
  }
  return shards;
}

std::string sbatch(const RunFolder& run, const char* name, const Script& script,
                   const Strings& after, const Strings& unset, Strings& warnings) {
  write_file(run.path() / name, script.text());
  Strings options = script.command_line();
  // With afterok, one failed task would leave the merge pending for ever; this way it says what is
  // missing.
  Strings numbers(after.size());
  std::ranges::transform(after, numbers.begin(), slurm::number_of);
  if (!after.empty()) options.push_back("--dependency=afterany:" + join(numbers, ":"));
  return slurm::submit(run.path() / name, options, unset, warnings);
}

// Nodes may have no compiler, and other processors than this one.
Strings compile_ahead(const Job& job, const RunFolder& run, const SubmitOptions& options) {
  if (!job.has_orbits() || options.backend.name == "reference") return {};
  KernelCache::mark_as_built_ahead(run.path() / "kernels");
  const KernelCache cache(KernelCache::default_folder(), run.path() / "kernels");
  std::vector models = {generate_model(job.study.model, job.study.settings)};
  if (models[0].random)
    models.push_back(generate_model(without_noise(job.study).model, job.study.settings));
  const HostCompiler compiler(cache);
  std::vector<std::function<void()>> builds;
  for (const ModelSource& model : models) {
    std::vector passes = {Pass::kFast, Pass::kWide};
    if (model.size.flow && plan_of(job.study.settings).stiff_cells != kernel::StiffCells::kNone)
      passes.insert(passes.end(), {Pass::kImplicit, Pass::kImplicitWide});
    for (const Pass pass : passes) {
      for (const auto& isa : instruction_sets()) {
        if (options.backend.isa != "auto" && options.backend.isa != isa.name) continue;
        builds.emplace_back([&, pass, isa] { build_for_host(compiler, model, pass, isa); });
      }
      for (const int arch : options.gpu_architectures)
        builds.emplace_back([&, pass, arch] { build_for_device(model, pass, {arch}, cache); });
    }
  }
  std::mutex mutex;
  std::set<std::string> warnings;
  constexpr int kMostThreads = 4;  // on a shared login node
  for_each_in_parallel(
      std::min(available_cpus(), kMostThreads), builds.size(), [&](int /*worker*/, std::size_t i) {
        try {
          builds[i]();
        } catch (const RunError& error) {
          const std::lock_guard lock(mutex);
          warnings.insert(
              fmt::format("the nodes will have to compile a kernel themselves: {}", error.what()));
        }
      });
  return {warnings.begin(), warnings.end()};
}

// Makes `run` describe this job. Returns whether its old contents must go.
bool adopt_job(RunFolder& run, const Job& job, const SubmitOptions& options, bool busy) {
  constexpr std::int64_t kUsualShards = 16;
  const bool other = run.exists() && (run.problem != job.problem ||
                                      (options.shards != 0 && options.shards != run.shards));
  if (other && (busy || !options.force)) {
    reject(
        "{} holds a run of a different study, or of {} shards; to carry on with it, submit {} "
        "again{}",
        run.path().string(), run.shards, run.study().string(),
        busy ? ", or scancel its jobs first" : ", or pass --force to discard it");
  }
  if (other) run.submissions.clear();
  run.command = job.command;
  run.problem = job.problem;
  run.shards = options.shards != 0 ? options.shards : run.exists() ? run.shards : kUsualShards;
  return other;
}

// A run goes on with the program that it started with, unless --force says otherwise. Returns
// whether it is to have this one.
bool adopt_program(RunFolder& run, const std::string& numerics, const SubmitOptions& options,
                   bool busy) {
  const bool has_own = !run.numerics.empty() && exists(run.program());
  if (has_own && (run.numerics == numerics || busy || !options.force)) return false;
  run.numerics = options.force ? numerics : "";
  return true;
}

// Fills in the shards that are neither done nor in the queue.
void choose_shards(const RunFolder& run, const Job& job, const std::set<std::int64_t>& queued,
                   bool force, Submitted& result) {
  const auto progress = run.progress(job);
  std::vector<std::int64_t> stale;
  for (std::int64_t index = 0; index < run.shards; ++index) {
    if (progress[index].finished) continue;
    if (progress[index].stale) stale.push_back(index);
    if (queued.count(index) == 0) result.submission.shards.push_back(index);
    result.queued += queued.count(index);
  }
  if (!stale.empty() && (!force || !queued.empty())) {
    reject(
        "in {} the shards {} come from another version of lyapscan; finish the run with that, or "
        "{}pass --force to compute them again",
        run.path().string(), index_ranges(stale), queued.empty() ? "" : "scancel its jobs and ");
  }
  result.stale = stale;
}

void clear_shards(const RunFolder& run, const Submitted& plan, bool all) {
  for (const auto& entry : std::filesystem::directory_iterator(run.path())) {
    if (all && entry.path().filename().string().starts_with("shard-")) remove(entry.path());
  }
  // If one of these is there, it is damaged or stale.
  for (const auto index : plan.submission.shards) remove(run.shard(index));
  for (const auto index : plan.stale) remove(Journal::path_for(run.shard(index)));
}

}  // namespace

Submitted submit(const Job& job, const Path& output, const SubmitOptions& options) {
  Resources resources = options.resources;
  RunFolder run(output);
  Submitted result;
  result.folder = run.path();
  result.finished = !options.force && is_finished(job, output, {options.backend, {}, false});
  if (result.finished) return result;
  check_output(output, options.force);
  if (!options.dry_run && !find_program("sbatch"))
    fail("sbatch was not found; submit from a Slurm login node, or see the scripts with --dry-run");

  std::set<std::int64_t> queued;
  Strings awaited;
  for (const auto& earlier : run.submissions) {
    auto shards = shards_in_queue(earlier);
    if (!shards.empty()) awaited.push_back(earlier.array_job);
    queued.merge(shards);
  }
  // A job can wait only for those of its own cluster.
  if (!awaited.empty() && !slurm::cluster_of(awaited[0]).empty())
    resources.clusters = slurm::cluster_of(awaited[0]);
  const bool discard = adopt_job(run, job, options, !queued.empty());
  const std::string numerics = job.numerics(options.backend);
  const bool new_program = adopt_program(run, numerics, options, !queued.empty());
  Submission& submission = result.submission = {kNoJob, kNoJob, {}, 1};
  if (discard) {
    submission.shards.resize(run.shards);
    std::iota(submission.shards.begin(), submission.shards.end(), 0);
  } else {
    choose_shards(run, job, queued, options.force, result);
  }
  if (new_program && !submission.shards.empty()) run.numerics = numerics;
  if (!new_program && run.numerics != numerics)
    result.warnings.emplace_back(
        "the run goes on with the version and back end that it started with; --force starts again "
        "with these");
  Script array;
  if (!submission.shards.empty()) {
    submission.tasks = std::min(submission.shards.size(), slurm::most_tasks(resources.clusters));
    BackendChoice backend = options.backend;
    if ((run.numerics == "reference") != (backend.name == "reference"))
      backend.name = run.numerics == "reference" ? "reference" : "auto";
    array = array_script(run, submission, resources, backend);
    result.array_script = array.text();
  }
  const auto merge = [&] {
    return merge_script(run, output, options.figure, resources, options.force);
  };
  result.merge_script = merge().text();
  if (options.dry_run) return result;

  create_directories(run.path() / "logs");
  clear_shards(run, result, discard);
  write_file(run.study(), study_text(job.study));
  if (new_program) run.keep_program();
  run.save();
  if (run.numerics == numerics)
    std::ranges::copy(compile_ahead(job, run, options), std::back_inserter(result.warnings));
  if (!run.submissions.empty() && run.submissions.back().merge_job != kNoJob)
    slurm::cancel_if_pending(run.submissions.back().merge_job);
  if (!submission.shards.empty()) {
    awaited.push_back(submission.array_job =
                          sbatch(run, "array.sh", array, {}, {}, result.warnings));
    if (const auto chosen = slurm::cluster_of(submission.array_job); !chosen.empty())
      resources.clusters = chosen;
  }
  run.submissions.push_back(submission);
  run.save();
  run.submissions.back().merge_job = submission.merge_job = sbatch(
      run, "merge.sh", merge(), awaited, resources.variables_to_unset_for_merge(), result.warnings);
  run.save();
  return result;
}

}  // namespace lyapscan
