// Each subexpression is taken apart as  drift * t + periodic terms + anything else.
#include "model/forcing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>

#include "base/random.hpp"
#include "expr/algebra.hpp"
#include "expr/optimise.hpp"
#include "expr/tape.hpp"

namespace lyapscan {
namespace {

// Conditions are terms that are 0 or 1.
Term either(Term a, Term b) { return choose(a, a.number(1), b); }
Term unless(Term condition) { return 1 + -condition; }

// A term is zero unless `subject` is between the bounds.
struct Window {
  NodeId subject;
  Term low, high;
};

struct Dependence {
  Term drift;
  Term vanishes;                      // at all late times
  Term irregular, steady_from;        // as in ForcingFormulas
  std::map<NodeId, Term> waves = {};  // whether each period is present
  bool odd = false;                   // it has one period, and changes sign after half of that
  std::optional<Window> window = {};

  void add_wave(Term period, Term present) {
    const auto [known, added] = waves.try_emplace(period.id(), present);
    if (!added) known->second = either(known->second, present);
  }

  // Takes in the periods and irregular terms of an argument, where that has an effect.
  void include(const Dependence& other, Term has_effect) {
    for (const auto& [period, present] : other.waves)
      add_wave({has_effect.graph(), period}, present * has_effect);
    add_irregular(other.irregular * has_effect, other.steady_from);
  }

  void add_irregular(Term present, Term until) {
    if (present.is(0)) return;
    irregular = either(irregular, present);
    steady_from = choose(present, steady_from.apply(Op::kMax, until), steady_from);
  }
};

class ForcingReader {
 public:
  explicit ForcingReader(const Model& model) : model_(model), graph_(model.graph) {}

  ForcingFormulas run(Graph& target) {
    Dependence all = none();
    if (model_.forced()) {
      for (const NodeId id : graph_.needed_for(model_.roots())) known_.emplace(id, of(term(id)));
      for (const NodeId id : model_.equations) use(all, term(id), number(1));
      for (const Delays::Term& each : model_.delays.terms) use(all, term(each.lag), number(1));
      for (const Event& event : model_.events) add_event(all, event);
    }
    std::vector<NodeId> roots = {
        all.irregular.id(), all.steady_from.id(),
        model_.forcing_period == kNoNode ? number(0).id() : model_.forcing_period};
    for (const auto& [period, present] : all.waves)
      roots.push_back(choose(present, term(period).apply(Op::kAbs), number(0)).id());
    roots = optimise(graph_, roots, target);
    return {{roots.begin() + 3, roots.end()}, roots[0], roots[1], roots[2]};
  }

 private:
  Term term(NodeId id) { return {graph_, id}; }
  Term number(double value) { return term(graph_.constant(value)); }
  Term never() { return number(ForcingFormulas::kNever); }
  Term equals(Term a, double value) {
    return a.is_constant() ? number(a.is(value) ? 1 : 0) : a.apply(Op::kEqual, number(value));
  }
  Dependence none() { return {number(0), number(0), number(0), number(0)}; }
  const Dependence& at(Term node) const { return known_.at(node.id()); }
  bool on_state(Term node) const { return graph_[node.id()].on_state; }

  // For an argument of anything but a sum or a wave, where a drift is not periodic.
  void use(Dependence& user, Term argument, Term has_effect) {
    user.include(at(argument), has_effect);
    user.add_irregular(unless(equals(at(argument).drift, 0)) * has_effect, never());
  }

  // As in t - T*floor(t/T). It is enough to look at one generic point.
  bool cancels(Term sum, Term part) {
    constexpr double kRounding = 1e-13;  // of the part, after a few operations
    std::vector<double> parameters(model_.parameters.size());
    for (std::size_t k = 0; k < parameters.size(); ++k) parameters[k] = 1 + mix_fraction(1, k);
    Tape tape(graph_, std::array{sum.id(), part.id()});
    tape.set_parameters(parameters.data());
    return std::abs(tape[0]) <= kRounding * std::abs(tape[1]);
  }

  Dependence of_sum(Term node) {
    const Dependence& a = at(node[0]);
    const Dependence& b = at(node[1]);
    Dependence sum = none();
    sum.include(a, number(1));
    sum.include(b, number(1));
    sum.drift = node.op() == Op::kAdd ? a.drift + b.drift : a.drift - b.drift;
    if (!a.drift.is(0) && !b.drift.is(0) && cancels(sum.drift, a.drift)) sum.drift = number(0);
    sum.vanishes = a.vanishes * b.vanishes;
    return sum;
  }

  Dependence of_product(Term node) {
    const bool quotient = node.op() == Op::kDiv;
    const Dependence& a = at(node[0]);
    const Dependence& b = at(node[1]);
    Dependence product = none();
    product.vanishes = quotient ? a.vanishes : either(a.vanishes, b.vanishes);
    product.window = a.window || quotient ? a.window : b.window;
    if (!quotient && a.window && b.window && a.window->subject == b.window->subject) {
      const Term low = a.window->low.apply(Op::kMax, b.window->low);
      const Term high = a.window->high.apply(Op::kMin, b.window->high);
      product.window = Window{a.window->subject, low, high};
      product.vanishes = either(product.vanishes, high.apply(Op::kLessEqual, low));
    }

    for (int side = 0; side < 2; ++side) {
      const Term own = node[side];
      const Term other = node[1 - side];
      const bool scaled = !other.varies() && !(quotient && side == 1);
      Dependence part = none();
      if (scaled) {
        part.include(at(own), number(1));
        if (!at(own).drift.is(0)) product.drift = at(own).drift.apply(node.op(), other);
      } else {
        use(part, own, number(1));
      }
      for (const auto& [period, present] : part.waves)
        product.add_wave(term(period), present * unless(product.vanishes));
      // A factor that has been switched off did have an effect before.
      const Term never_acts =
          at(other).irregular.is(0) && !(quotient && side == 1) ? at(other).vanishes : number(0);
      product.add_irregular(part.irregular * unless(never_acts), part.steady_from);
      product.odd = product.odd || (at(own).odd && !graph_[other.id()].on_time);
    }
    if (a.odd && b.odd && product.waves.size() == 1) halve(product, number(1));
    return product;
  }

  void halve(Dependence& value, Term where) {
    const Term period = term(value.waves.begin()->first);
    const Term present = value.waves.begin()->second;
    value.waves.clear();
    value.add_wave(choose(where, 0.5 * period, period), present);
    value.odd = false;
  }

  // A function that repeats when `phase` has grown by `span`.
  Dependence of_wave(Term phase, Term span) {
    const Term drift = at(phase).drift;
    Dependence wave = none();
    wave.include(at(phase), number(1));
    if (!drift.is(0)) wave.add_wave(span / drift, unless(equals(drift, 0)));
    return wave;
  }

  // Where a < b, if one side is constant but for a term in time alone.
  std::optional<Window> window_of(Term a, Term b) {
    bool above = b.varies();
    Term subject = above ? b : a;
    Term bound = above ? a : b;
    if (bound.varies()) return std::nullopt;
    while ((subject.op() == Op::kAdd || subject.op() == Op::kSub) &&
           subject[0].varies() != subject[1].varies()) {
      const bool first = subject[0].varies();
      if (subject.op() == Op::kSub) {
        bound = first ? bound + subject[1] : subject[0] - bound;
        above = above == first;
      } else {
        bound = bound - subject[first ? 1 : 0];
      }
      subject = subject[first ? 0 : 1];
    }
    const Window all = range_of(subject);
    return above ? Window{all.subject, bound.apply(Op::kMax, all.low), all.high}
                 : Window{all.subject, all.low, bound.apply(Op::kMin, all.high)};
  }

  Window range_of(Term value) {
    if (value.op() == Op::kSin || value.op() == Op::kCos)
      return {value.id(), number(-1), number(1)};
    if (value.op() != Op::kMod || value[1].varies()) return {value.id(), -never(), never()};
    return {value.id(), value[1].apply(Op::kMin, number(0)), value[1].apply(Op::kMax, number(0))};
  }

  // A step at a known time, or a pulse that may have no width or no gap.
  std::optional<Dependence> of_comparison(Term node) {
    const Dependence& a = at(node[0]);
    const Dependence& b = at(node[1]);
    if (on_state(node) || !a.irregular.is(0) || !b.irregular.is(0)) return std::nullopt;
    Dependence result = none();
    if (a.waves.empty() && b.waves.empty()) {
      const Term drift = b.drift - a.drift;
      const Term crossing = term(graph_.leaf(Op::kTime)) - (node[1] - node[0]) / drift;
      // A map's next step is the first that surely has the new value.
      result.add_irregular(unless(equals(drift, 0)), model_.flow ? crossing : 1 + crossing);
      return result;
    }
    // A map's whole times can fall into a window of no width.
    if (!model_.flow || !a.drift.is(0) || !b.drift.is(0)) return std::nullopt;
    result.window = window_of(node[0], node[1]);
    if (!result.window) return std::nullopt;
    const auto [subject, low, high] = *result.window;
    const Window all = range_of(term(subject));
    result.vanishes = high.apply(Op::kLessEqual, low);
    const Term always = low.apply(Op::kLessEqual, all.low) * all.high.apply(Op::kLessEqual, high);
    result.include(at(term(subject)), unless(either(result.vanishes, always)));
    return result;
  }

  Dependence of_choice(Term node) {
    const Dependence& test = at(node[0]);
    const bool settles = !on_state(node[0]) && test.waves.empty();
    const Term never_true = test.vanishes;
    const Term always_true = settles ? unless(never_true) : number(0);
    Dependence choice = none();
    use(choice, node[0], number(1));
    for (int side = 1; side <= 2; ++side) {
      Dependence branch = none();
      use(branch, node[side], number(1));
      const Term taken = unless(side == 1 ? never_true : always_true);
      choice.include(branch, taken);
    }
    choice.vanishes =
        either(never_true, at(node[1]).vanishes) * either(always_true, at(node[2]).vanishes);
    // if(pulse, A, 0) with A = 0 does not depend on the pulse.
    if (!node[1].varies() && !node[2].varies()) {
      Dependence effective = none();
      effective.include(choice, node[1].apply(Op::kNotEqual, node[2]));
      effective.vanishes = choice.vanishes;
      return effective;
    }
    return choice;
  }

  Dependence of_function(Term node) {
    Dependence result = none();
    const Node plain = graph_[node.id()];
    for (const NodeId argument : plain.arguments()) use(result, term(argument), number(1));
    if (plain.arguments().empty()) return result;
    const Op op = node.op();
    const bool fixed_power = op == Op::kPow && !node[1].varies();
    if (op == Op::kAbs || op == Op::kTanh || op == Op::kSqrt || op == Op::kSign ||
        op == Op::kExpm1 || op == Op::kLog1p || op == Op::kAsin || op == Op::kErf)
      result.vanishes = at(node[0]).vanishes;
    if (at(node[0]).odd && op == Op::kAbs) halve(result, number(1));
    if (at(node[0]).odd && fixed_power)
      halve(result, equals(node[1].apply(Op::kMod, number(2)), 0));
    return result;
  }

  Dependence of_operation(Term node) {
    switch (node.op()) {
      case Op::kTime: {
        Dependence time = none();
        time.drift = number(1);
        return time;
      }
      case Op::kNeg: {
        Dependence negated = at(node[0]);
        negated.drift = -negated.drift;
        return negated;
      }
      case Op::kAdd:
      case Op::kSub:
        return of_sum(node);
      case Op::kMul:
      case Op::kDiv:
        return of_product(node);
      case Op::kSin:
      case Op::kCos: {
        Dependence wave = of_wave(node[0], number(2 * std::numbers::pi));
        wave.odd = !at(node[0]).drift.is(0) && at(node[0]).waves.empty();
        return wave;
      }
      case Op::kTan:
        return of_wave(node[0], number(std::numbers::pi));
      case Op::kFloor: {
        Dependence stairs = of_wave(node[0], number(1));
        stairs.drift = at(node[0]).drift;
        return stairs;
      }
      case Op::kMod:
        return node[1].varies() ? of_function(node) : of_wave(node[0], node[1]);
      case Op::kPow: {
        const bool alternates = node[0].op() == Op::kNeg && node[0][0].is(1);
        return alternates ? of_wave(node[1], number(2)) : of_function(node);
      }
      case Op::kLess:
      case Op::kLessEqual:
        if (!graph_[node.id()].on_time) return none();
        if (const auto known = of_comparison(node)) return *known;
        return of_function(node);
      case Op::kIf:
        return of_choice(node);
      default:
        return of_function(node);
    }
  }

  Dependence of(Term node) {
    constexpr double kDecayed = 1e-14;  // below this a term in t alone counts as zero
    if (!node.varies()) {
      Dependence constant = none();
      constant.vanishes = equals(node, 0);
      return constant;
    }
    Dependence found = of_operation(node);
    // A product keeps what its factors say: a small coefficient has not decayed.
    const bool is_product = node.op() == Op::kMul || node.op() == Op::kDiv;
    if (!on_state(node) && !is_product && found.waves.empty() && found.drift.is(0))
      found.vanishes = node.apply(Op::kAbs).apply(Op::kLess, number(kDecayed));
    return found;
  }

  // Whether the parameters make `value` equal to `variable`.
  Term leaves_alone(Term value, Term variable) {
    if (value.id() == variable.id()) return number(1);
    const Op op = value.op();
    Term same = number(0);
    if (op < Op::kAdd || op > Op::kDiv || !on_state(value)) return same;
    for (int side = 0; side < (op == Op::kAdd || op == Op::kMul ? 2 : 1); ++side) {
      const Term other = value[1 - side];
      Term neutral = at(other).vanishes;
      if (op >= Op::kMul) neutral = other.varies() ? number(0) : equals(other, 1);
      if (!neutral.is(0)) same = either(same, neutral * leaves_alone(value[side], variable));
    }
    return same;
  }

  void add_event(Dependence& all, const Event& event) {
    Term idle = number(1);
    for (int i = 0; i < model_.dimension(); ++i) {
      const Term value = term(event.state[i]);
      idle = idle * leaves_alone(value, term(graph_.leaf(Op::kState, i)));
      use(all, value, number(1));
    }
    if (event.when != kNoNode) return use(all, term(event.when), unless(idle));
    all.add_wave(term(event.every), unless(idle));
    const Term late = term(event.every).apply(Op::kLess, term(event.first));
    if (event.first != event.every) all.add_irregular(unless(idle) * late, term(event.first));
  }

  const Model& model_;
  Graph graph_;
  std::map<NodeId, Dependence> known_;
};

}  // namespace

ForcingFormulas read_forcing(const Model& model, Graph& target) {
  return ForcingReader(model).run(target);
}

}  // namespace lyapscan
