#include <algorithm>
#include <cctype>
#include <cstring>

#include "tests/support/ptx/program.hpp"

namespace ptx {
namespace {

std::vector<std::string> tokens_of(const std::string& text) {
  const auto in_word = [](char c) {
    return std::isalnum(c) != 0 || std::strchr("_$%.", c) != nullptr;
  };
  std::vector<std::string> tokens;
  for (std::size_t i = 0; i < text.size();) {
    std::size_t end = i + 1;
    if (text.compare(i, 2, "//") == 0) {
      end = std::min(text.find('\n', i), text.size());
    } else if (std::isspace(text[i]) == 0) {
      while ((in_word(text[i]) || text[i] == '-') && end < text.size() && in_word(text[end])) ++end;
      tokens.push_back(text.substr(i, end - i));
    }
    i = end;
  }
  return tokens;
}

Word literal(const std::string& word) {
  if (word.starts_with("0d") || word.starts_with("0f"))
    return std::stoull(word.substr(2), nullptr, 16);
  return std::stoull(word, nullptr, 0);
}

class Parser {
 public:
  explicit Parser(const std::string& text) : tokens_(tokens_of(text)) {}

  Module run() {
    while (position_ < tokens_.size()) {
      const std::string word = take();
      if (word == ".version" || word == ".target" || word == ".address_size") {
        take();
      } else if (word == ".global") {
        global();
      } else if (word == ".entry" || word == ".func") {
        function(word == ".entry");
      } else if (word != ".visible" && word != ".weak") {
        throw Refusal("unknown directive " + word);
      }
    }
    return std::move(module_);
  }

 private:
  struct Declaration {
    std::string name;
    std::size_t element = 1, count = 1;
  };

  const std::string& take() { return tokens_.at(position_++); }
  bool accept(const char* word) {
    if (tokens_.at(position_) != word) return false;
    ++position_;
    return true;
  }
  void skip_statement() {
    while (take() != ";") continue;
  }

  Declaration declaration() {
    Declaration declared;
    if (accept(".align")) take();
    declared.element = std::stoul(take().substr(2)) / 8;
    if (accept(".ptr") && accept(".align")) take();
    declared.name = take();
    if (accept("[")) {
      declared.count = std::stoul(take());
      take();
    }
    return declared;
  }

  void global() {
    const Declaration declared = declaration();
    const bool is_table = tokens_.at(position_) == "=";
    auto& bytes = (is_table ? module_.globals : module_.variables)
                      .emplace_back(declared.element * declared.count);
    addresses_[declared.name] = reinterpret_cast<Word>(bytes.data());
    for (std::size_t i = 0; !accept(";");) {
      if (accept("=") || accept("{") || accept(",") || accept("}")) continue;
      if (accept("generic") || accept("(") || accept(")")) continue;
      const std::string& word = take();
      const Word value = addresses_.count(word) != 0 ? addresses_[word] : literal(word);
      std::memcpy(&bytes.at(declared.element * i++), &value, declared.element);
    }
  }

  int new_slot(Word value) {
    function_->slots.push_back(value);
    return static_cast<int>(function_->slots.size()) - 1;
  }

  // Each call declares its arguments under the same names, so a later one hides an earlier one.
  Function::Variable variable(const Declaration& declared) {
    const Function::Variable made = {new_slot(0), function_->frame_bytes,
                                     declared.element * declared.count};
    function_->frame_bytes += (made.bytes + 31) / 32 * 32;
    function_->variables.push_back(made);
    names_[declared.name] = made.slot;
    variables_[declared.name] = made;
    return made;
  }

  void signature() {
    if (!accept("(")) return;
    while (!accept(")")) {
      if (take() != ".param") throw Refusal("unknown kind of parameter");
      function_->signature.push_back(variable(declaration()));
      accept(",");
    }
  }

  int operand() {
    const std::string& word = take();
    if (const auto known = names_.find(word); known != names_.end()) return known->second;
    if (addresses_.count(word) != 0) return names_[word] = new_slot(addresses_[word]);
    if (word[0] == '-' || std::isdigit(word[0]) != 0) return names_[word] = new_slot(literal(word));
    const std::string stem = word.substr(0, word.find_last_not_of("0123456789") + 1);
    if (word != "_" && registers_.count(stem) == 0 && registers_.count(word) == 0)
      throw Refusal("unknown operand " + word);
    return names_[word] = new_slot(0xa5a5a5a5a5a5a5a5);
  }

  void call(Instruction& instruction) {
    while (!accept(";")) {
      if (accept("(") || accept(")") || accept(",")) continue;
      const std::string& word = take();
      if (variables_.count(word) != 0) {
        instruction.operands.push_back(variables_[word].slot);
      } else {
        instruction.target = word;
      }
    }
  }

  void instruction() {
    const bool guarded = accept("@");
    const bool negated = guarded && accept("!");
    const int guard = guarded ? operand() : -1;
    Instruction made = decode(take());
    made.guard = guard;
    made.guard_negated = negated;
    if (made.code == Code::kBranch) made.target = take();
    if (made.code == Code::kCall) call(made);
    while (made.code != Code::kCall && !accept(";")) {
      if (accept("{")) {
        if (made.code == Code::kMov)
          made.code = made.operands.empty() ? Code::kUnpack : Code::kPack;
      } else if (accept("+")) {
        made.offset = literal(take());
      } else if (!accept(",") && !accept("}") && !accept("[") && !accept("]")) {
        made.operands.push_back(operand());
      }
    }
    function_->code.push_back(std::move(made));
  }

  void body() {
    std::map<std::string, std::size_t> labels;
    for (int depth = 1; depth > 0;) {
      if (accept("{")) {
        ++depth;
      } else if (accept("}")) {
        --depth;
      } else if (accept(".reg")) {
        take();
        do registers_[take()] = true;
        while (accept(","));
        skip_statement();
      } else if (accept(".local")) {
        function_->local_bytes += variable(declaration()).bytes;
        skip_statement();
      } else if (accept(".param")) {
        variable(declaration());
        skip_statement();
      } else if (accept(".pragma")) {
        skip_statement();
      } else if (tokens_.at(position_ + 1) == ":") {
        labels[take()] = function_->code.size();
        take();
      } else {
        instruction();
      }
    }
    for (auto& each : function_->code) {
      if (each.code == Code::kBranch) each.jump = labels.at(each.target);
    }
  }

  void function(bool entry) {
    Function made;
    made.entry = entry;
    made.slots.resize(3);
    function_ = &made;
    names_ = {{"%tid.x", 0}, {"%ctaid.x", 1}, {"%ntid.x", 2}};
    variables_.clear();
    signature();
    made.returns = !made.signature.empty();
    const std::string name = take();
    signature();
    if (!accept(";")) {
      while (!accept("{")) {
        if (take() == ".maxntid") made.max_threads = std::stoul(take());
      }
      body();
      module_.functions[name] = made;
    }
    function_ = nullptr;
  }

  std::vector<std::string> tokens_;
  std::size_t position_ = 0;
  Module module_;
  std::map<std::string, Word> addresses_;
  Function* function_ = nullptr;
  std::map<std::string, int> names_;
  std::map<std::string, bool> registers_;
  std::map<std::string, Function::Variable> variables_;
};

}  // namespace

Module parse(const std::string& text) { return Parser(text).run(); }

}  // namespace ptx
