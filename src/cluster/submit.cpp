#include "cluster/submit.hpp"

#include <set>

#include "backend/batch.hpp"
#include "base/parallel.hpp"
#include "base/process.hpp"
#include "codegen/host_compiler.hpp"
#include "codegen/nvrtc.hpp"
#include "scan/runner.hpp"

namespace lyapscan {
namespace {

constexpr const char* kNoJob = "-";

// It caps the highest index, not the number of tasks.
std::size_t max_array_size() {
  constexpr std::size_t kSlurmDefault = 1001;
  if (!find_program("scontrol")) return kSlurmDefault;
  for (const auto& line : split_text(run_program({"scontrol", "show", "config"}).output, '\n')) {
    if (!line.starts_with("MaxArraySize")) continue;
    const std::size_t size = std::strtoul(line.c_str() + line.find('=') + 1, nullptr, 10);
    if (size == 0)
      fail("this cluster has job arrays switched off; run 'scan --shard I/N' in separate jobs");
    return size;
  }
  return kSlurmDefault;
}

// The shards of tasks that are waiting or running.
std::set<std::int64_t> shards_in_queue(const Submission& submission) {
  if (submission.array_job == kNoJob || !find_program("squeue")) return {};
  const Outcome queue = run_program({"squeue", "--noheader", "--array", "--format=%K",
                                     "--jobs=" + submission.array_job,
                                     "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED"});
  if (queue.status != 0 && queue.errors.find("Invalid job id") == std::string::npos)
    fail("squeue failed: {}", trim(queue.errors));
  std::set<std::int64_t> shards;
  for (const auto& line : split_text(queue.output, '\n')) {
    if (trim(line).empty()) continue;
    for (std::size_t i = std::strtoul(line.c_str(), nullptr, 10); i < submission.shards.size();
         i += submission.tasks) {
      shards.insert(submission.shards[i]);
    }
  }
  return shards;
}

std::string sbatch(const RunFolder& run, const char* name, const std::string& script,
                   const Strings& after) {
  write_file(run.path() / name, script);
  Strings words = {"sbatch", "--parsable", "--chdir=" + run.path().string()};
  // With afterok, one failed task would leave the merge pending for ever; this way it says what is
  // missing.
  if (!after.empty()) words.push_back("--dependency=afterany:" + join(after, ":"));
  words.push_back(run.path() / name);
  const Outcome outcome = run_program(words);
  const auto last = split_text(trim(outcome.output), '\n').back();
  auto id = last.substr(0, last.find_first_not_of("0123456789"));
  if (outcome.status != 0 || id.empty())
    fail("sbatch refused {}: {}", (run.path() / name).string(), trim(outcome.errors));
  return id;
}

// Nodes may have no compiler, and other processors than this one.
Strings compile_ahead(const Job& job, const RunFolder& run, const SubmitOptions& options) {
  if (job.command == "stability" || options.backend.name == "reference") return {};
  const KernelCache cache(KernelCache::default_folder(), run.path() / "kernels");
  const ModelSource model = generate_model(job.study.model, job.study.settings);
  const HostCompiler compiler(cache);
  std::vector<std::function<void()>> builds;
  std::vector passes = {Pass::kFast, Pass::kWide};
  if (model.size.flow && plan_of(job.study.settings).stiff_cells != kernel::StiffCells::kNone)
    passes.insert(passes.end(), {Pass::kImplicit, Pass::kImplicitWide});
  for (const Pass pass : passes) {
    for (const auto& isa : instruction_sets()) {
      if (options.backend.isa != "auto" && options.backend.isa != isa.name) continue;
      builds.emplace_back([&, pass, isa] { build_for_host(compiler, model, pass, isa); });
    }
    for (const int arch : options.gpu_architectures)
      builds.emplace_back([&, pass, arch] { build_for_device(model, pass, arch, cache); });
  }
  std::mutex mutex;
  std::set<std::string> warnings;
  constexpr int kPoliteThreads = 4;  // on a shared login node
  for_each_in_parallel(
      std::min(available_cpus(), kPoliteThreads), builds.size(),
      [&](int /*worker*/, std::size_t i) {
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
bool adopt(RunFolder& run, const Job& job, const SubmitOptions& options, bool busy) {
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

}  // namespace

Submitted submit(const Job& job, const Path& output, const SubmitOptions& options) {
  options.resources.check();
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
  const bool discard = adopt(run, job, options, !queued.empty());
  Submission& submission = result.submission = {kNoJob, kNoJob, {}, 1};
  const auto progress = run.progress(job);
  for (std::int64_t index = 0; index < run.shards; ++index) {
    if (progress[index].finished) continue;
    if (queued.count(index) == 0) submission.shards.push_back(index);
    result.queued += queued.count(index);
  }
  if (!submission.shards.empty()) {
    submission.tasks = std::min(submission.shards.size(), max_array_size());
    result.array_script = array_script(run, submission, options.resources, options.backend);
  }
  result.merge_script = merge_script(run, output, options.figure, options.resources, options.force);
  if (options.dry_run) return result;

  create_directories(run.path() / "logs");
  for (const auto& entry : std::filesystem::directory_iterator(run.path())) {
    if (discard && entry.path().filename().string().starts_with("shard-")) remove(entry.path());
  }
  for (const auto index : submission.shards)
    remove(run.shard(index));  // if it is there, it is damaged
  write_file(run.study(), study_text(job.study));
  run.save();
  result.warnings = compile_ahead(job, run, options);
  if (!run.submissions.empty() && run.submissions.back().merge_job != kNoJob &&
      find_program("scancel")) {
    run_program({"scancel", "--state=PENDING", run.submissions.back().merge_job});
  }
  if (!submission.shards.empty())
    awaited.push_back(submission.array_job = sbatch(run, "array.sh", result.array_script, {}));
  run.submissions.push_back(submission);
  run.save();
  run.submissions.back().merge_job = submission.merge_job =
      sbatch(run, "merge.sh", result.merge_script, awaited);
  run.save();
  return result;
}

}  // namespace lyapscan
