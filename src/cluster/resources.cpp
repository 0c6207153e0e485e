#include "cluster/resources.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "study/settings.hpp"

namespace lyapscan {
namespace {

bool starts_with_any(const std::string& option, const Strings& starts) {
  return std::ranges::any_of(starts,
                             [&](const std::string& start) { return option.starts_with(start); });
}

// Of "--name=value", "--name value" or "-Xvalue".
std::string value_of_option(const std::string& option) {
  const auto start = option.starts_with("--") ? option.find_first_of("= ") : 1;
  return start >= option.size() - 1 ? "" : std::string(trim(option.substr(start + 1)));
}

void add_option(Strings& options, const char* name, const std::string& value) {
  if (!value.empty()) options.push_back(fmt::format("--{}={}", name, value));
}

const Strings kGpuOptions = {"--gres", "--gpu", "-G"};

}  // namespace

bool is_plain_word(const std::string& text) {
  return std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-+=.,:/@").find(static_cast<char>(c)) != std::string::npos;
  });
}

Strings words_of_option(const std::string& option) {
  if (option.find_first_of("\"'\\#") != std::string::npos) return {};
  Strings words = split_text(option, ' ');
  std::erase(words, "");
  return words;
}

void Resources::normalise() {
  Strings others;
  for (const auto& option : sbatch) {
    if (!option.starts_with('-') || option.find_first_of("\r\n") != std::string::npos)
      reject("--sbatch takes one option of sbatch on one line, as in --sbatch=--qos=long");
    if (starts_with_any(option, {"--clusters", "--cluster=", "-M"})) {
      clusters = value_of_option(option);
    } else if (starts_with_any(option, {"--array", "-a"}) &&
               option.find('%') != std::string::npos) {
      throttle = static_cast<int>(parse_whole(
          {option.substr(option.find('%') + 1), {"--sbatch " + option}}, "the throttle", 1, 1e6));
    } else if (starts_with_any(option, {"--array", "-a", "--chdir", "-D", "--wrap"})) {
      reject("--sbatch cannot set {}, which submit needs for itself",
             option.substr(0, option.find_first_of("= ")));
    } else {
      others.push_back(option);
    }
  }
  sbatch = others;
  if (clusters.empty())
    clusters = environment("SBATCH_CLUSTERS").value_or(environment("SLURM_CLUSTERS").value_or(""));
  for (const auto& [option, value] : {std::pair{"--partition", partition},
                                      {"--merge-partition", merge_partition},
                                      {"--account", account},
                                      {"--time", time},
                                      {"--mem", memory},
                                      {"--clusters", clusters},
                                      {"--gpus", gpus}}) {
    if (!is_plain_word(value))
      reject("{} cannot be '{}': it may hold only letters, digits and _-+=.,:/@", option, value);
  }
  if (gpus.empty()) return;
  const auto count = parse_whole({gpus.substr(gpus.rfind(':') + 1), {"--gpus"}},
                                 "the count, as in 2 or a100:2,", 0, 1e6);
  if (count == 0) gpus.clear();
  // The GPU's last cells, and its kernels, are work for the CPU.
  constexpr int kCpusPerGpu = 4;
  if (!sets_cpus()) cpus = kCpusPerGpu * static_cast<int>(count);
}

bool Resources::sets_cpus() const {
  return cpus > 0 || std::ranges::any_of(sbatch, [](const std::string& option) {
           return starts_with_any(option, {"--cpus-per", "-c"});
         });
}

bool Resources::wants_gpus() const {
  const auto names_gpus = [](const std::string& option) {
    return starts_with_any(option, kGpuOptions) &&
           (!option.starts_with("--gres") || option.find("gpu") != std::string::npos);
  };
  return !gpus.empty() || std::ranges::any_of(sbatch, names_gpus);
}

Strings Resources::task_options() const {
  Strings options;
  add_option(options, "cpus-per-task", cpus > 0 ? std::to_string(cpus) : "");
  add_option(options, "gres", gpus.empty() ? "" : "gpu:" + gpus);
  add_option(options, "mem", memory);
  add_option(options, "partition", partition);
  add_option(options, "account", account);
  add_option(options, "time", time);
  add_option(options, "clusters", clusters);
  options.insert(options.end(), sbatch.begin(), sbatch.end());
  return options;
}

Strings Resources::merge_options() const {
  Resources merge = *this;
  merge.cpus = 0;
  merge.gpus.clear();
  // A partition of GPUs often refuses a job that wants none.
  const bool elsewhere = wants_gpus() || !merge_partition.empty();
  if (elsewhere) merge.partition = merge_partition;
  std::erase_if(merge.sbatch, [&](const std::string& option) {
    return starts_with_any(option, kGpuOptions) || starts_with_any(option, {"--dep", "-d"}) ||
           option.find("-per-gpu") != std::string::npos ||
           (elsewhere &&
            starts_with_any(option, {"--part", "-p", "--constraint", "-C", "--nodelist", "-w"}));
  });
  return merge.task_options();
}

Strings Resources::variables_to_unset_for_merge() const {
  Strings names = {"SBATCH_ARRAY_INX",     "SBATCH_GRES",          "SBATCH_GPUS",
                   "SBATCH_GPUS_PER_NODE", "SBATCH_GPUS_PER_TASK", "SBATCH_CPUS_PER_GPU",
                   "SBATCH_MEM_PER_GPU"};
  if (wants_gpus() && partition.empty())
    names.insert(names.end(), {"SBATCH_PARTITION", "SBATCH_CONSTRAINT"});
  return names;
}

}  // namespace lyapscan
