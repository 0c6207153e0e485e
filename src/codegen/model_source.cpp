#include "codegen/model_source.hpp"

#include <bit>
#include <map>
#include <utility>

#include "base/limits.hpp"
#include "codegen/matrix_free_source.hpp"
#include "codegen/model_writer.hpp"
#include "codegen/taylor.hpp"
#include "expr/algebra.hpp"
#include "expr/derivative.hpp"
#include "model/cancellation.hpp"
#include "model/hybrid.hpp"
#include "model/noisy_step.hpp"
#include "model/pulses.hpp"

namespace lyapscan {
namespace {

// Expansion by minors, shared between rows. It skips zeros, so it is cheaper than elimination on
// small or sparse matrices; `budget` stops it on others.
class Minors {
 public:
  Minors(const std::vector<std::vector<Term>>& matrix, std::size_t budget)
      : matrix_(matrix), budget_(budget), reachable_(matrix.size() + 1) {
    for (std::size_t row = matrix.size(); row-- > 0;) {
      reachable_[row] = reachable_[row + 1];
      for (std::size_t column = 0; column < matrix.size(); ++column)
        reachable_[row] |= std::uint64_t{matrix[row][column].is(0) ? 0U : 1U} << column;
    }
  }

  std::optional<Term> determinant(std::uint64_t used_columns = 0) {
    const auto row = static_cast<std::size_t>(std::popcount(used_columns));
    Term total = matrix_[0][0].number(row == matrix_.size() ? 1 : 0);
    const bool has_empty_column =
        std::cmp_less(std::popcount(used_columns | reachable_[row]), matrix_.size());
    if (row == matrix_.size() || has_empty_column) return total;
    if (const auto known = known_.find(used_columns); known != known_.end()) return known->second;
    bool plus = false;
    for (std::size_t column = 0; column < matrix_.size(); ++column) {
      if ((used_columns >> column & 1) != 0) continue;
      plus = !plus;
      if (matrix_[row][column].is(0)) continue;
      if (++products_ > budget_) return std::nullopt;
      const auto minor = determinant(used_columns | std::uint64_t{1} << column);
      if (!minor) return std::nullopt;
      const Term product = matrix_[row][column] * *minor;
      total = plus ? total + product : total - product;
    }
    known_.emplace(used_columns, total);
    return total;
  }

 private:
  const std::vector<std::vector<Term>>& matrix_;
  std::size_t budget_;
  std::vector<std::uint64_t> reachable_;  // the columns with an entry in this row or a later one
  std::size_t products_ = 0;
  std::map<std::uint64_t, Term> known_;
};

class Generator : ModelWriter {
 public:
  explicit Generator(const Model& model, const NoisyStep* noise = nullptr)
      : ModelWriter(model),
        noise_(noise),
        switched_(find_switches(model, graph_)),
        hybrid_(build_hybrid_system(switched_, graph_)),
        equations_(hybrid_.field) {
    reserve_constants(noise != nullptr ? noise->reserved_constants() : modes());

    // `linearise` stores the entries that vary in `j`, for the tangent code.
    jacobian_.resize(n_);
    std::map<NodeId, int> slots;
    for (int column = 0; column < n_; ++column) {
      const auto slopes = differentiate(graph_, equations_, graph_.leaf(Op::kState, column));
      for (int row = 0; row < n_; ++row) {
        const Term slope(graph_, slopes[row]);
        if (slope.varies() && slots.try_emplace(slope.id(), entries_.size()).second)
          entries_.push_back(slope.id());
        jacobian_[row].push_back(slope.varies() ? leaf(Op::kEntry, slots[slope.id()]) : slope);
      }
    }
  }

  // `original` is the model itself, or the one of which this is a noisy step.
  ModelSource run(const Model& original, const Settings& settings) {
    watch_digits(original, settings.single());
    const std::string state = fmt::format("Array<T, {}>", n_);
    const std::string c = "const C& c";
    const std::string j = "const Array<T, kEntries>& j, " + c;
    const std::string at = fmt::format("const {}& x, {}, const T& t, RangeFlag<T>& flag", state, c);
    const std::string tangent = fmt::format("{}, const {}& v", j, state);
    const auto growth = volume();

    evaluate(equations_, state, at);
    const int operations = linearise(equations_, entries_, state, at);
    returning(state, "push", tangent, emitter_.varying(push()));
    returning(state, "push_normal", tangent, emitter_.varying(push_normal()));
    const auto volume_code = emitter_.varying(std::array{growth.value_or(number(0)).id()});
    function("T", "volume", j,
             volume_code.statements + "    return " + volume_code.values[0] + ";\n");
    tape("volume", volume_code);
    expand(state, j);
    angles(state, c);
    returning("Array<T, kObservables>", "observe", at,
              emitter_.varying(copied(model_.observables)));
    switching(hybrid_, at);
    jump("reset", at + ", const Array<T, kEvents>& v", hybrid_.reset);
    jump("project", at, hybrid_.projection);
    if (noise_ != nullptr) {
      noise(*noise_, state, at);
    } else {
      bound_on_step(model_.flow ? inverse_step_bound(switched_, graph_) : number(0).id(), at);
    }
    // A large model could have more fronts than its graph has room for.
    const bool may_be_steep =
        model_.flow && settings.adaptive() && operations < limits::kNodes / 100;
    const Term fronts =
        may_be_steep ? Term(graph_, inverse_step_bound_at_fronts(switched_, graph_)) : number(0);
    returning("Array<T, 1>", "inverse_step_bound_at_fronts", at,
              emitter_.varying(std::array{fronts.id()}));
    const auto in_time = model_.flow ? differentiate(graph_, equations_, leaf(Op::kTime, 0).id())
                                     : std::vector(n_, number(0).id());
    returning(state, "time_derivative", at, emitter_.varying(in_time));
    const bool smooth = model_.flow && settings.allows_taylor() && modes() == 0 &&
                        hybrid_.guards.empty() && !lost_digits_ &&
                        is_small({n_, operations, true}) && is_analytic(graph_, equations_);
    if (model_.flow) taylor_step(smooth, state, at, *growth);
    const std::size_t periods = noise_ != nullptr ? 0 : forcing();
    const int constants = prepare();

    if (settings.mixed()) trait("kMixed", true);
    trait("kFlow", model_.flow);
    trait("kAdaptive", model_.flow && settings.adaptive());
    trait("kHasVolume", growth.has_value());
    trait("kHasFronts", !fronts.is(0));
    ModelSource source =
        finish({constants, entries_.size(), operations, periods, n_, original.directions()},
               settings.single());
    source.size = {n_, operations, model_.flow};
    source.hybrid = modes() > 0;
    source.taylor = smooth;
    return source;
  }

 private:
  // Without the method its functions are empty.
  void taylor_step(bool wanted, const std::string& state, const std::string& at, Term trace) {
    const auto if_wanted = [&](std::vector<NodeId> nodes) {
      return wanted ? std::move(nodes) : std::vector<NodeId>();
    };
    const FlowSeries flow(graph_, if_wanted(equations_), if_wanted(entries_));
    for (const bool linear : {false, true}) {
      std::vector<NodeId> roots = flow.terms(linear);
      roots.push_back(flow.approach());
      auto code = emitter_.in_order(roots);
      for (std::size_t k = 0; k + 1 < roots.size(); ++k)
        code.statements += fmt::format("    j[{}] = {};\n", k, code.values[k]);
      function("T", linear ? "linear_series" : "series", at + ", const T& h, Array<T, kTerms>& j",
               code.statements + "    return " + code.values.back() + ";\n");
      tape(linear ? "linear_series" : "series", code, {0, static_cast<int>(roots.size()) - 1});
    }
    const auto tangent = [&](const char* name, const std::string& v, std::vector<NodeId> rates) {
      const auto terms = flow.of_tangent(if_wanted(std::move(rates)));
      returning(fmt::format("Array<T, {}>", terms.size()), name,
                "const Array<T, kTerms>& j, const C& c, " + v + "const T& h",
                emitter_.in_order(terms));
    };
    tangent("vector_series", "const " + state + "& v, ", push());
    tangent("normal_series", "const " + state + "& v, ", push_normal());
    tangent("volume_series", "", {trace.id()});
    trait("kOrder", wanted ? kTaylorOrder : 0);
    trait("kTangentOrder", kTangentOrder);
    trait("kTerms", flow.terms(true).size());
  }

  std::vector<NodeId> push() {
    std::vector<NodeId> image;
    for (const auto& row : jacobian_) {
      Term total = number(0);
      for (int k = 0; k < n_; ++k) total = total + row[k] * leaf(Op::kTangent, k);
      image.push_back(total.id());
    }
    return image;
  }

  // The normal of a plane in three dimensions moves by the cofactor matrix; in a flow, by its
  // derivative, trace - transpose.
  std::vector<NodeId> push_normal() {
    std::vector<NodeId> image(n_, number(0).id());
    if (n_ != 3) return image;
    const auto at = [&](int row, int column) { return jacobian_[row % 3][column % 3]; };
    for (int i = 0; i < 3; ++i) {
      Term total = number(0);
      for (int k = 0; k < 3; ++k) {
        Term entry = i == k ? at(i + 1, i + 1) + at(i + 2, i + 2) : -at(k, i);
        if (!model_.flow) {
          const Term first = at(i + 1, k + 1) * at(i + 2, k + 2);
          entry = first - at(i + 1, k + 2) * at(i + 2, k + 1);
        }
        total = total + entry * leaf(Op::kTangent, k);
      }
      image[i] = total.id();
    }
    return image;
  }

  // The determinant of a map's Jacobian, if it is cheap to write out; the trace of a flow's.
  std::optional<Term> volume() {
    if (!model_.flow) return Minors(jacobian_, std::min(n_ * n_ * n_, 2048) + 8).determinant();
    Term fixed = number(0);
    Term varying = number(0);
    for (int i = 0; i < n_; ++i) {
      Term& part = jacobian_[i][i].varies() ? varying : fixed;
      part = part + jacobian_[i][i];
    }
    return fixed + varying;
  }

  // Writes a function that puts `roots` into the columns of `m`. Most of them may be zero.
  void filling(const std::string& name, const std::string& parameters, std::vector<NodeId> roots) {
    for (NodeId& root : roots) root = Term(graph_, root).is(0) ? number(0).id() : root;  // never -0
    auto code = emitter_.varying(roots);
    code.statements += fmt::format(
        "    LYAPSCAN_UNROLL for (int i = 0; i < {0}; ++i) m[i / {1}][i % {1}] = T(0);\n",
        roots.size(), n_);
    for (std::size_t k = 0; k < roots.size(); ++k) {
      if (!Term(graph_, roots[k]).is(0))
        code.statements += fmt::format("    m[{}][{}] = {};\n", k / n_, k % n_, code.values[k]);
    }
    tape(name, code);
    const std::string place = fmt::format("entry_of<{}>(m, @)", n_);
    function("void", name, parameters,
             loops_for(code.statements, place, place).value_or(code.statements));
  }

  void expand(const std::string& state, const std::string& parameters) {
    std::vector<NodeId> roots;
    for (int column = 0; column < n_; ++column) {
      for (const auto& row : jacobian_) roots.push_back(row[column].id());
    }
    filling("expand", fmt::format("{}, Array<{}, {}>& m", parameters, state, n_), roots);
  }

  // The state that a jump leads to, its derivative in time, and the columns of its Jacobian.
  void jump(const std::string& name, const std::string& parameters,
            const std::vector<NodeId>& state) {
    std::vector<NodeId> roots = state;
    for (int k = -1; k < n_ && modes() > 0; ++k) {
      const Term variable = k < 0 ? leaf(Op::kTime, 0) : leaf(Op::kState, k);
      std::ranges::copy(differentiate(graph_, state, variable.id()), std::back_inserter(roots));
    }
    filling(name, fmt::format("{}, Array<Array<T, {}>, {}>& m", parameters, n_, n_ + 2), roots);
  }

  [[nodiscard]] int modes() const { return static_cast<int>(hybrid_.settled.size()); }

  const NoisyStep* noise_;
  SwitchedModel switched_;
  HybridSystem hybrid_;
  std::vector<NodeId> equations_, entries_;
  std::vector<std::vector<Term>> jacobian_;
};

}  // namespace

bool is_small(kernel::ModelSize size) {
  constexpr int kVariables = 8;
  constexpr int kOperations = 600;
  if (size.matrix_free) return size.dimension <= 3 && size.operations <= 3 * kOperations;
  return size.dimension <= (size.flow ? kVariables / 2 : kVariables) &&
         size.operations <= (size.flow ? kOperations / 3 : kOperations);
}

ModelSource generate_model(const Model& written, const Settings& settings) {
  const Model model = without_cancellation(written);
  const auto step = model.noise.counts() ? std::optional(noisy_step(model)) : std::nullopt;
  const NoisyStep* const noise = step ? &*step : nullptr;
  if (model.is_matrix_free()) return generate_matrix_free_model(model, settings, noise);
  return Generator(step ? step->map : model, noise).run(model, settings);
}

}  // namespace lyapscan
