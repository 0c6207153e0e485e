#pragma once

#include "expr/tape.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// The user's conditions on the parameters, which may also use the study's definitions.
class Conditions {
 public:
  /// Throws InputError unless each is a comparison that uses neither a variable nor the time.
  Conditions(const Study& study, const Strings& texts);

  bool hold_at(const std::vector<double>& inputs);

 private:
  std::vector<Tape> tapes_;
};

}  // namespace lyapscan
