#include "expr/parser.hpp"

#include <cmath>
#include <numbers>

#include "base/limits.hpp"
#include "expr/functions.hpp"
#include "expr/hints.hpp"
#include "expr/lexer.hpp"
#include "expr/tape.hpp"
#include "model/noise.hpp"

namespace lyapscan {
namespace {

class Parser {
 public:
  Parser(const Formula& formula, const std::string& role, Graph& graph, Scope& scope, int depth)
      : lexer_(formula.text, formula.place),
        role_(role),
        graph_(graph),
        scope_(scope),
        depth_(depth) {}

  NodeId whole() {
    const NodeId root = comparison();
    if (lexer_.peek().kind != Token::Kind::kEnd) unexpected("an operator");
    return root;
  }

 private:
  [[noreturn]] void refuse(const Token& token, const std::string& cause,
                           const std::string& way_out = "") const {
    reject(lexer_.place_of(token), "{} in {}{}", cause, role_, way_out);
  }

  [[noreturn]] void unexpected(const std::string& wanted) const {
    const Token& token = lexer_.peek();
    if (token.kind == Token::Kind::kEnd) refuse(token, wanted + " is missing at the end");
    if (token.text == "=")
      refuse(token, "unexpected '='", "; give the right-hand side only, and compare with ==");
    if (token.text == ",")
      refuse(token, "unexpected ','", "; if it is a decimal comma, write a point");
    if (token.text == "&" || token.text == "|") {
      refuse(token, "unexpected '" + token.text + "'",
             "; multiply comparisons for 'and', add them for 'or', and write abs(x)");
    }
    refuse(token, fmt::format("expected {} but found '{}'", wanted, token.text));
  }

  bool sees_comparison() const {
    for (const char* symbol : {"<", "<=", ">", ">=", "==", "!="}) {
      if (lexer_.sees(symbol)) return true;
    }
    return false;
  }

  NodeId comparison() {
    NodeId left = sum();
    if (!sees_comparison()) return left;
    const std::string symbol = lexer_.take().text;
    NodeId right = sum();
    if (sees_comparison()) refuse(lexer_.peek(), "chained comparison", "; write (a < b)*(b < c)");
    if (symbol[0] == '>') std::swap(left, right);
    const Op op = symbol == "=="       ? Op::kEqual
                  : symbol == "!="     ? Op::kNotEqual
                  : symbol.size() == 2 ? Op::kLessEqual
                                       : Op::kLess;
    return graph_.make(op, left, right);
  }

  NodeId sum() {
    NodeId total = product();
    while (lexer_.sees("+") || lexer_.sees("-")) {
      const Op op = lexer_.take().text == "+" ? Op::kAdd : Op::kSub;
      total = graph_.make(op, total, product());
    }
    return total;
  }

  NodeId product() {
    NodeId total = unary();
    Op op = Op::kMul;
    while (lexer_.sees("*") || lexer_.sees("/")) {
      op = lexer_.take().text == "*" ? Op::kMul : Op::kDiv;
      total = graph_.make(op, total, unary());
    }
    const Token& next = lexer_.peek();
    if (next.text == "and" || next.text == "or") {
      refuse(next, fmt::format("unexpected '{}'", next.text),
             "; write (a < b)*(c < d) for 'and', and + for 'or'");
    }
    if (next.kind == Token::Kind::kName || next.kind == Token::Kind::kNumber || lexer_.sees("(")) {
      refuse(next, fmt::format("missing operator before '{}'", next.text),
             op == Op::kDiv
                 ? "; write * for a product, and a whole divisor in brackets, as in a/(2*b)"
                 : "; write * for a product");
    }
    return total;
  }

  NodeId unary() {
    if (++depth_ > limits::kNesting) {
      refuse(lexer_.peek(), fmt::format("nesting deeper than the limit of {}", limits::kNesting));
    }
    NodeId node = kNoNode;
    if (lexer_.accept("-")) {
      node = graph_.make(Op::kNeg, unary());
    } else if (lexer_.accept("+")) {
      node = unary();
    } else {
      node = primary();
      if (lexer_.accept("^") || lexer_.accept("**")) node = graph_.make(Op::kPow, node, unary());
    }
    --depth_;
    return node;
  }

  NodeId primary() {
    if (lexer_.accept("(")) {
      const NodeId inner = comparison();
      if (!lexer_.accept(")")) unexpected("')'");
      return inner;
    }
    if (lexer_.peek().kind == Token::Kind::kNumber) return graph_.constant(lexer_.take().value);
    if (lexer_.peek().kind != Token::Kind::kName) unexpected("a number, a name or '('");
    const Token name = lexer_.take();
    if (scope_.has_table(name.text)) return table_value(name);
    return lexer_.sees("(") ? call(name) : variable(name);
  }

  NodeId table_value(const Token& name) {
    if (!lexer_.accept("("))
      refuse(name, fmt::format("the table '{}' has no argument", name.text),
             fmt::format("; write {}(t)", name.text));
    const NodeId argument = comparison();
    if (lexer_.sees(",")) refuse(name, fmt::format("the table '{}' takes one argument", name.text));
    if (!lexer_.accept(")")) unexpected("')'");
    return scope_.table_at(name.text, argument);
  }

  std::optional<NodeId> look_up(const Token& name) {
    if (const auto node = scope_.find(name.text, lexer_.place_of(name), depth_)) return node;
    if (name.text == "t") return graph_.leaf(Op::kTime);
    if (name.text == "pi" || name.text == "π") return graph_.constant(std::numbers::pi);
    return std::nullopt;
  }

  NodeId variable(const Token& name) {
    if (const auto node = look_up(name)) return *node;
    const Strings known = scope_.names();
    std::string hint = did_you_mean(name.text, known);
    if (find_function(name.text) != nullptr) hint = fmt::format("; call it as {}(...)", name.text);
    if (find_function(name.text) != nullptr && lexer_.sees("^"))
      hint = fmt::format("; write a power as {}(x)^2", name.text);
    if (name.text == "gamma") hint += ", or give it a value under [parameters]";
    if (name.text == "e" || (name.text == "E" && lexer_.sees("^")))
      hint = fmt::format("; write exp(x) for {}^x", name.text);
    if (name.text == "Pi" || name.text == "PI") hint = "; write pi";
    for (std::size_t cut = 1; cut < name.text.size() && cut < 32; ++cut) {
      const auto first = name.text.substr(0, cut);
      const auto second = name.text.substr(cut);
      if (index_of(known, first) && index_of(known, second)) {
        hint = fmt::format("; did you mean '{}*{}'?", first, second);
      }
    }
    if (hint.empty() && !known.empty()) hint = "; give it a value under [parameters]";
    refuse(name, fmt::format("unknown name '{}'", name.text), hint);
  }

  [[noreturn]] void not_a_function(const Token& name) {
    if (look_up(name)) {
      lexer_.take();
      const std::string hint = hint_for_argument(name.text, lexer_);
      refuse(
          name, fmt::format("'{}' is not a function", name.text),
          !hint.empty()
              ? hint
              : fmt::format("; write {}*(...) for a product{}", name.text,
                            name.text == "gamma" ? ", or tgamma(...) for the gamma function" : ""));
    }
    if (const std::string hint = hint_for_function(name.text); !hint.empty())
      refuse(name, fmt::format("unknown function '{}'", name.text), hint);
    Strings known = {"if", "ln", "normal", "uniform", "poisson", "delay"};
    for (const auto& function : functions()) known.emplace_back(function.name);
    for (const auto& declared : scope_.names()) {
      if (scope_.has_table(declared)) known.push_back(declared);
    }
    refuse(name, fmt::format("unknown function '{}'", name.text), suggest(name.text, known));
  }

  NodeId call(const Token& name) {
    const Function* function = find_function(name.text);
    const std::size_t of_scope = name.text == "delay" ? 2 : arity_of_draw(name.text);
    const bool is_newer = of_scope > 0 || (function != nullptr && function->op >= Op::kExpm1);
    const bool is_known = of_scope > 0 || function != nullptr || name.text == "if";
    if (!is_known || (is_newer && look_up(name))) not_a_function(name);
    const std::size_t arity = function != nullptr ? function->arity : of_scope > 0 ? of_scope : 3;
    lexer_.take();
    std::vector<NodeId> arguments = {comparison()};
    while (lexer_.accept(",")) arguments.push_back(comparison());
    if (!lexer_.accept(")")) unexpected("')'");
    if (arguments.size() != arity) {
      refuse(name,
             fmt::format("{} takes {} argument{}, not {},", name.text, arity, arity == 1 ? "" : "s",
                         arguments.size()),
             hint_for_arity(name.text, arguments.size(), arity));
    }
    if (name.text == "delay")
      return scope_.delay(arguments[0], arguments[1], lexer_.place_of(name));
    if (of_scope > 0) return scope_.draw(name.text, arguments, lexer_.place_of(name));
    arguments.resize(3, kNoNode);
    return graph_.make(function != nullptr ? function->op : Op::kIf, arguments[0], arguments[1],
                       arguments[2]);
  }

  Lexer lexer_;
  const std::string& role_;
  Graph& graph_;
  Scope& scope_;
  int depth_;
};

class NoNames : public Scope {
 public:
  explicit NoNames(const std::string& role) : role_(role) {}

  std::optional<NodeId> find(const std::string& name, const Place& place, int /*depth*/) override {
    if (name == "pi" || name == "π") return std::nullopt;
    reject(place, "{} must be a finite number, but '{}' is a name", role_, name);
  }
  [[nodiscard]] Strings names() const override { return {}; }

 private:
  const std::string& role_;
};

}  // namespace

NodeId Scope::draw(const std::string& function, std::span<const NodeId> /*arguments*/,
                   const Place& place) {
  reject(place, "{} draws a random number, which only a model's equations may do", function);
}

NodeId Scope::delay(NodeId /*formula*/, NodeId /*lag*/, const Place& place) {
  reject(place, "only a model's equations may have a delay");
}

NodeId parse_formula(const Formula& formula, const std::string& role, Graph& graph, Scope& scope,
                     int depth) {
  if (trim(formula.text).empty()) reject(formula.place, "{} is empty", role);
  return Parser(formula, role, graph, scope, depth).whole();
}

double parse_number(const Formula& formula, const std::string& role) {
  Graph graph;
  NoNames scope(role);
  const std::array roots = {parse_formula(formula, role, graph, scope)};
  Tape tape(graph, roots);
  tape.set_parameters(nullptr);
  if (!std::isfinite(tape[0])) reject(formula.place, "{} is not a finite number", role);
  return tape[0];
}

}  // namespace lyapscan
