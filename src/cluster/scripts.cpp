#include "cluster/scripts.hpp"

#include "base/process.hpp"

namespace lyapscan {
namespace {

Script script_in_folder(const RunFolder& run, Strings options, const Strings& more,
                        const std::string& log) {
  // Slurm would read % and \ in the folder's name as patterns, so there the shell opens the log.
  const bool slurm_logs = run.path().string().find_first_of("%\\") == std::string::npos;
  options.push_back("--output=" + (slurm_logs ? "logs/" + log + ".log" : "/dev/null"));
  options.emplace_back("--open-mode=append");
  options.insert(options.end(), more.begin(), more.end());
  return {options, fmt::format("\ncd -- {} || exit 1\n{}", shell_word(run.path()),
                               slurm_logs ? "" : "exec >>\"logs/job-$SLURM_JOB_ID.log\" 2>&1\n")};
}

// The run's copy of the program must still find what was installed beside the original.
std::string set_up(const RunFolder& run, const Resources& resources) {
  // A job that is submitted from inside an allocation inherits this variable, which Slurm then sets
  // to 1 even if the job has a whole node. SLURM_CPUS_ON_NODE holds the true number.
  std::string text = resources.sets_cpus() ? "" : "unset SLURM_CPUS_PER_TASK\n";
  for (const auto& line : resources.setup) text += line + "\n";
  text += fmt::format("cd -- {} || exit 1\n", shell_word(run.path()));
  text += fmt::format("export LYAPSCAN_CACHE=\"$PWD/kernels\" LYAPSCAN_HOME={}\n",
                      shell_word(program_home()));
  if (const auto python = environment("LYAPSCAN_PYTHON"))
    text +=
        fmt::format("[[ -v LYAPSCAN_PYTHON ]] || export LYAPSCAN_PYTHON={}\n", shell_word(*python));
  return text + fmt::format("lyapscan={}\n", shell_word(run.program()));
}

// Shortly before the time limit the work stops, which keeps the finished tiles, and the task goes
// back into the queue. The work has a process group of its own, so that this reaches its set-up
// too.
constexpr const char* kRequeueing = R"(
saved() { for shard in "${own[@]}"; do stat -c '%n %s' "shard-$shard".h5{,.journal} 2>/dev/null; done; }
requeue() {
  kill -TERM -- "-$work"
  wait "$work"
  local status=$? tries=logs/set-ups-${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  if (( status == 0 )); then
    exit 0
  elif (( status == 143 )); then
    echo >>"$tries"
    (( $(wc -l <"$tries") <= 3 )) || { echo "error: --setup keeps taking all the time; raise --time"; exit 1; }
  elif [[ $(saved) == "$before" ]]; then
    echo "error: no tile was finished within the time limit, so requeueing would not help; raise --time"
    exit 1
  fi
  if (( ${SLURM_RESTART_COUNT:-0} < 100 )); then
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
  fi
  exit 1
}
before=$(saved)
set -m
work &
work=$!
set +m
trap requeue USR1
trap 'kill -TERM -- "-$work"; wait "$work"; exit 1' TERM INT HUP
wait "$work"
)";

}  // namespace

std::string Script::text() const {
  std::string lines = "#!/bin/bash\n";
  for (const auto& option : options) lines += "#SBATCH " + option + "\n";
  return lines + body;
}

Strings Script::command_line() const {
  Strings words;
  for (const auto& option : options)
    std::ranges::copy(words_of_option(option), std::back_inserter(words));
  return words;
}

std::string shell_word(const std::string& text) {
  if (!text.empty() && is_plain_word(text)) return text;
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

Script array_script(const RunFolder& run, const Submission& submission, const Resources& resources,
                    const BackendChoice& backend) {
  Strings shards;
  for (const auto index : submission.shards) shards.push_back(std::to_string(index));
  std::string options = "--backend " + backend.name;
  if (backend.isa != "auto") options += " --isa " + backend.isa;
  if (backend.threads > 0) options += fmt::format(" --threads {}", backend.threads);
  const auto array =
      fmt::format("--array=0-{}{}", submission.tasks - 1,
                  resources.throttle > 0 ? fmt::format("%{}", resources.throttle) : "");
  Script script =
      script_in_folder(run, {"--job-name=lyapscan", array, "--requeue", "--signal=B:USR1@30"},
                       resources.task_options(), "task-%A_%a");
  script.body += fmt::format(R"(
shards=({})
own=()
for (( i = SLURM_ARRAY_TASK_ID; i < ${{#shards[@]}}; i += {} )); do own+=("${{shards[i]}}"); done

work() {{
{}trap 'exit 1' TERM
for shard in "${{own[@]}}"; do
  "$lyapscan" {} study.toml {} --shard "$shard/{}" -o "shard-$shard.h5" || exit 1
done
}}
{})",
                             join(shards, " "), submission.tasks, set_up(run, resources),
                             run.command, options, run.shards, kRequeueing);
  return script;
}

Script merge_script(const RunFolder& run, const Path& output, const Path& figure,
                    const Resources& resources, bool force) {
  const auto word = [](const Path& path) { return shell_word(absolute(path).lexically_normal()); };
  Script script =
      script_in_folder(run, {"--job-name=lyapscan-merge"}, resources.merge_options(), "merge-%j");
  script.body +=
      set_up(run, resources) + fmt::format("\nexec \"$lyapscan\" merge . -o {}{}{}\n", word(output),
                                           figure.empty() ? "" : " --plot " + word(figure),
                                           force ? " --force" : "");
  return script;
}

}  // namespace lyapscan
