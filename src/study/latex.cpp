#include "study/latex.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "expr/functions.hpp"

namespace lyapscan {
namespace {

// The letters from U+03B1 on, in order. Those that look like Latin ones have no command.
const Strings kSmallGreek = {"alpha", "beta", "gamma", "delta",    "epsilon", "zeta", "eta",
                             "theta", "iota", "kappa", "lambda",   "mu",      "nu",   "xi",
                             "",      "pi",   "rho",   "varsigma", "sigma",   "tau",  "upsilon",
                             "phi",   "chi",  "psi",   "omega"};
const std::map<char32_t, std::string> kCapitalGreek = {
    {U'Γ', "Gamma"}, {U'Δ', "Delta"}, {U'Θ', "Theta"}, {U'Λ', "Lambda"},
    {U'Ξ', "Xi"},    {U'Π', "Pi"},    {U'Σ', "Sigma"}, {U'Υ', "Upsilon"},
    {U'Φ', "Phi"},   {U'Ψ', "Psi"},   {U'Ω', "Omega"}};

std::string greek_name_of(char32_t letter) {
  if (letter >= U'α' && letter <= U'ω') return kSmallGreek[letter - U'α'];
  return kCapitalGreek.contains(letter) ? kCapitalGreek.at(letter) : "";
}

// A part of a name, which holds only letters, digits and underscores.
std::string latex_word(const std::string& word) {
  const bool is_greek =
      index_of(kSmallGreek, word) ||
      std::ranges::any_of(kCapitalGreek, [&](const auto& each) { return each.second == word; });
  if (is_greek && !word.empty()) return "\\" + word;
  std::string text;
  int letters = 0;
  for (std::size_t at = 0; at < word.size();) {
    const char32_t c = next_code_point(word, at);
    const std::string greek = greek_name_of(c);
    text += !greek.empty() ? "{\\" + greek + "}"
            : c == '_'     ? "\\_"
            : c < 0x80     ? to_utf8(c)
                           : "\\text{" + to_utf8(c) + "}";
    letters += c >= '0' && c <= '9' ? 0 : 1;
  }
  return letters > 1 ? "\\mathit{" + text + "}" : text;
}

// What follows an underscore, or the digits at the end, becomes a subscript.
std::string latex_name(const std::string& name) {
  const std::size_t underscore = name.find('_', 1);
  const bool has_underscore = underscore != std::string::npos && underscore + 1 < name.size();
  const std::size_t cut = has_underscore ? underscore : name.find_last_not_of("0123456789") + 1;
  if (cut >= name.size()) return latex_word(name);
  return latex_word(name.substr(0, cut)) + "_{" +
         latex_word(name.substr(cut + (has_underscore ? 1 : 0))) + "}";
}

// How tightly a piece holds together, from the loosest.
enum class Tightness { kComparison, kSum, kNegative, kProduct, kPower, kAtom };

struct Typeset {
  std::string text;
  Tightness tightness = Tightness::kAtom;
};

std::string in_tall_brackets(const std::string& text) { return "\\left(" + text + "\\right)"; }

std::string bound_as(const Typeset& piece, Tightness least) {
  return piece.tightness < least ? in_tall_brackets(piece.text) : piece.text;
}

Typeset latex_number(double value) {
  if (value == std::numbers::pi) return {"\\pi"};
  const Strings parts = split_text(fmt::format("{}", value), 'e');
  if (parts.size() == 1) return {parts[0], value < 0 ? Tightness::kNegative : Tightness::kAtom};
  const std::string power = fmt::format("10^{{{}}}", std::stoi(parts[1]));
  return parts[0] == "1" ? Typeset{power, Tightness::kPower}
                         : Typeset{parts[0] + " \\times " + power, Tightness::kProduct};
}

// Reads each formula again, with every name as a leaf, so that definitions are not written out.
class Typesetter : public Scope {
 public:
  explicit Typesetter(const Model& model) : model_(model) {
    for (const auto& names : {model.input_names(), model.noise.names})
      declared_.insert(names.begin(), names.end());
    for (const auto& [name, text] : model.definition_texts) declared_.insert(name);
  }

  std::string formula(const std::string& text) { return value_of(parsed(text)).text; }
  std::string condition(const std::string& text) { return condition_of(parsed(text)); }

  std::optional<NodeId> find(const std::string& name, const Place& /*place*/,
                             int /*depth*/) override {
    if (!declared_.contains(name)) return std::nullopt;
    return leaf_for(latex_name(name));
  }
  [[nodiscard]] Strings names() const override { return {}; }
  NodeId draw(const std::string& function, std::span<const NodeId> arguments,
              const Place& /*place*/) override {
    return leaf_for(call("\\operatorname{" + function + "}", arguments));
  }
  NodeId delay(NodeId formula, NodeId lag, const Place& /*place*/) override {
    const Typeset delayed = value_of(formula);
    const std::string time = "t - " + bound_as(value_of(lag), Tightness::kProduct);
    const bool is_name = graph_[formula].op == Op::kParameter;
    return leaf_for((is_name ? delayed.text : "\\left[" + delayed.text + "\\right]") +
                    in_tall_brackets(time));
  }
  [[nodiscard]] bool has_table(const std::string& name) const override {
    return model_.tables.contains(name);
  }
  NodeId table_at(const std::string& name, NodeId argument) override {
    return leaf_for(call(latex_name(name), std::array{argument}));
  }

 private:
  NodeId parsed(const std::string& text) {
    return parse_formula({text, {model_.name}}, "a formula", graph_, *this);
  }

  NodeId leaf_for(std::string text) {
    leaves_.push_back(std::move(text));
    return graph_.leaf(Op::kParameter, static_cast<int>(leaves_.size()) - 1);
  }

  std::string call(const std::string& name, std::span<const NodeId> arguments) {
    Strings texts;
    for (const NodeId argument : arguments) texts.push_back(value_of(argument).text);
    return name + in_tall_brackets(join(texts));
  }

  // A node comes after its arguments, so this needs no recursion, however long a sum is.
  const Typeset& piece_of(NodeId id) {
    while (std::ssize(pieces_) <= id)
      pieces_.push_back(typeset(graph_[static_cast<NodeId>(pieces_.size())]));
    return pieces_[id];
  }

  // A comparison that is used as a number is written in Iverson's brackets.
  Typeset value_of(NodeId id) {
    const Typeset& piece = piece_of(id);
    return piece.tightness == Tightness::kComparison ? Typeset{"\\left[" + piece.text + "\\right]"}
                                                     : piece;
  }

  std::string condition_of(NodeId id) {
    const Typeset& piece = piece_of(id);
    return piece.tightness == Tightness::kComparison ? piece.text : piece.text + " \\ne 0";
  }

  Typeset typeset(const Node& node) {
    using enum Tightness;
    if (node.op == Op::kConstant) return latex_number(node.value);
    if (node.op == Op::kParameter) return {leaves_[node.index]};
    if (node.op == Op::kTime) return {"t"};
    const Typeset a = value_of(node.args[0]),
                  b = node.args[1] == kNoNode ? Typeset() : value_of(node.args[1]);
    const std::string right =
        b.text.starts_with('-') ? in_tall_brackets(b.text) : bound_as(b, kProduct);
    const auto comparison = [&](const char* sign) {
      return Typeset{a.text + sign + b.text, kComparison};
    };
    switch (node.op) {
      case Op::kNeg:
        return {"-" + bound_as(a, kProduct), kNegative};
      case Op::kAdd:
        return {a.text + " + " + right, kSum};
      case Op::kSub:
        return {a.text + " - " + right, kSum};
      case Op::kMul: {
        const bool is_number = graph_[node.args[0]].op == Op::kConstant;
        const bool needs_dot = std::isdigit(static_cast<unsigned char>(right[0])) != 0 ||
                               (right.starts_with("\\frac") && is_number);
        return {bound_as(a, kNegative) + (needs_dot ? " \\cdot " : "\\,") + right,
                a.tightness == kNegative ? kNegative : kProduct};
      }
      case Op::kDiv:
        return {"\\frac{" + a.text + "}{" + b.text + "}", kPower};
      case Op::kPow:
        return {"{" + bound_as(a, kAtom) + "}^{" + b.text + "}", kPower};
      case Op::kLess:
        return comparison(" < ");
      case Op::kLessEqual:
        return comparison(" \\le ");
      case Op::kEqual:
        return comparison(" = ");
      case Op::kNotEqual:
        return comparison(" \\ne ");
      case Op::kIf:
        return {"\\begin{cases} {" + b.text + "} & \\text{if } " + condition_of(node.args[0]) +
                    " \\\\ {" + value_of(node.args[2]).text + "} & \\text{otherwise} \\end{cases}",
                kSum};
      case Op::kSqrt:
        return {"\\sqrt{" + a.text + "}"};
      case Op::kAbs:
        return {"\\left|" + a.text + "\\right|"};
      case Op::kFloor:
        return {"\\left\\lfloor " + a.text + "\\right\\rfloor"};
      case Op::kLog:
        return {call("\\ln", node.arguments()), kPower};
      case Op::kGamma:
        return {call("\\Gamma", node.arguments()), kPower};
      default:
        return {
            call(fmt::format("\\operatorname{{{}}}", function_for(node.op).name), node.arguments()),
            kPower};
    }
  }

  const Model& model_;
  std::set<std::string> declared_;
  Graph graph_{limits::kMatrixFreeNodes};
  Strings leaves_;
  std::vector<Typeset> pieces_;
};

std::string event_line(const Event& event, Typesetter& typesetter) {
  Strings timing, changes;
  for (const auto& [key, text] : event.timing_texts) {
    timing.push_back(key == "when" ? "\\text{when } " + typesetter.condition(text)
                                   : (key == "every" ? "\\text{every } " : "\\text{first at } ") +
                                         typesetter.formula(text));
  }
  for (const auto& [name, text] : event.set_texts)
    changes.push_back(latex_name(name) + " \\mapsto " + typesetter.formula(text));
  return "&" + join(timing, ",\\ ") + "\\colon\\quad " + join(changes, ",\\quad ");
}

void add_values(const Study& study, int first, int end, const char* suffix, Strings& lines) {
  constexpr int kValuesOnLine = 5;
  const Strings names = study.model.input_names();
  for (int k = first; k < end; ++k) {
    const std::string value =
        latex_name(names[k]) + suffix + " = " + latex_number(study.inputs[k]).text;
    if ((k - first) % kValuesOnLine == 0) {
      lines.push_back("&" + value);
    } else {
      lines.back() += ",\\quad " + value;
    }
  }
}

}  // namespace

std::string latex_of(const Study& study) {
  const Model& model = study.model;
  Typesetter typesetter(model);
  Strings lines;
  const auto add = [&](const std::string& left, const std::string& text) {
    lines.push_back(left + " &= " + typesetter.formula(text));
  };
  for (const auto& [name, text] : model.equation_texts)
    add(model.flow ? "\\frac{d " + latex_name(name) + "}{dt}" : latex_name(name) + "(t + 1)", text);
  for (const auto& [name, text] : model.definition_texts) add(latex_name(name), text);
  for (const auto& [name, text] : model.observable_texts) add(latex_name(name), text);
  for (const auto& [name, text] : model.delays.history_texts)
    add(latex_name(name) + "(t < 0)", text);
  for (const auto& [name, text] : model.period_texts)
    lines.push_back("&" + latex_name(name) + " \\text{ is taken modulo } " +
                    typesetter.formula(text));
  for (const Event& event : model.events) lines.push_back(event_line(event, typesetter));
  const char* const noise = !model.flow                ? "a standard normal draw"
                            : model.noise.stratonovich ? "white noise (Stratonovich)"
                                                       : "white noise (Ito)";
  for (const std::string& name : model.noise.names)
    lines.push_back(fmt::format("&{} \\text{{ is {}}}", latex_name(name), noise));
  add_values(study, 0, model.parameter_count(), "", lines);
  add_values(study, model.parameter_count(), static_cast<int>(study.inputs.size()), "(0)", lines);
  return "\\begin{aligned}\n" + join(lines, " \\\\\n") + "\n\\end{aligned}";
}

}  // namespace lyapscan
