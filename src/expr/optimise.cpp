#include "expr/optimise.hpp"

#include <algorithm>
#include <map>

#include "expr/functions.hpp"

namespace lyapscan {
namespace {

// offset + sum of coefficient * atom, where only the atoms vary.
struct Affine {
  struct KernelPart {
    Term coefficient;
    Term atom;
  };
  Term offset;
  std::vector<KernelPart> parts;

  static Affine of_atom(Term atom) { return {atom.number(0), {{atom.number(1), atom}}}; }

  [[nodiscard]] Affine scaled(Term factor) const {
    Affine result = {offset * factor, parts};
    for (auto& part : result.parts) part.coefficient = part.coefficient * factor;
    return result;
  }

  [[nodiscard]] Affine plus(const Affine& other) const {
    Affine result = {offset + other.offset, parts};
    for (const auto& part : other.parts) {
      const auto same =
          std::find_if(result.parts.begin(), result.parts.end(),
                       [&](const KernelPart& own) { return own.atom.id() == part.atom.id(); });
      if (same == result.parts.end()) {
        result.parts.push_back(part);
      } else {
        same->coefficient = same->coefficient + part.coefficient;
      }
    }
    return result;
  }

  [[nodiscard]] Term sum() const {
    Term total = offset;
    for (const auto& part : parts) total = total + part.coefficient * part.atom;
    return total;
  }

  // As one coefficient times one atom.
  [[nodiscard]] KernelPart product() const {
    if (parts.empty()) return {offset, offset.number(1)};
    return parts.size() == 1 && offset.is(0) ? parts[0] : KernelPart{offset.number(1), sum()};
  }
};

class Rearranger {
 public:
  // Past this depth or this many parts a term is left whole: it is probably shared.
  static constexpr int kDepth = 64;
  static constexpr std::size_t kParts = 6;

  Affine form(Term term, int depth = 0) {
    if (!term.varies()) return {term, {}};
    if (depth == kDepth) return Affine::of_atom(term);
    if (const auto known = forms_.find(term.id()); known != forms_.end()) return known->second;
    Affine result = expand(term, depth + 1);
    if (result.parts.size() > kParts) result = Affine::of_atom(result.sum());
    forms_.emplace(term.id(), result);
    return result;
  }

 private:
  Affine expand(Term term, int depth) {
    const Op op = term.op();
    if (!is_arithmetic(op)) return Affine::of_atom(term);
    const Affine a = form(term[0], depth);
    if (op == Op::kNeg) return a.scaled(term.number(-1));
    const Affine b = form(term[1], depth);
    if (op == Op::kAdd) return a.plus(b);
    if (op == Op::kSub) return a.plus(b.scaled(term.number(-1)));
    if (b.parts.empty()) return a.scaled(op == Op::kDiv ? 1 / b.offset : b.offset);
    if (a.parts.empty() && op == Op::kMul) return b.scaled(a.offset);

    const Affine::KernelPart left = a.product();
    // One reciprocal serves every quotient by the same divisor, and their derivatives.
    const Affine::KernelPart right =
        op == Op::kDiv ? Affine::KernelPart{term.number(1), 1 / term[1]} : b.product();
    const Term coefficient = left.coefficient * right.coefficient;
    return Affine::of_atom(left.atom * right.atom).scaled(coefficient);
  }

  std::map<NodeId, Affine> forms_;
};

Term rebuild(Op op, Term a, Term b, Term c, Rearranger& rearranger) {
  if (is_arithmetic(op)) return apply_arithmetic(op, a, b);
  switch (op) {
    case Op::kIf:
      return choose(a, b, c);
    case Op::kPow:
      return power(a, b);
    case Op::kExp:
      return rearranger.form(a).sum().apply(Op::kExp);
    default:
      break;
  }
  if (is_comparison(op)) return a.apply(op, b);
  const Function& function = function_for(op);
  if (function.rewrite != nullptr) return function.rewrite(a, b);
  return function.arity == 1 ? a.apply(op) : a.apply(op, b);
}

}  // namespace

std::vector<NodeId> optimise(const Graph& source, std::span<const NodeId> roots, Graph& target) {
  Rearranger rearranger;
  std::vector<NodeId> copies(source.size(), kNoNode);
  for (const NodeId id : source.needed_for(roots)) {
    const Node& node = source[id];
    const auto argument = [&](int i) {
      return Term(target, node.args[i] == kNoNode ? kNoNode : copies[node.args[i]]);
    };
    if (node.op == Op::kConstant) {
      copies[id] = target.constant(node.value);
    } else if (node.arguments().empty()) {
      copies[id] = target.leaf(node.op, node.index);
    } else {
      copies[id] = rebuild(node.op, argument(0), argument(1), argument(2), rearranger).id();
    }
  }
  std::vector<NodeId> result;
  for (const NodeId root : roots) result.push_back(copies[root]);
  return result;
}

std::vector<NodeId> substitute(Graph& graph, std::span<const NodeId> roots,
                               Replacements replacements) {
  Rearranger rearranger;
  const auto copy = [&](NodeId id) {
    const auto found = replacements.find(id);
    return Term(graph, found == replacements.end() ? id : found->second);
  };
  for (const NodeId id : graph.needed_for(roots)) {
    const Node node = graph[id];
    const auto [a, b, c] = node.args;
    if (copy(a).id() != a || copy(b).id() != b || copy(c).id() != c)
      replacements[id] = rebuild(node.op, copy(a), copy(b), copy(c), rearranger).id();
  }
  std::vector<NodeId> result;
  for (const NodeId root : roots) result.push_back(copy(root).id());
  return result;
}

}  // namespace lyapscan
