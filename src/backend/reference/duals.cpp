#include "backend/reference/duals.hpp"

namespace lyapscan::reference {
namespace {

// The size beside which a node's rounding counts: that of a sum's operands, or 1 for a logarithm.
// It is 0 for every other node, and for a sum of two leaves, which are exact.
template <class Number>
Number size_before_cancelling(const Graph& graph, NodeId id, const std::vector<Number>& values) {
  const Node& node = graph[id];
  const auto is_computed = [&](NodeId argument) { return !graph[argument].arguments().empty(); };
  const bool is_sum = node.op == Op::kAdd || node.op == Op::kSub;
  if (!is_sum && node.op != Op::kLog && node.op != Op::kLog10) return 0;
  if (std::ranges::none_of(node.arguments(), is_computed)) return 0;
  return is_sum ? values[node.args[0]] : Number(1);
}

}  // namespace

template <class R>
Duals<R>::Duals(const Model& model, const std::vector<double>& parameters)
    : Duals(model, parameters, model.dimension() + (model.forced() ? 1 : 0)) {
  for (int i = 0; i < model.dimension(); ++i) set_direction(i, i, 1);
  if (model.forced()) set_time_direction(model.dimension(), 1);
}

template <class R>
void Duals<R>::set_time_direction(int k, R entry) {
  if (time_ != kNoNode) nodes_.slopes[time_ * width_ + k] = entry;
}

template <class R>
Duals<R>::Duals(const Model& model, const std::vector<double>& parameters, int directions)
    : model_(model),
      width_(directions),
      nodes_{std::vector<R>(model.graph.size()), std::vector<R>(model.graph.size() * width_)},
      directions_((model.dimension() + model.delays.count()) * width_),
      switch_of_(model.graph.size(), -1) {
  if (model.flow) list_switches();
  for (const NodeId id : model.graph.needed_for(model.roots())) {
    const Node& node = model.graph[id];
    if (node.op == Op::kTime) time_ = id;
    if (node.varies()) {
      varying_.push_back(id);
    } else if (node.arguments().empty()) {
      nodes_.values[id] = node.op == Op::kParameter ? parameters[node.index] : node.value;
    } else {
      compute(id, nodes_);
    }
  }
}

template <class R>
void Duals<R>::evaluate(const R* state, double time) {
  run(state, time, nullptr);
  // A branch may have no value beyond its switch.
  if (levels.empty() ||
      std::ranges::all_of(model_.equations, [&](NodeId id) { return isfinite(value_of(id)); }))
    return;
  const std::vector<double> held = levels;
  follow_switches(state, time, {});
  levels = held;
}

template <class R>
void Duals<R>::follow_switches(const R* state, double time, std::vector<bool> pinned) {
  pinned.resize(levels.size());
  run(state, time, &pinned);
}

template <class R>
std::vector<R> Duals<R>::gradient_of(NodeId id) const {
  const R* const first = &nodes_.slopes[id * width_];
  std::vector<R> gradient(first, first + width_);
  gradient.resize(std::max<std::size_t>(width_, model_.dimension() + 1));
  return gradient;
}

template <class R>
bool Duals<R>::has_changed(int k) const {
  const double level = true_level(model_.graph[switches_[k]]);
  return level < levels[k] || level > levels[k];
}

template <class R>
typename Duals<R>::Surface Duals<R>::surface(int k, double upper) const {
  const Node& node = model_.graph[switches_[k]];
  const R a = value_of(node.args[0]);
  Surface found = {node.op == Op::kFloor ? a - upper : a, gradient_of(node.args[0])};
  if (node.args[1] == kNoNode) return found;
  const R b = value_of(node.args[1]);
  const R factor = node.op != Op::kMod ? R(1) : a / b;
  const std::vector<R> of_b = gradient_of(node.args[1]);
  for (std::size_t j = 0; j < of_b.size(); ++j)
    found.gradient[j] = found.gradient[j] - factor * of_b[j];
  found.value = a - (node.op == Op::kMod ? upper * b : b);
  return found;
}

template <class R>
void Duals<R>::list_switches() {
  std::vector<NodeId> roots = model_.equations;
  for (const Event& event : model_.events)
    roots.push_back(event.when == kNoNode ? event.every : event.when);
  for (const NodeId id : model_.graph.needed_for(roots)) {
    const Node& node = model_.graph[id];
    const bool jumps = node.op == Op::kLess || node.op == Op::kLessEqual || node.op == Op::kSign ||
                       node.op == Op::kFloor || node.op == Op::kMod;
    const bool bends = node.op == Op::kAbs || node.op == Op::kMin || node.op == Op::kMax;
    if (!node.varies() || !(jumps || (bends && model_.follows_clock(id)))) continue;
    switch_of_[id] = static_cast<int>(switches_.size());
    switches_.push_back(id);
  }
  levels.resize(switches_.size());
}

template <class R>
double Duals<R>::true_level(const Node& node) const {
  const R a = value_of(node.args[0]);
  const R b = node.args[1] == kNoNode ? R(0) : value_of(node.args[1]);
  if (node.op == Op::kAbs || node.op == Op::kMin || node.op == Op::kMax) return a < b ? 1 : 0;
  return static_cast<double>(node.op == Op::kMod ? evaluated(Op::kFloor, a / b, b)
                                                 : dual_of(node.op, a, b).value);
}

// The levels follow the state if there is a list of those that are `pinned`.
template <class R>
void Duals<R>::run(const R* state, double time, const std::vector<bool>* pinned) {
  constexpr double kCancelled = 0x1p-20;  // such a sum has ten good digits left, or fewer
  const auto follow = [&](NodeId id) {
    const int k = switch_of_[id];
    if (pinned != nullptr && k >= 0 && !(*pinned)[k]) levels[k] = true_level(model_.graph[id]);
    compute(id, nodes_);
  };
  std::vector<NodeId> cancelled;
  for (const NodeId id : varying_) {
    const Node& node = model_.graph[id];
    if (node.op == Op::kState) {
      nodes_.values[id] = state[node.index];
      std::copy_n(&directions_[node.index * width_], width_, &nodes_.slopes[id * width_]);
    } else if (node.args[0] == kNoNode) {
      nodes_.values[id] = node.op == Op::kDraw ? draws[node.index] : time;
    } else {
      follow(id);
      const R size = size_before_cancelling(model_.graph, id, nodes_.values);
      if (size != 0 && abs(value_of(id)) < kCancelled * abs(size)) cancelled.push_back(id);
    }
  }
  if (std::is_same_v<R, double> || cancelled.empty()) return;
  recompute_precisely(cancelled);
  for (const NodeId id : varying_) {
    const bool is_done = id <= cancelled[0] || std::ranges::binary_search(cancelled, id);
    if (!is_done && model_.graph[id].args[0] != kNoNode) follow(id);
  }
}

template <class R>
template <class Number>
void Duals<R>::compute(NodeId id, Numbers<Number>& numbers) const {
  auto& [values, slopes] = numbers;
  const Node& node = model_.graph[id];
  NodeId a = node.args[0];
  const NodeId b = node.args[1] == kNoNode ? a : node.args[1];
  if (node.op == Op::kIf) a = values[a] != 0 ? b : node.args[2];
  const Dual<Number> dual =
      node.op == Op::kIf    ? Dual<Number>{values[a], 1}
      : switch_of_[id] >= 0 ? held_dual_of(node.op, values[a], values[b], levels[switch_of_[id]])
                            : dual_of(node.op, values[a], values[b]);
  values[id] = dual.value;
  // Zero times anything is zero here, so an argument that does not matter cannot leak a NaN.
  const Number zero = 0;
  const auto chain = [&](const Number& outer, const Number& inner) {
    return outer == zero || inner == zero ? zero : outer * inner;
  };
  for (std::size_t j = 0; j < width_ && node.varies(); ++j) {
    slopes[id * width_ + j] =
        chain(dual.by_a, slopes[a * width_ + j]) + chain(dual.by_b, slopes[b * width_ + j]);
  }
}

// A term of size 2^-s shows in 1 + term only with s more bits, and its square or cube needs 2 s or
// 3 s. So the precision rises by s until every sum has kept enough bits, three times at most.
template <class R>
void Duals<R>::recompute_precisely(const std::vector<NodeId>& sums) {
  if constexpr (std::is_same_v<R, Real>) {
    constexpr double kLeastBits = 128, kKeptBits = 60, kMostBits = 1 << 16;
    const std::vector<NodeId> needed = model_.graph.needed_for(sums);
    double spread = kLeastBits;
    for (const NodeId id : needed) {
      const Node& node = model_.graph[id];
      double distance = std::abs(log_abs(value_of(id)));
      // These two differ from their limits by exp(-2 a) and about exp(-a^2).
      if (node.op == Op::kTanh || node.op == Op::kErf) {
        const double a = std::abs(static_cast<double>(value_of(node.args[0])));
        distance = std::max(distance, a * (node.op == Op::kTanh ? 2 : a));
      }
      const double bits = distance * std::numbers::log2e;
      if (std::isfinite(bits)) spread = std::max(bits, spread);
    }
    precise_.values.resize(nodes_.values.size());
    precise_.slopes.resize(nodes_.slopes.size());
    for (int order = 0; order <= 3; ++order) {
      const double bits = std::min(kLeastBits + order * spread, kMostBits);
      Precise::use_bits(static_cast<long>(bits));
      mpfr_clear_inexflag();
      double most_lost = 0;
      for (const NodeId id : needed) {
        if (model_.graph[id].args[0] != kNoNode) {
          compute(id, precise_);
          const Real size(size_before_cancelling(model_.graph, id, precise_.values));
          const double lost = log_abs(size) - log_abs(Real(precise_.values[id]));
          most_lost = std::fmax(most_lost, lost * std::numbers::log2e);
          continue;
        }
        precise_.values[id] = value_of(id).precise();
        for (std::size_t j = id * width_; j < (id + 1) * width_; ++j)
          precise_.slopes[j] = nodes_.slopes[j].precise();
      }
      if (most_lost < bits - kKeptBits || mpfr_inexflag_p() == 0) break;
      if (bits < kMostBits) continue;
      has_lost_digits = true;
      break;
    }
    for (const NodeId id : sums) {
      nodes_.values[id] = Real(precise_.values[id]);
      for (std::size_t j = id * width_; j < (id + 1) * width_; ++j)
        nodes_.slopes[j] = Real(precise_.slopes[j]);
    }
  }
}

template class Duals<double>;
template class Duals<Real>;

}  // namespace lyapscan::reference
