#include "model/hybrid.hpp"

#include <algorithm>
#include <ranges>

#include "expr/algebra.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

using Nodes = HybridSystem::Nodes;

class HybridBuilder {
 public:
  HybridBuilder(const SwitchedModel& model, Graph& graph, int terms)
      : model_(model),
        graph_(graph),
        n_(static_cast<int>(model.equations.size())),
        terms_(terms),
        switches_(static_cast<int>(model.switches.size())) {}

  HybridSystem run() {
    for (int i = 0; i < n_; ++i) state_.push_back(graph_.leaf(Op::kState, i));
    system_.field = model_.equations;
    system_.projection = system_.reset = state_;
    for (int i = 0; i < n_ + terms_; ++i) inputs_.push_back(graph_.leaf(Op::kState, i));
    system_.gradient.assign(inputs_.size(), number(0).id());
    for (int k = 0; k < switches_; ++k) consider_sliding(k);
    system_.sliding_modes = static_cast<int>(slides_.size());
    for (int k = 0; k < switches_; ++k) add_guards(k);
    settle();
    cross();
    for (const Reset& reset : model_.resets) add_reset(reset);
    resettle();
    return system_;
  }

 private:
  // A surface that both sides may push towards. Its switch has the upper level while it slides.
  struct Slide {
    int index;
    Term mode;
    Term rate_above, rate_below;
    std::vector<bool> changes;  // by equation
  };

  Term term(NodeId id) { return {graph_, id}; }
  Term number(double value) { return term(graph_.constant(value)); }
  Term level(int k) { return term(graph_.leaf(Op::kMode, k)); }
  Term argument(int k) { return term(model_.switches[k].argument); }
  // Whether a guard or an event is the one that the caller means.
  Term marked(std::size_t index) {
    return term(graph_.leaf(Op::kTangent, static_cast<int>(index)));
  }
  Term negation(Term condition) { return condition.apply(Op::kEqual, number(0)); }
  Term replaced(Term value, const Replacements& replacements) {
    return term(substitute(graph_, std::array{value.id()}, replacements)[0]);
  }

  bool depends(NodeId root, NodeId leaf) const {
    return std::ranges::binary_search(graph_.needed_for(std::array{root}), leaf);
  }

  Term rate(Term value, const Nodes& field) {
    Replacements rates = {{graph_.leaf(Op::kTime), number(1).id()}};
    for (int i = 0; i < n_; ++i) rates[state_[i]] = field[i];
    for (int i = n_; i < n_ + terms_; ++i) rates[inputs_[i]] = graph_.leaf(Op::kState, i + terms_);
    return term(differentiate_along(graph_, std::array{value.id()}, rates)[0]);
  }

  // The signed distance above the surface that lies just below the switch's level.
  Term height(int k) { return model_.switches[k].is_floor ? argument(k) - level(k) : argument(k); }

  Term live_level(int k, const Replacements& earlier) {
    const Term value = replaced(argument(k), earlier);
    return model_.switches[k].is_floor ? value.apply(Op::kFloor)
                                       : number(0).apply(Op::kLess, value);
  }

  void consider_sliding(int k) {
    const Term upper = model_.switches[k].is_floor ? level(k) : number(1);
    const Nodes above = substitute(graph_, model_.equations, {{level(k).id(), upper.id()}});
    const Nodes below = substitute(graph_, model_.equations, {{level(k).id(), (-1 + upper).id()}});
    Slide slide = {k,
                   level(switches_ + static_cast<int>(slides_.size())),
                   rate(argument(k), above),
                   rate(argument(k), below),
                   {}};
    if (slide.rate_above.id() == slide.rate_below.id()) return;

    const Term push = slide.rate_above - slide.rate_below;
    for (int i = 0; i < n_; ++i) {
      slide.changes.push_back(above[i] != below[i]);
      if (above[i] == below[i]) continue;
      const Term direction = (term(below[i]) - term(above[i])) / push;
      const auto add = [&](NodeId& total, Term amount) {
        total = (term(total) + choose(slide.mode, amount * direction, number(0))).id();
      };
      add(system_.field[i], slide.rate_above);
      add(system_.projection[i], height(k));
    }
    slides_.push_back(slide);
  }

  // The end of sliding has no gradient, since the field does not jump there.
  void add_guard(Term plain, Term sliding, Term while_sliding) {
    const Term guard = choose(sliding, while_sliding, plain);
    const Term chosen = marked(system_.guards.size());
    system_.guards.push_back(guard.id());
    system_.guard_rates.push_back(rate(guard, system_.field).id());
    for (int i = 0; i < n_ + terms_; ++i) {
      if (!depends(plain.id(), inputs_[i])) continue;
      const Term slope = term(differentiate(graph_, std::array{plain.id()}, inputs_[i])[0]);
      if (slope.is(0)) continue;
      system_.gradient[i] =
          choose(chosen, choose(sliding, number(0), slope), term(system_.gradient[i])).id();
    }
  }

  void add_guards(int k) {
    const bool is_floor = model_.switches[k].is_floor;
    const auto slide = std::ranges::find(slides_, k, &Slide::index);
    const bool can_slide = slide != slides_.end();
    const Term none = number(0);
    chosen_.push_back(marked(system_.guards.size()));
    const Term sliding = can_slide ? slide->mode : none;
    add_guard(is_floor ? height(k) : choose(level(k), height(k), -height(k)), sliding,
              can_slide ? -slide->rate_above : none);
    if (is_floor || can_slide) {
      chosen_.back() = chosen_.back() + marked(system_.guards.size());
      add_guard(is_floor ? 1 + -height(k) : number(1), sliding,
                can_slide ? slide->rate_below : none);
    }
  }

  void settle() {
    Replacements levels;
    for (int k = 0; k < switches_; ++k) {
      system_.settled.push_back(live_level(k, levels).id());
      levels[level(k).id()] = system_.settled.back();
    }
    system_.settled.resize(switches_ + slides_.size(), number(0).id());
  }

  bool interact(const Slide& a, const Slide& b) {
    const auto acts = [&](const Slide& on, const Slide& by) {
      const Nodes used = graph_.needed_for(std::array{argument(on.index).id()});
      bool found = std::ranges::binary_search(used, level(by.index).id());
      for (int i = 0; i < n_; ++i) {
        const bool matters = on.changes[i] || std::ranges::binary_search(used, state_[i]);
        found = found || (by.changes[i] && matters);
      }
      return found;
    };
    return acts(a, b) || acts(b, a);
  }

  // Whether the earlier switches that switch k uses have kept their levels.
  Term is_unmoved(int k, Replacements& modes) {
    Term unmoved = number(1);
    for (int j = 0; j < k; ++j) {
      if (depends(argument(k).id(), level(j).id()))
        unmoved = unmoved * term(modes[level(j).id()]).apply(Op::kEqual, level(j));
    }
    return unmoved;
  }

  std::vector<NodeId> in_order(Replacements& modes) {
    Nodes all;
    for (int k = 0; k < switches_ + system_.sliding_modes; ++k) all.push_back(modes[level(k).id()]);
    return all;
  }

  // Only the switches that the events have moved.
  void resettle() {
    Replacements modes;
    for (int k = 0; k < switches_; ++k) {
      Term unmoved = is_unmoved(k, modes);
      for (std::size_t e = 0; e < model_.resets.size(); ++e) {
        const auto moves = [&](int i) {
          return model_.resets[e].state[i] != state_[i] && depends(argument(k).id(), state_[i]);
        };
        if (std::ranges::any_of(std::views::iota(0, n_), moves))
          unmoved = unmoved * negation(marked(e));
      }
      modes[level(k).id()] = choose(unmoved, level(k), live_level(k, modes)).id();
      if (const auto slide = std::ranges::find(slides_, k, &Slide::index); slide != slides_.end())
        modes[slide->mode.id()] = (slide->mode * unmoved).id();
    }
    system_.resettled = in_order(modes);
  }

  // First every level as if no sliding began or ended, then each slide with those levels.
  void cross() {
    Replacements modes;
    std::vector<Term> steady;  // whether a surface has not jumped with an earlier switch
    for (int k = 0; k < switches_; ++k) {
      const Term unmoved = is_unmoved(k, modes);
      steady.push_back(unmoved);
      // Surfaces that are reached together, as by two neurons in step, each need their saltation.
      const bool on_state =
          std::ranges::any_of(inputs_, [&](NodeId x) { return depends(argument(k).id(), x); });
      const Term waits = on_state ? unmoved * negation(chosen_[k]) : number(0);
      Term next = choose(waits, level(k), live_level(k, modes));
      if (const auto slide = std::ranges::find(slides_, k, &Slide::index); slide != slides_.end()) {
        modes[slide->mode.id()] = (slide->mode * unmoved).id();
        next = choose(slide->mode * unmoved, level(k), next);
      }
      modes[level(k).id()] = next.id();
    }
    for (const Slide& slide : slides_) begin_or_end(slide, steady[slide.index], modes);
    system_.crossed = in_order(modes);
  }

  void begin_or_end(const Slide& slide, Term steady, Replacements& modes) {
    const Term old = level(slide.index);
    const Term next = term(modes[old.id()]);
    const Term was_sliding = term(modes[slide.mode.id()]);
    Term arrives = steady * next.apply(Op::kNotEqual, old);
    for (const Slide& other : slides_) {
      if (other.index != slide.index && interact(slide, other))
        arrives = arrives * negation(term(modes[other.mode.id()]));
    }

    const Term upper = choose(old.apply(Op::kLess, next), next, old);
    const Term plain_rate = rate(argument(slide.index), system_.field);
    const auto rate_at = [&](Term side) {
      Replacements there = modes;
      there[old.id()] = side.id();
      there[slide.mode.id()] = number(0).id();
      return replaced(plain_rate, there);
    };
    const Term pushed_down = rate_at(upper).apply(Op::kLess, number(0));
    const Term pushed_up = number(0).apply(Op::kLess, rate_at(-1 + upper));
    const Term slides = (was_sliding + arrives) * pushed_down * pushed_up;
    modes[slide.mode.id()] = slides.id();
    modes[old.id()] = choose(slides, upper, choose(was_sliding, upper - pushed_down, next)).id();
  }

  // Events that fire together act in the order in which they are listed.
  void add_reset(const Reset& reset) {
    const Term fired = marked(system_.triggers.size());
    system_.triggers.push_back(reset.trigger);
    Replacements so_far;
    for (int i = 0; i < n_; ++i) so_far[state_[i]] = system_.reset[i];
    const Nodes after = substitute(graph_, reset.state, so_far);
    for (int i = 0; i < n_; ++i)
      system_.reset[i] = choose(fired, term(after[i]), term(system_.reset[i])).id();
  }

  const SwitchedModel& model_;
  Graph& graph_;
  int n_, terms_, switches_;
  Nodes state_, inputs_;  // the second has the delayed terms too
  std::vector<Slide> slides_;
  std::vector<Term> chosen_;  // whether one of a switch's guards is marked
  HybridSystem system_;
};

}  // namespace

HybridSystem build_hybrid_system(const SwitchedModel& model, Graph& graph, int delayed_terms) {
  return HybridBuilder(model, graph, delayed_terms).run();
}

}  // namespace lyapscan
