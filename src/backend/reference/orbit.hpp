#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "backend/backend.hpp"
#include "backend/reference/real.hpp"
#include "backend/reference/step.hpp"

namespace lyapscan::reference {

using Values = std::vector<double>;

/// An orbit without noise, with its tangent vectors.
class Orbit {
 public:
  virtual ~Orbit() = default;

  [[nodiscard]] virtual const Step<Real>& now() const = 0;

  /// Takes one step, which ends no later than `end` if its length is free. Returns the regime if
  /// the orbit cannot go on.
  virtual std::optional<Regime> step(double end) = 0;

  /// Takes the tangent vectors through the last step, and adds the logarithm of each one's stretch
  /// to `growth`. `relative_growth` gets the same with each population measured by its own size.
  virtual void stretch(Values& growth, Values& relative_growth) = 0;
};

/// With the whole Jacobian of each step. `study` must outlive it.
std::unique_ptr<Orbit> ordinary_orbit(const Study& study, const Values& inputs);

}  // namespace lyapscan::reference
