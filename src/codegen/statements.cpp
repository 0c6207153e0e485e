#include "codegen/statements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <utility>

namespace lyapscan {
namespace {

using generic::Instruction;
using generic::Operation;

constexpr int kNoValue = -1;
constexpr int kLeastTerms = 8;  // a shorter sum is written out
// A longer expression gets a statement of its own. Compilers are slow on deep nesting.
constexpr std::size_t kLongestText = 400;

// The code of an operation, in which %A, %B and %C stand for its operands.
std::string form_of(const Instruction& step, const Spelling& spelling) {
#define LYAPSCAN_UNARY(name) {Operation::name, #name "(%A)"},
#define LYAPSCAN_BINARY(name) {Operation::name, #name "(%A, %B)"},
  static const std::map<Operation, const char*> forms = {
      {Operation::kLiteral, ""},
      {Operation::kCopy, "%A"},
      {Operation::kNegate, "(-%A)"},
      {Operation::kAdd, "(%A + %B)"},
      {Operation::kSubtract, "(%A - %B)"},
      {Operation::kMultiply, "(%A * %B)"},
      {Operation::kDivide, "(%A / %B)"},
      {Operation::kMultiplyAdd, "fma(%A, %B, %C)"},
      {Operation::kMultiplySubtract, "fma(%A, %B, -%C)"},
      {Operation::kNegatedMultiplyAdd, "fma(-%A, %B, %C)"},
      {Operation::kLess, "truth<T>(%A < %B)"},
      {Operation::kLessEqual, "truth<T>(%A <= %B)"},
      {Operation::kEqual, "truth<T>(%A == %B)"},
      {Operation::kNotEqual, "truth<T>(%A != %B)"},
      {Operation::kSelect, "select(%A != T(0), %B, %C)"},
      {Operation::kExp, "exp_each<0>(Array<T, 1>{{%A}}, flag)[0]"},
      {Operation::kExp2, "exp_each<1>(Array<T, 1>{{%A}}, flag)[0]"},
      {Operation::kSin, "circle(%A).sin"},
      {Operation::kCos, "circle(%A).cos"},
      {Operation::kRaise, "flag.raise_if(%A != T(0));"},
      LYAPSCAN_UNARY_FUNCTIONS(LYAPSCAN_UNARY) LYAPSCAN_BINARY_FUNCTIONS(LYAPSCAN_BINARY)};
#undef LYAPSCAN_UNARY
#undef LYAPSCAN_BINARY
  if (step.column == nullptr) return forms.at(step.operation);
  return fmt::format("{}(%A, {}, {})",
                     step.operation == Operation::kTableEntry ? "entry_in" : "interval_in",
                     spelling.column(step.column), step.column_length);
}

using Operands = std::array<Pattern, 3>;

Pattern filled(std::string_view form, const Operands& operands) {
  Pattern whole;
  for (std::size_t at = 0; at < form.size(); ++at) {
    if (form[at] != '%') {
      whole.text += form[at];
      continue;
    }
    const Pattern& operand = operands[form[++at] - 'A'];
    whole.text += operand.text;
    whole.blanks.insert(whole.blanks.end(), operand.blanks.begin(), operand.blanks.end());
    whole.level = std::max(whole.level, operand.level);
  }
  return whole;
}

Pattern with_blank(std::string text, Blank::Kind kind, double value) {
  return {std::move(text), {{kind, value}}};
}

// A value is named by the instruction that computes it. One that is used once becomes part of its
// user's expression. Any other is stored by a statement of its own.
class StatementWriter {
 public:
  StatementWriter(const ModelTape& tape, const Spelling& spelling)
      : steps_(tape.instructions), spelling_(spelling), values_(steps_.size()) {}

  std::vector<Statement> run() {
    find_sources();
    for (int id = 0; id < std::ssize(steps_); ++id) {
      const Value& value = values_[id];
      if (value.is_stored) continue;  // with its partner
      if (value.partner != kNoValue) {
        store_sine_and_cosine(id);
      } else if (steps_[id].operation == Operation::kRaise) {
        add({.head = filled(value.form, operands_of(id))});
      } else {
        compute(id);
        if (is_result(id) || (value.uses > 1 && steps_[id].operation != Operation::kLiteral))
          store(id);
      }
    }
    return std::move(statements_);
  }

 private:
  struct Value {
    std::string form;
    std::array<int, 3> sources = {kNoValue, kNoValue, kNoValue};  // of operands that are no inputs
    int uses = 0;
    int partner = kNoValue;  // of a sine or a cosine: the other, if the tape has it later
    bool is_stored = false;
    Pattern expression;  // or the place of a stored value. A long sum has none until it is stored
    // A value that is a sum has these too. It is `start` plus `terms` like terms, and in the text
    // of a term `s` is the sum so far.
    Pattern start, term;
    int terms = 0;
  };

  static generic::Operand operand_of(const Instruction& step, int k) {
    return k == 0 ? step.a : k == 1 ? step.b : step.c;
  }
  [[nodiscard]] bool has_operand(int id, int k) const {
    return values_[id].form.find(std::string{'%', static_cast<char>('A' + k)}) != std::string::npos;
  }
  [[nodiscard]] bool is_result(int id) const {
    return steps_[id].result.space != generic::kTemporaries;
  }

  // A tape uses a temporary again and again, so an operand is the value that was put there last.
  void find_sources() {
    using Place = std::pair<int, int>;
    std::map<Place, int> latest;
    std::map<Place, int> circles;  // the first sine or cosine of each angle
    for (int id = 0; id < std::ssize(steps_); ++id) {
      const Instruction& step = steps_[id];
      Value& value = values_[id];
      value.form = form_of(step, spelling_);
      for (int k = 0; k < 3 && has_operand(id, k); ++k) {
        const auto found = latest.find({operand_of(step, k).space, operand_of(step, k).index});
        if (found != latest.end()) ++values_[value.sources[k] = found->second].uses;
      }
      if (step.operation == Operation::kSin || step.operation == Operation::kCos) {
        const int source = value.sources[0];
        const Place angle =
            source == kNoValue ? Place(step.a.space, step.a.index) : Place(-1, source);
        if (const auto [first, is_new] = circles.try_emplace(angle, id); !is_new) {
          values_[first->second].partner = id;
          if (source != kNoValue) --values_[source].uses;
        }
      }
      if (step.operation != Operation::kRaise) latest[{step.result.space, step.result.index}] = id;
    }
  }

  static Pattern input(generic::Operand operand) {
    if (operand.space == generic::kTime) return {"t", {}};
    if (operand.space == generic::kStep) return {"h", {}};
    static const std::map<generic::Space, const char*> arrays = {{generic::kState, "x[@]"},
                                                                 {generic::kConstants, "c[@]"},
                                                                 {generic::kEntries, "j[@]"},
                                                                 {generic::kTangent, "v[@]"},
                                                                 {generic::kParameters, "p[@]"}};
    return with_blank(arrays.at(operand.space), Blank::Kind::kIndex, operand.index);
  }

  Pattern operand(int id, int k) {
    const int source = values_[id].sources[k];
    if (source == kNoValue) return input(operand_of(steps_[id], k));
    const Value& value = values_[source];
    if (value.terms >= kLeastTerms || value.expression.text.size() > kLongestText) store(source);
    return value.expression;
  }

  Operands operands_of(int id, int left_out = kNoValue) {
    Operands operands;
    for (int k = 0; k < 3 && has_operand(id, k); ++k) {
      if (k != left_out) operands[k] = operand(id, k);
    }
    return operands;
  }

  // Which operand of an addition is the sum so far. Any other operation has none.
  [[nodiscard]] std::optional<int> running_sum(int id) const {
    const Operation operation = steps_[id].operation;
    const auto terms_of = [&](int k) {
      const int source = values_[id].sources[k];
      return source == kNoValue ? 0 : values_[source].terms;
    };
    if (operation == Operation::kAdd) return terms_of(1) > terms_of(0) ? 1 : 0;
    if (operation == Operation::kSubtract) return 0;
    const bool adds_product =
        operation == Operation::kMultiplyAdd || operation == Operation::kNegatedMultiplyAdd;
    return adds_product ? std::optional(2) : std::nullopt;
  }

  void compute(int id) {
    Value& value = values_[id];
    if (steps_[id].operation == Operation::kLiteral) {
      value.expression = with_blank("T(@)", Blank::Kind::kNumber, steps_[id].literal);
    } else if (const auto sum = running_sum(id)) {
      add_term(id, *sum);
    } else {
      value.expression = filled(value.form, operands_of(id));
    }
  }

  // Operand `sum` is the sum so far. It grows by a term if its other terms have the same text.
  void add_term(int id, int sum) {
    Value& value = values_[id];
    Operands operands = operands_of(id, sum);
    operands[sum] = {"s", {}};
    const Pattern term = filled(value.form, operands);
    Value* const before = value.sources[sum] == kNoValue ? nullptr : &values_[value.sources[sum]];
    if (before != nullptr && before->terms > 0 && before->term.text == term.text) {
      value.start = std::move(before->start);
      value.term = std::move(before->term);
      value.term.blanks.insert(value.term.blanks.end(), term.blanks.begin(), term.blanks.end());
      value.term.level = std::max(value.term.level, term.level);
      value.terms = before->terms + 1;
      operands[sum] = std::move(before->expression);
    } else {
      value.start = operands[sum] = operand(id, sum);
      value.term = term;
      value.terms = 1;
    }
    if (value.terms < kLeastTerms) value.expression = filled(value.form, operands);
  }

  [[nodiscard]] Pattern place_of(int id, bool is_written) const {
    const generic::Operand result = steps_[id].result;
    if (!is_result(id))
      return with_blank("w[@]", is_written ? Blank::Kind::kWritten : Blank::Kind::kRead, id);
    if (result.space != generic::kValues) return input(result);
    return with_blank(is_written ? spelling_.written_value : spelling_.read_value,
                      Blank::Kind::kIndex, result.index);
  }

  // Appends a statement, and returns the level that it gets.
  int add(Statement statement) {
    statement.level = std::max(statement.head.level, statement.term.level) + 1;
    return statements_.emplace_back(std::move(statement)).level;
  }

  void mark_stored(int id, int level) {
    Value& value = values_[id];
    value.is_stored = true;
    value.terms = 0;
    value.expression = place_of(id, false);
    value.expression.level = level;
  }

  void store(int id) {
    Value& value = values_[id];
    const Pattern place = place_of(id, true);
    if (value.terms < kLeastTerms) {
      mark_stored(id, add({.head = filled("%A = %B;", {place, value.expression})}));
      return;
    }
    mark_stored(id, add({filled("T s = %A;", {value.start}), filled("s = %A;", {value.term}),
                         filled("%A = s;", {place}), value.terms}));
  }

  // One call gives both.
  void store_sine_and_cosine(int id) {
    const int partner = values_[id].partner;
    const bool is_sine = steps_[id].operation == Operation::kSin;
    const Operands operands = {operand(id, 0), place_of(is_sine ? id : partner, true),
                               place_of(is_sine ? partner : id, true)};
    const int level =
        add({.head = filled("const Circle<T> z = circle(%A); %B = z.sin; %C = z.cos;", operands)});
    mark_stored(id, level);
    mark_stored(partner, level);
  }

  const std::vector<Instruction>& steps_;
  const Spelling& spelling_;
  std::vector<Value> values_;
  std::vector<Statement> statements_;
};

}  // namespace

std::vector<Statement> statements_of(const ModelTape& tape, const Spelling& spelling) {
  return StatementWriter(tape, spelling).run();
}

}  // namespace lyapscan
