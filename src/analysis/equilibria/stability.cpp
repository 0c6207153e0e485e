#include "analysis/equilibria/stability.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/roots.hpp"
#include "base/embedded.hpp"
#include "base/random.hpp"

namespace lyapscan {
namespace {

struct StabilityRows {
  int n, listed;
  int count = 0, stability = 1, type = 2, rate = type + listed, state = rate + listed,
      total = state + listed * n;
};

// A full search is too slow for every cell. It is made at every few points of the first axis, and a
// cell starts from the roots at the two beside it and from a fresh guess, so its result still
// depends on the problem alone. Listed values may be far apart, so each gets a search of its own.
class CellSolver {
 public:
  explicit CellSolver(const Equations& equations)
      : study_(equations.study()),
        equations_(equations),
        finder_(equations_),
        faces_(finder_.faces(true)),
        along_(axis_values(study_.axes[0])),
        spacing_(std::clamp<std::size_t>(along_.size() / 20, 1, 40)) {}

  std::vector<Equilibrium> solve(const std::vector<double>& inputs) {
    const std::size_t index = search_beside(inputs);
    equations_.set_parameters(inputs);
    std::vector<Equilibrium> found;
    for (std::size_t f = 0; f < faces_.size(); ++f) {
      roots_.clear();
      for (const auto& anchor : anchors_) {
        for (const auto& guess : anchor.roots[f]) finder_.try_start(guess, faces_[f], 1, roots_);
      }
      finder_.try_start(finder_.start(index, faces_[f]), faces_[f], 1, roots_);
      for (const auto& root : roots_) {
        auto equilibrium = finder_.admits(root, faces_[f]) && is_interior(root)
                               ? describe_equilibrium(equations_, root)
                               : std::nullopt;
        if (equilibrium) found.push_back(std::move(*equilibrium));
      }
    }
    std::sort(found.begin(), found.end(), [](const Equilibrium& a, const Equilibrium& b) {
      return std::lexicographical_compare(a.state.begin(), a.state.end(), b.state.begin(),
                                          b.state.end());
    });
    return found;
  }

 private:
  struct Anchor {
    std::vector<double> inputs;
    std::vector<std::vector<VectorXd>> roots;  // by face
  };

  [[nodiscard]] bool is_interior(const VectorXd& x) const {
    for (int i = 0; i < x.size(); ++i) {
      if (study_.model.positive[i] && !(x[i] > 0)) return false;
    }
    return true;
  }

  // Fills the anchors, and returns the cell's place on the first axis.
  std::size_t search_beside(const std::vector<double>& inputs) {
    const Axis& axis = study_.axes[0];
    if (axis.listed) {
      search_at(inputs, anchors_[0]);
      anchors_[1] = {{}, decltype(Anchor::roots)(faces_.size())};
      return 0;
    }
    const auto before = [&](double a, double b) { return axis.from < axis.to ? a < b : a > b; };
    const std::size_t index =
        std::lower_bound(along_.begin(), along_.end(), inputs[axis.input], before) - along_.begin();
    const std::size_t left = index / spacing_ * spacing_;
    std::vector<double> at = inputs;
    at[axis.input] = along_[left];
    if (anchors_[1].inputs == at) std::swap(anchors_[0], anchors_[1]);
    search_at(at, anchors_[0]);
    at[axis.input] = along_[std::min(left + spacing_, along_.size() - 1)];
    search_at(at, anchors_[1]);
    return index;
  }

  void search_at(const std::vector<double>& inputs, Anchor& anchor) {
    if (anchor.inputs == inputs) return;
    equations_.set_parameters(inputs);
    anchor = {inputs, {}};
    for (const Face face : faces_)
      anchor.roots.push_back(finder_.search(face, 1, 16 * equations_.dimension()));
  }

  const Study& study_;
  Equations equations_;
  RootFinder finder_;
  std::vector<Face> faces_;
  std::vector<double> along_;
  std::size_t spacing_;
  std::array<Anchor, 2> anchors_;
  std::vector<VectorXd> roots_;
};

class StabilityBackend : public Backend {
 public:
  StabilityBackend(Study study, StabilityRows rows, int threads)
      : study_(std::move(study)), rows_(rows) {
    const Equations equations(study_);
    for (int i = 0; i < threads; ++i) solvers_.push_back(std::make_unique<CellSolver>(equations));
  }

  [[nodiscard]] Info info() const override {
    constexpr std::size_t kBatchCells = 4096;
    return {"cpu", fmt::format("{} thread{}", solvers_.size(), solvers_.size() == 1 ? "" : "s"),
            static_cast<int>(solvers_.size()), kBatchCells};
  }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    Table results(rows_.total, inputs.columns());
    std::fill(&results(rows_.rate, 0), results.values().data() + results.values().size(), NAN);
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      if (cell % 16 == 0)
        progress(static_cast<double>(cell) / static_cast<double>(inputs.columns()));
      const auto found = solvers_[worker]->solve(inputs.column(cell));
      results(rows_.count, cell) = static_cast<double>(found.size());
      double least = INFINITY;
      for (int k = 0; k < std::ssize(found); ++k) {
        const auto& values = found[k].eigenvalues;
        const double rate = values.empty() ? 0 : growth_rate(values[0], study_.model.flow);
        if (rate < least) results(rows_.stability, cell) = static_cast<int>(found[k].type);
        least = std::min(least, rate);
        if (k >= rows_.listed) continue;
        results(rows_.type + k, cell) = static_cast<int>(found[k].type);
        results(rows_.rate + k, cell) = rate;
        results.set_column(cell, values_of(found[k].state), rows_.state + k * rows_.n);
      }
    }
    return results;
  }

 private:
  Study study_;
  StabilityRows rows_;
  std::vector<std::unique_ptr<CellSolver>> solvers_;
};

// Room for as many as sampled cells have, and for a pair born in between.
int equilibria_to_list(const Study& study) {
  constexpr std::size_t kSamples = 48;
  constexpr std::size_t kMost = 64;
  const Grid grid(study);
  const Equations equations(study);
  CellSolver solver(equations);
  std::size_t most = 0;
  for (std::size_t k = 0; k < kSamples; ++k)
    most = std::max(most, solver.solve(grid.inputs(mix(0, k) % grid.size())).size());
  return static_cast<int>(std::min(most + 2, kMost));
}

}  // namespace

void require_parameter_axes(const Study& study, const std::string& command) {
  if (study.axes.empty())
    reject("{} needs at least one axis; give --axis name=from:to:points", command);
  for (const auto& axis : study.axes) {
    if (index_of(study.model.state, axis.name))
      reject("{} needs axes that are parameters, but {} is a state variable", command, axis.name);
  }
}

Job stability_job(const Study& given) {
  constexpr double kCellCost = 1e5;
  require_parameter_axes(given, "stability");
  Study study = given;
  study.settings.follow = Follow::kNone;
  const StabilityRows rows = {study.model.dimension(), equilibria_to_list(study)};
  const Strings& types = equilibrium_type_names();
  Job job(
      "stability", study,
      {Grid(study).axes(),
       {Dimension::counting("equilibrium", rows.listed), {"state", {}, study.model.state}},
       {{"interior_count", "number of interior equilibria", rows.count, {}, Storage::kInteger},
        {"stability",
         "type of the most stable interior equilibrium",
         rows.stability,
         {},
         Storage::kByte,
         types},
        {"equilibrium_type", "type", rows.type, {"equilibrium"}, Storage::kByte, types},
        {"equilibrium_rate", "growth rate of the leading eigenvalue", rows.rate, {"equilibrium"}},
        {"equilibrium_state", "coordinates", rows.state, {"equilibrium", "state"}}},
       rows.total},
      kCellCost);
  job.numerics = [rows](const BackendChoice& /*choice*/) {
    return fmt::format("newton 2 {} {}", program_version(), rows.listed);
  };
  job.open = [study, rows](const BackendChoice& choice) -> std::unique_ptr<Backend> {
    if (choice.name == "cuda") reject("stability runs on the CPU; leave out --backend cuda");
    return std::make_unique<StabilityBackend>(study, rows, choice.thread_count());
  };
  return job;
}

}  // namespace lyapscan
