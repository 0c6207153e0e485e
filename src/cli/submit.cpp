#include "cluster/submit.hpp"

#include "analysis/jobs.hpp"
#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/figure.hpp"
#include "cli/json.hpp"
#include "cli/options.hpp"
#include "scan/merge.hpp"
#include "study/settings.hpp"

namespace lyapscan::cli {
namespace {

SubmitOptions submit_options_from(const Arguments& arguments) {
  constexpr double kMostCount = 1e6;
  const auto count = [&](const char* key) {
    return static_cast<int>(arguments.whole(key, 0, 1, kMostCount));
  };
  // As in Slurm's --array, 64%8 runs eight at a time.
  const Strings shards = split_text(arguments.text("shards"), '%');
  const auto part = [&](std::size_t k) {
    return static_cast<int>(parse_whole({shards[k], {"--shards"}}, "the value", 1, kMostCount));
  };
  SubmitOptions options = {
      shards[0].empty() ? 0 : part(0),
      {arguments.text("partition"), arguments.text("merge-partition"), arguments.text("account"),
       arguments.text("time"), arguments.text("mem"), arguments.text("clusters"),
       arguments.text("gpus"), count("cpus"), shards.size() > 1 ? part(1) : count("throttle"),
       arguments.all("setup"), arguments.all("sbatch")},
      {arguments.text("backend", "auto"), arguments.text("isa", "auto"), count("threads")},
      {},
      arguments.has("dry-run"),
      arguments.has("force"),
      arguments.text("plot")};
  options.resources.normalise();
  // The nodes' processors are not this one, so an instruction set is checked by name alone.
  parse_choice({options.backend.isa, {"--isa"}}, "the value", {"auto", "scalar", "avx2", "avx512"});
  BackendChoice{options.backend.name}.check();
  if (options.resources.gpus.empty()) return options;
  if (options.backend.name == "auto") options.backend.name = "cuda";
  for (const auto& arch :
       arguments.has("arch") ? arguments.all("arch") : Strings{"sm_80", "sm_90"}) {
    if (!arch.starts_with("sm_")) reject("--arch {}: write it as sm_80", arch);
    options.gpu_architectures.push_back(
        static_cast<int>(parse_whole({arch.substr(3), {"--arch"}}, "the number", 50, 999)));
  }
  return options;
}

int run_submit(const Arguments& arguments) {
  const SubmitOptions options = submit_options_from(arguments);
  const std::string command = arguments.text("command", "scan");
  const Job job = make_job(
      command, study_from(arguments, Axes::kUsed, command == "stability" ? "search" : "box"));
  refuse_csv(arguments, "the result of a cluster run");
  const std::string output = arguments.text("output");
  PlotOption(arguments, job.problem).check(exists(Path(output)));
  const Waiting waiting("compiling kernels for the nodes, and submitting the jobs");
  const Submitted done = submit(job, output, options);
  const Submission& jobs = done.submission;
  warn(done.warnings);
  if (arguments.has("json")) {
    print_json({{"folder", done.folder.string()},
                {"finished", done.finished},
                {"shards", jobs.shards},
                {"array_job", jobs.array_job},
                {"merge_job", jobs.merge_job},
                {"array_script", done.array_script},
                {"merge_script", done.merge_script}});
  } else if (done.finished) {
    print_out("{} already holds this result; nothing was submitted\n", output);
  } else if (options.dry_run) {
    print_text(done.array_script + "\n" + done.merge_script);
  } else {
    if (!jobs.shards.empty())
      print_out("job {}: shards {}\n", jobs.array_job, index_ranges(jobs.shards));
    if (done.queued > 0) print_out("{} shards are still in the queue\n", done.queued);
    print_out("job {}: the merge\nwatch it with: lyapscan info {}\n", jobs.merge_job,
              shell_word(output));
  }
  return 0;
}

}  // namespace

Command submit_command() {
  using enum Option::Count;
  return {
      "submit", "Run a job as a Slurm array and merge it; run it again to submit what is missing",
      "lyapscan submit vigilance-chaos -o chaos.h5 --shards 32 --cpus 8 --time 30",
      study_options() + axis_options() +
          output_options("The result; the run lives beside it in FILE.run", kRequired) +
          Options{
              {"--command", "scan|basins|stability|invasion", "What to compute (scan)"},
              {"--hold-time", "T", "Hold t at this value, as --time does in 'stability'"},
              {"--shards", "N", "The number of parts (16)"},
              {"--throttle", "N", "The most tasks to run at once"},
              {"--clusters", "NAMES", "Slurm's clusters"},
              {"--partition", "NAME", "Slurm's partition"},
              {"--merge-partition", "NAME",
               "That of the merge (the same; after GPUs, the default one)"},
              {"--account", "NAME", "Slurm's account"},
              {"--time", "LIMIT",
               "For each task, in Slurm's format; a task that needs more requeues itself"},
              {"--cpus-per-task,--cpus", "N", "CPUs for each task"},
              {"--gpus", "[TYPE:]N",
               "GPUs for each task, with four CPUs each unless --cpus is given"},
              {"--arch", "sm_XY",
               "A GPU architecture to compile for ahead; repeatable (sm_80 and sm_90)", kRepeated},
              {"--memory,--mem", "SIZE", "Memory for each task, as in 2G"},
              {"--setup", "LINE",
               "A shell line to run first, such as 'module load cuda'; repeatable", kRepeated},
              {"--sbatch", "OPTION", "Any other option, as in --sbatch=--qos=long; repeatable",
               kRepeated},
              {"--dry-run", "", "Print the scripts; write and submit nothing"}} +
          plot_option() + orbit_options() + start_options() + backend_options(),
      run_submit};
}

}  // namespace lyapscan::cli
