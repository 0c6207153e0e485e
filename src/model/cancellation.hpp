// A term such as 1 - exp(-a*y) rounds to 0 once y is rare, and its population would then die out
// for no reason. Such terms are rewritten before a kernel is generated. What cannot be rewritten is
// watched instead: see model/lost_digits.hpp.
#pragma once

#include "model/model.hpp"

namespace lyapscan {

/// The same formulas, in which two kinds of sum are rewritten.
///
/// - A sum whose terms cancel but for one becomes that term: x - x*(1 - exp(u)) is x*exp(u).
/// - A sum or logarithm that vanishes together with some variables, though its operands do not,
///   becomes its increment from there (model/increment.hpp): 1 - exp(-a*y) is -expm1(-a*y).
///
/// Formulas without such sums come back as the same nodes.
std::vector<NodeId> without_cancellation(Graph& graph, std::vector<NodeId> roots);

/// The model with that done to its equations, resets and observables.
Model without_cancellation(Model model);

}  // namespace lyapscan
