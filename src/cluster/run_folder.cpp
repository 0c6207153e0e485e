#include "cluster/run_folder.hpp"

#include <algorithm>
#include <sstream>

#include "scan/journal.hpp"

namespace lyapscan {
namespace {

constexpr const char* kRecordName = "run.txt";
constexpr const char* kRecordMagic = "lyapscan-run-1";

// Reads every value, so that a damaged shard is found now and computed again.
bool is_whole(const Job& job, const Path& path, Shard shard, const Tiling& tiling) {
  try {
    const auto file = ResultFile::open(path);
    if (file.text("problem_hash") != job.problem || Shard::of(file) != shard ||
        file.integer("complete") != 1)
      return false;
    for (const std::size_t tile : shard.tiles(tiling))
      static_cast<void>(file.read(job.schema.fields, tiling[tile], job.schema.rows));
    return true;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

RunFolder::RunFolder(const Path& path)
    : path_(absolute(is_directory(path) ? path : Path(path.string() + ".run")).lexically_normal()) {
  const Path record = path_ / kRecordName;
  if (!std::filesystem::exists(record)) return;
  std::istringstream text(read_file(record));
  std::string magic;
  if (!(text >> magic >> command >> problem >> shards) || magic != kRecordMagic || shards < 1) {
    reject("{} is damaged; remove it, and submit again with the same number of shards",
           record.string());
  }
  for (std::string line; std::getline(text, line);) {
    std::istringstream words(line);
    Submission submission;
    if (!(words >> submission.array_job >> submission.merge_job >> submission.tasks) ||
        submission.tasks == 0)
      continue;
    for (std::int64_t index = 0; words >> index;) submission.shards.push_back(index);
    submissions.push_back(submission);
  }
}

void RunFolder::save() const {
  std::string text = fmt::format("{} {} {} {}\n", kRecordMagic, command, problem, shards);
  for (const auto& submission : submissions) {
    text += fmt::format("{} {} {}", submission.array_job, submission.merge_job, submission.tasks);
    for (const auto index : submission.shards) text += fmt::format(" {}", index);
    text += '\n';
  }
  write_file(path_ / kRecordName, text);
}

std::vector<Path> RunFolder::shard_files() const {
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(path_)) {
    if (entry.path().extension() == ".h5") files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end());
  return files;
}

std::vector<ShardProgress> RunFolder::progress(const Job& job) const {
  const Tiling tiling = job.tiling(shards);
  std::vector<ShardProgress> all(shards);
  for (std::int64_t index = 0; index < shards; ++index) {
    ShardProgress& each = all[index];
    for (const std::size_t tile : Shard{index, shards}.tiles(tiling))
      each.cells += tiling[tile].count;
    each.finished = is_whole(job, shard(index), {index, shards}, tiling);
    each.done =
        each.finished ? each.cells : std::min(each.cells, Journal::cells_done(shard(index)));
  }
  return all;
}

}  // namespace lyapscan
