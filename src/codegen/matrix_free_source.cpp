#include "codegen/matrix_free_source.hpp"

#include <algorithm>
#include <bit>

#include "base/limits.hpp"
#include "codegen/model_writer.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"
#include "model/hybrid.hpp"
#include "model/pulses.hpp"

namespace lyapscan {
namespace {

using Nodes = std::vector<NodeId>;

class MatrixFreeGenerator : ModelWriter {
 public:
  // `stepped` has the equations of one step or one stage, with their delayed terms.
  MatrixFreeGenerator(const Model& stepped, const NoisyStep* noise)
      : ModelWriter(stepped),
        noise_(noise),
        terms_(stepped.delays.count()),
        switched_(with_present_at_zero_delay(find_switches(stepped, graph_))),
        hybrid_(build_hybrid_system(switched_, graph_, terms_)),
        continuous_(noise != nullptr ? noise->continuous : stepped.flow),
        readings_(noise != nullptr && continuous_ ? NoisyStep::kReadings
                  : hybrid_.guards.empty()        ? 1
                                                  : 2) {
    reserve_constants(noise != nullptr ? noise->reserved_constants() : modes());
  }

  ModelSource run(const Model& original, int points) {
    const int vectors = original.directions();
    const std::string state = fmt::format("Array<T, {}>", n_), c = "const C& c";
    const std::string then = ", const T& t, RangeFlag<T>& flag";
    const std::string extended = fmt::format("const Array<T, {}>& ", inputs());
    const std::string at = extended + "x, " + c + then;

    const auto image = tangent_step(hybrid_.field);
    watch_digits(original, false);
    evaluate(hybrid_.field, state, at);
    const int of_state = linearise(hybrid_.field, entries_, state, at);
    const auto push = emitter_.varying(image);
    returning(state, "push", "const Array<T, kEntries>& j, " + c + ", " + extended + "v", push);
    angles(state, c);
    returning("Array<T, kObservables>", "observe", "const " + state + "& x, " + c + then,
              emitter_.varying(copied(model_.observables)));
    delays(c, then);
    if (noise_ != nullptr) {
      noise(*noise_, state, at);
    } else if (model_.flow) {
      bound_on_step(inverse_step_bound(switched_, graph_), at);
      switching(hybrid_, at);
      jump(at);
    }
    const std::size_t periods = noise_ != nullptr ? 0 : forcing();
    const int constants = prepare();

    const int operations = step_cost(of_state, push.operations, vectors);
    trait("kMatrixFree", true);
    if (noise_ == nullptr) trait("kContinuous", continuous_);
    trait("kReadings", readings_);
    trait("kHistory", points);
    ModelSource source = finish(
        {constants, entries_.size(), operations, periods, original.exponents, vectors}, false);
    source.size = {n_, operations, false, true};
    source.continuous = continuous_;
    source.shares_by_delay = terms_ > 0 && !continuous_;
    return source;
  }

 private:
  // At a delay of 0 a switch on the term is one on the variable. An event then moves it at once,
  // and the orbit can slide on it.
  SwitchedModel with_present_at_zero_delay(SwitchedModel switched) {
    constexpr double kNone = 1e-10;  // as a share of the time, which covers the stepper's instant
    Replacements terms;
    for (int j = 0; j < model_.delays.count(); ++j) {
      const Delays::Term& term = model_.delays.terms[j];
      const Term lag(graph_, copied(std::array{term.lag})[0]), delayed = leaf(Op::kState, n_ + j);
      if (lag.is_constant() && lag.value() > 0) continue;
      const Term is_none = lag.apply(Op::kLessEqual, kNone * leaf(Op::kTime, 0));
      terms[delayed.id()] = choose(is_none, leaf(Op::kState, term.variable), delayed).id();
    }
    for (Switch& each : switched.switches)
      each.argument = substitute(graph_, std::array{each.argument}, terms)[0];
    return switched;
  }

  [[nodiscard]] int inputs() const { return n_ + readings_ * terms_; }
  [[nodiscard]] int modes() const { return static_cast<int>(hybrid_.settled.size()); }

  // Roughly, in multiply-adds. The vectors are kept apart over a past of some dozens of points.
  [[nodiscard]] int step_cost(int of_state, int of_vector, int vectors) const {
    const int stages = model_.flow ? 6 : 1, spacing = continuous_ ? 16 : 1;
    const auto places = static_cast<int>(model_.delays.variables().size());
    return stages * (of_state + vectors * (of_vector + 4 * n_ + 6 * terms_)) +
           2 * vectors * vectors * (n_ + (continuous_ ? 256 : 64) * places) / spacing;
  }

  // What does not depend on the vector is computed once, and handed on as an entry.
  Nodes tangent_step(const Nodes& equations) {
    Replacements along;
    for (int i = 0; i < inputs(); ++i) along[leaf(Op::kState, i).id()] = leaf(Op::kTangent, i).id();
    const auto slopes = differentiate_along(graph_, equations, along);
    Replacements linear = {{kNoNode, kNoNode}}, slots;
    const auto handed = [&](NodeId id) {
      if (linear.contains(id)) return linear[id];
      if (!graph_[id].varies()) return id;
      if (!slots.contains(id)) {
        slots[id] = leaf(Op::kEntry, static_cast<int>(entries_.size())).id();
        entries_.push_back(id);
      }
      return slots[id];
    };
    for (const NodeId id : graph_.needed_for(slopes)) {
      const Node node = graph_[id];
      if (node.op == Op::kTangent) linear[id] = id;
      if (std::ranges::none_of(node.arguments(),
                               [&](NodeId each) { return linear.contains(each); }))
        continue;
      const std::array args = {handed(node.args[0]), handed(node.args[1]), handed(node.args[2])};
      linear[id] = graph_.make(node.op, args[0], args[1], args[2]);
    }
    Nodes image(slopes.size());
    std::ranges::transform(slopes, image.begin(), handed);
    return image;
  }

  // The resets and the projection as one function, with its derivative along one direction. Its
  // arguments are those that kernels/steppers/matrix_free/jumps.hpp describes.
  void jump(const std::string& at) {
    const int events = static_cast<int>(hybrid_.triggers.size());
    Nodes after;
    for (int i = 0; i < n_ && modes() > 0; ++i) {
      after.push_back(choose(leaf(Op::kTangent, events), Term(graph_, hybrid_.projection[i]),
                             Term(graph_, hybrid_.reset[i]))
                          .id());
    }
    Replacements along = {
        {leaf(Op::kTime, 0).id(), leaf(Op::kTangent, events + 1 + inputs()).id()}};
    for (int i = 0; i < inputs(); ++i)
      along[leaf(Op::kState, i).id()] = leaf(Op::kTangent, events + 1 + i).id();
    std::ranges::copy(differentiate_along(graph_, Nodes(after), along), std::back_inserter(after));
    returning(fmt::format("Array<T, {}>", after.size()), "jump",
              fmt::format("{}, const Array<T, {}>& v", at, events + inputs() + 2),
              emitter_.varying(after));
  }

  // Some formulas in time, followed by their rates.
  Nodes with_rates(Nodes formulas) {
    const Nodes rates = differentiate(graph_, formulas, leaf(Op::kTime, 0).id());
    formulas.insert(formulas.end(), rates.begin(), rates.end());
    return formulas;
  }

  void delays(const std::string& c, const std::string& then) {
    const std::vector<int> variables = model_.delays.variables();
    std::vector<int> places;
    Nodes lags, history;
    const Term time = leaf(Op::kTime, 0);
    for (const Delays::Term& term : model_.delays.terms) {
      const NodeId given = model_.delays.history[term.variable];
      lags.push_back(copied(std::array{term.lag})[0]);
      const Replacements earlier = {{time.id(), (time - Term(graph_, lags.back())).id()}};
      history.push_back(given == kNoNode
                            ? leaf(Op::kState, static_cast<int>(places.size())).id()
                            : substitute(graph_, copied(std::array{given}), earlier)[0]);
      places.push_back(
          static_cast<int>(std::ranges::find(variables, term.variable) - variables.begin()));
    }
    const std::string twice = "Array<T, 2 * kDelays>";
    returning(twice, "delays", c + then, emitter_.varying(with_rates(lags)));
    returning(twice, "history", "const Array<T, kDelays>& x, " + c + then,
              emitter_.varying(with_rates(history)));
    index_table("place_of_term", places);
    index_table("variable_at_place", variables);
    trait("kDelays", terms_);
    trait("kPlaces", variables.size());
    trait("kDelaysVary", model_.delays.vary(model_.graph));
  }

  const NoisyStep* noise_;
  int terms_;
  SwitchedModel switched_;
  HybridSystem hybrid_;
  bool continuous_;
  int readings_;
  Nodes entries_;
};

}  // namespace

int most_history_points(const Model& model) {
  constexpr int kQuartic = 5;  // numbers that a flow keeps of each step
  const double numbers = static_cast<double>(model.delays.variables().size()) *
                         (model.flow ? kQuartic : 1) * (model.directions() + 1);
  return static_cast<int>(std::bit_floor(
      static_cast<unsigned>(std::min(limits::kPastNumbers / numbers, limits::kHistoryPoints))));
}

ModelSource generate_matrix_free_model(const Model& model, const Settings& settings,
                                       const NoisyStep* noise) {
  constexpr int kFewestSteps = 32;
  int points = 1;
  if (model.delays.count() > 0) {
    const int most = most_history_points(model);
    if (most < (model.flow ? kFewestSteps : settings.history_points)) {
      reject(
          "the past of {} delayed variables with {} exponents has more than the {:.0f} numbers "
          "that "
          "a cell has room for; ask for fewer exponents",
          model.delays.variables().size(), model.exponents, limits::kPastNumbers);
    }
    points = std::min(settings.history_points, most);
  }
  const Model stepped = noise != nullptr ? noise->map : with_delays(model);
  return MatrixFreeGenerator(stepped, noise).run(model, points);
}

}  // namespace lyapscan
