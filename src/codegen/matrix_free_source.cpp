#include "codegen/matrix_free_source.hpp"

#include <algorithm>

#include "codegen/model_writer.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

class MatrixFreeGenerator : ModelWriter {
 public:
  MatrixFreeGenerator(const Model& model, const Settings& settings)
      : ModelWriter(model), settings_(settings), terms_(model.delays.count()) {}

  ModelSource run() {
    const int vectors = model_.directions();
    check_memory(vectors);
    const std::string state = fmt::format("Array<T, {}>", n_), c = "const C& c";
    const std::string then = ", const T& t, RangeFlag<T>& flag";
    const std::string extended = fmt::format("const Array<T, {}>& ", n_ + terms_);
    const std::string at = extended + "x, " + c + then;

    const auto equations = copied(model_.delays.equations);
    const auto image = tangent_step(equations);
    watch_digits(model_, false);
    evaluate(equations, state, at);
    const int of_state = linearise(equations, entries_, state, at);
    const auto push = emitter_.varying(image);
    returning(state, "push", "const Array<T, kEntries>& j, " + c + ", " + extended + "v", push);
    angles(state, c);
    returning("Array<T, kObservables>", "observe", "const " + state + "& x, " + c + then,
              emitter_.varying(copied(model_.observables)));
    delays(state, c, then);
    const std::size_t periods = forcing();
    const int constants = prepare();

    const int stages = model_.flow ? 4 : 1, spacing = model_.flow ? 32 : 1;
    const int operations = stages * (of_state + vectors * (push.operations + 2 * n_ + 4 * terms_)) +
                           2 * vectors * vectors * (n_ + 64 * terms_) / spacing;
    trait("kMatrixFree", true);
    trait("kContinuous", model_.flow);
    trait("kDelays", terms_);
    trait("kHistory", points());
    ModelSource source =
        finish({constants, entries_.size(), operations, periods, model_.exponents, vectors}, false);
    source.size = {n_, operations, false, true};
    source.continuous = model_.flow;
    source.has_delay = terms_ > 0;
    return source;
  }

 private:
  [[nodiscard]] int points() const { return terms_ > 0 ? settings_.history_points : 1; }

  void check_memory(int vectors) const {
    constexpr double kMostValues = 1 << 20;
    const double values = 2.0 * points() * terms_ * (vectors + 1);
    if (values <= kMostValues) return;
    reject(
        "{} delayed terms with {} exponents and history_points = {} need too much memory for one "
        "cell; lower the last two",
        terms_, model_.exponents, points());
  }

  // What does not depend on the vector is computed once, and handed on as an entry.
  std::vector<NodeId> tangent_step(const std::vector<NodeId>& equations) {
    Replacements along;
    for (int i = 0; i < n_ + terms_; ++i)
      along[leaf(Op::kState, i).id()] = leaf(Op::kTangent, i).id();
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
    std::vector<NodeId> image(slopes.size());
    std::ranges::transform(slopes, image.begin(), handed);
    return image;
  }

  void delays(const std::string& state, const std::string& c, const std::string& then) {
    std::vector<NodeId> lags, variables, history;
    const NodeId time = leaf(Op::kTime, 0).id();
    for (const Delays::Term& term : model_.delays.terms) {
      const NodeId given = model_.delays.history[term.variable];
      lags.push_back(copied(std::array{term.lag})[0]);
      const Replacements earlier = {{time, (Term(graph_, time) - Term(graph_, lags.back())).id()}};
      history.push_back(given == kNoNode
                            ? leaf(Op::kState, static_cast<int>(variables.size())).id()
                            : substitute(graph_, copied(std::array{given}), earlier)[0]);
      variables.push_back(leaf(Op::kState, term.variable).id());
    }
    const std::string each = "Array<T, kDelays>";
    returning(each, "delays", c, emitter_.varying(lags));
    returning(each, "delayed_of", "const " + state + "& x, " + c, emitter_.varying(variables));
    returning(each, "history", "const " + each + "& x, " + c + then, emitter_.varying(history));
  }

  const Settings& settings_;
  int terms_;
  std::vector<NodeId> entries_;
};

}  // namespace

ModelSource generate_matrix_free_model(const Model& model, const Settings& settings) {
  return MatrixFreeGenerator(model, settings).run();
}

}  // namespace lyapscan
