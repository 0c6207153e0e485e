#include <cmath>

#include "lyapscan/lyapscan.hpp"
#include "scan/runner.hpp"
#include "scan/trajectory.hpp"
#include "study/axes.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

Overrides overrides_of(const ScanOptions& options) {
  Overrides overrides;
  overrides.axes = options.axes;
  overrides.settings = options.settings;
  for (const auto& [key, value] : options.settings) {
    if (!index_of(setting_keys(), key))
      reject("unknown setting '{}'{}", key, did_you_mean(key, setting_keys()));
  }
  for (const auto& [name, value] : options.values)
    overrides.values.push_back(fmt::format("{}={}", name, value));
  return overrides;
}

BackendChoice choice_of(const ScanOptions& options) {
  return {options.backend, "auto", options.threads};
}

// The study with these points as its cells. With no columns, its one cell has its own values.
Study at_points(Study study, const Points& points) {
  study.axes.clear();
  study.labels = nullptr;
  study.layout = points.empty() ? Layout::kGrid : Layout::kTable;
  study.settings.follow = Follow::kNone;
  for (const auto& [name, values] : points) {
    if (values.empty() || values.size() != points[0].second.size()) {
      reject(
          "each column of the points needs the same number of values, and at least one, but {} has "
          "{}{}",
          name, values.size(),
          values.empty() ? ""
                         : fmt::format(" and {} has {}", points[0].first, points[0].second.size()));
    }
    if (std::ranges::count(study.axes, name, &Axis::name) > 0)
      reject("the points have {} twice", name);
    for (const double value : values) {
      if (!std::isfinite(value))
        reject("each value of {} must be a finite number, but one is {}", name, value);
    }
    study.axes.push_back(listed_axis(study.model, name, values));
  }
  check_cells(study);
  return study;
}

}  // namespace

Scanner::Scanner(const std::string& study, const ScanOptions& options)
    : Scanner(load_study(study, overrides_of(options)), choice_of(options)) {}

Scanner Scanner::from_text(const std::string& text, const ScanOptions& options) {
  return {fitted_study(Draft::parse(text, "study"), overrides_of(options)), choice_of(options)};
}

Dataset Scanner::scan(const Points& points, const OnProgress& progress) const {
  const Study& own = study();
  const Points one_point = {{own.model.state[0], {own.initial(0)}}};
  Job job = scan_job(!points.empty()    ? at_points(own, points)
                     : own.axes.empty() ? at_points(own, one_point)
                                        : own);
  const Scanner roomy = with_room_for(job.study);
  job.open = [&](const BackendChoice& /*choice*/) { return scan_backend(roomy, job.study); };
  ShareObserver observer(progress);
  return run_in_memory(job, {backend(study().settings)->info().name}, observer);
}

Trajectories Scanner::trajectories(const std::vector<double>& times, const Points& points,
                                   const OnProgress& progress) const {
  const Study cells = at_points(study(), points);
  const Grid grid(cells);
  Table inputs(static_cast<int>(cells.inputs.size()), grid.size());
  grid.fill(inputs, 0, 0, grid.size());
  return follow_trajectories(with_room_for(cells), inputs, times, progress);
}

struct Result::Impl {
  ResultFile file;

  [[nodiscard]] const ResultFile& having(const std::string& dataset) const {
    if (!index_of(file.datasets(), dataset))
      reject("the result has no '{}'{}", dataset, suggest(dataset, file.datasets()));
    return file;
  }
};

Result::Result(const std::filesystem::path& path)
    : impl_(std::make_shared<Impl>(Impl{ResultFile::open(path)})) {}

std::vector<std::string> Result::datasets() const { return impl_->file.datasets(); }

std::vector<std::size_t> Result::shape(const std::string& dataset) const {
  return impl_->having(dataset).shape(dataset);
}

std::vector<double> Result::read(const std::string& dataset) const {
  return impl_->having(dataset).read_whole(dataset);
}

std::vector<std::string> Result::meanings(const std::string& dataset) const {
  return impl_->having(dataset).flags(dataset);
}

std::string Result::attribute(const std::string& name) const { return impl_->file.text(name); }

Result scan(const std::string& study, const std::filesystem::path& output,
            const ScanOptions& options) {
  ShareObserver observer(options.on_progress);
  run_job(scan_job(load_study(study, overrides_of(options))), output,
          {choice_of(options), {}, options.force}, observer);
  return Result(output);
}

}  // namespace lyapscan
