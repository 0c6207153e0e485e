#include "cluster/scripts.hpp"

#include <algorithm>

#include "base/process.hpp"

namespace lyapscan {
namespace {

bool is_plain(const std::string& text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-+=.,:/@").find(static_cast<char>(c)) != std::string::npos;
  });
}

std::string directive(const char* name, const std::string& value) {
  return value.empty() || value == "0" ? "" : fmt::format("#SBATCH --{}={}\n", name, value);
}

// From the options that both jobs share to the end of the set-up.
std::string preamble(const RunFolder& run, const Resources& resources, const Strings& extra,
                     const std::string& log) {
  // Slurm would read % and \ in the folder's name as patterns, so there the shell opens the log.
  const bool slurm_logs = run.path().string().find_first_of("%\\") == std::string::npos;
  std::string text = directive("output", slurm_logs ? "logs/" + log + ".log" : "/dev/null") +
                     "#SBATCH --open-mode=append\n" + directive("partition", resources.partition) +
                     directive("account", resources.account) + directive("time", resources.time);
  for (const auto& option : extra) text += "#SBATCH " + option + "\n";
  text += fmt::format("\ncd -- {} || exit 1\n", shell_word(run.path()));
  if (!slurm_logs) text += "exec >>\"logs/job-$SLURM_JOB_ID.log\" 2>&1\n";
  for (const auto& line : resources.setup) text += line + "\n";
  return text + fmt::format("export LYAPSCAN_CACHE=\"$PWD/kernels\"\nlyapscan={}\n",
                            shell_word(own_program()));
}

}  // namespace

void Resources::check() const {
  for (const auto& [option, value] : {std::pair{"--partition", partition},
                                      {"--account", account},
                                      {"--time", time},
                                      {"--mem", memory}}) {
    if (!is_plain(value))
      reject("{} cannot be '{}': it may hold only letters, digits and _-+=.,:/@", option, value);
  }
  for (const auto& option : sbatch) {
    if (!option.starts_with('-') || option.find_first_of("\r\n") != std::string::npos) {
      reject("--sbatch takes one option of sbatch on one line, as in --sbatch=--qos=long");
    }
    for (const char* own : {"--array", "-a", "--chdir", "-D", "--wrap"}) {
      if (option.starts_with(own))
        reject("--sbatch cannot set {}, which submit needs for itself", own);
    }
  }
}

std::string shell_word(const std::string& text) {
  if (!text.empty() && is_plain(text)) return text;
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

std::string array_script(const RunFolder& run, const Submission& submission,
                         const Resources& resources, const BackendChoice& backend) {
  Strings shards;
  for (const auto index : submission.shards) shards.push_back(std::to_string(index));
  std::string options = "--backend " + backend.name;
  if (backend.isa != "auto") options += " --isa " + backend.isa;
  if (backend.threads > 0) options += fmt::format(" --threads {}", backend.threads);
  return "#!/bin/bash\n#SBATCH --job-name=lyapscan\n" +
         directive("array", fmt::format("0-{}", submission.tasks - 1)) +
         "#SBATCH --requeue\n#SBATCH --signal=B:USR1@30\n" +
         directive("cpus-per-task", std::to_string(resources.cpus)) +
         directive("gres", resources.gpus > 0 ? fmt::format("gpu:{}", resources.gpus) : "") +
         directive("mem", resources.memory) +
         preamble(run, resources, resources.sbatch, "task-%A_%a") +
         fmt::format(R"(
# Shortly before the time limit: stop, which keeps the finished tiles, and go back into the queue.
requeue() {{
  kill -TERM "$child"
  wait "$child"
  if (( ${{SLURM_RESTART_COUNT:-0}} < 100 )); then
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"
  fi
  exit 1
}}
trap requeue USR1

shards=({})
for (( i = SLURM_ARRAY_TASK_ID; i < ${{#shards[@]}}; i += {} )); do
  "$lyapscan" {} study.toml {} --shard "${{shards[i]}}/{}" -o "shard-${{shards[i]}}.h5" &
  child=$!
  wait "$child" || exit
done
)",
                     join(shards, " "), submission.tasks, run.command, options, run.shards);
}

std::string merge_script(const RunFolder& run, const Path& output, const Path& figure,
                         const Resources& resources, bool force) {
  const auto word = [](const Path& path) { return shell_word(absolute(path).lexically_normal()); };
  Strings extra = resources.sbatch;
  std::erase_if(extra, [](const std::string& option) {
    return option.starts_with("--gres") || option.starts_with("--gpu") ||
           option.starts_with("-G") || option.starts_with("--dep");
  });
  return "#!/bin/bash\n#SBATCH --job-name=lyapscan-merge\n" +
         preamble(run, resources, extra, "merge-%j") +
         fmt::format("\nexec \"$lyapscan\" merge . -o {}{}{}\n", word(output),
                     figure.empty() ? "" : " --plot " + word(figure), force ? " --force" : "");
}

}  // namespace lyapscan
