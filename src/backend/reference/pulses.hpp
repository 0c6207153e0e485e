#pragma once

#include <algorithm>
#include <cmath>
#include <vector>
#include "backend/reference/duals.hpp"
#include "study/study.hpp"

namespace lyapscan::reference {

/// Tells whether a step could pass over a smooth pulse, from what the arguments of the terms in
/// time do at its start, middle and end.
class PulseCheck {
 public:
  explicit PulseCheck(const Model& model) : model_(model) {
    std::vector<bool> timed(model.graph.size()), saturated(model.graph.size());
    for (const NodeId id : model.graph.needed_for(model.roots())) {
      const Node& node = model.graph[id];
      timed[id] = node.op == Op::kTime || (node.op == Op::kState && is_clock(node.index));
      const bool saturates = node.op == Op::kExp || node.op == Op::kTanh || node.op == Op::kCosh ||
                             node.op == Op::kAtan || node.op == Op::kExpm1 || node.op == Op::kErf ||
                             node.op == Op::kErfc;
      for (const NodeId argument : node.arguments()) {
        timed[id] = timed[id] || timed[argument];
        saturated[id] = saturated[id] || saturated[argument] || saturates;
      }
      if (!timed[id]) continue;
      if (saturates) watched_.push_back({Kind::kExponent, node.args[0]});
      if (node.op == Op::kSin || node.op == Op::kCos)
        watched_.push_back({Kind::kAngle, node.args[0]});
      if (node.op == Op::kPow && timed[node.args[0]])
        watched_.push_back({Kind::kPower, node.args[1]});
      if (node.op == Op::kPow && timed[node.args[1]])
        watched_.push_back({Kind::kExponent, node.args[1]});
      if (node.op == Op::kDiv && timed[node.args[1]] && !saturated[node.args[1]])
        watched_.push_back({Kind::kDivisor, node.args[1]});
    }
  }

  template <class R>
  bool may_hide(Duals<R>& duals, const std::vector<R>& x, double time, double h) const {
    if (watched_.empty()) return false;
    std::vector<Interval> ranges(watched_.size(), {INFINITY, -INFINITY});
    for (const double delay : {0.0, h / 2, h}) {
      std::vector<R> at = x;
      for (int i = 0; i < std::ssize(x); ++i)
        at[i] = is_clock(i) ? x[i] + delay * duals.value(i) : x[i];
      duals.evaluate(at.data(), time + delay);
      for (std::size_t k = 0; k < watched_.size(); ++k) {
        const auto value = static_cast<double>(duals.value_of(watched_[k].argument));
        ranges[k] = {std::min(ranges[k].low, value), std::max(ranges[k].high, value)};
      }
    }
    double sharpest = 1, turn = 0;
    for (std::size_t k = 0; k < watched_.size(); ++k) {
      const auto [low, high] = ranges[k];
      const double nearest = low * high > 0 ? std::min(std::abs(low), std::abs(high)) : 0;
      const Kind kind = watched_[k].kind;
      if (kind == Kind::kAngle) turn = std::max(turn, high - low);
      if (kind == Kind::kPower) sharpest = std::max(sharpest, std::sqrt(std::abs(high)));
      if (kind == Kind::kExponent && high - low > 1 + nearest) return true;
      if (kind == Kind::kDivisor && high - low > nearest) return true;
    }
    return turn * sharpest > 0.5;
  }

 private:
  enum class Kind { kExponent, kAngle, kPower, kDivisor };
  struct Watched {
    Kind kind;
    NodeId argument;
  };

  [[nodiscard]] bool is_clock(int i) const { return !model_.graph[model_.equations[i]].varies(); }

  const Model& model_;
  std::vector<Watched> watched_;
};

}  // namespace lyapscan::reference
