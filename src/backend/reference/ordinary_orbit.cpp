#include "backend/reference/frame.hpp"
#include "backend/reference/orbit.hpp"
#include "backend/reference/stepper.hpp"

namespace lyapscan::reference {
namespace {

class OrdinaryOrbit : public Orbit {
 public:
  OrdinaryOrbit(const Study& study, const Values& inputs)
      : model_(study.model),
        stepper_(study, inputs),
        fixed_(model_.dimension()),
        relative_(model_.dimension()) {}

  [[nodiscard]] const Step<Real>& now() const override { return stepper_; }

  std::optional<Regime> step(double end) override {
    const auto failure = stepper_.step(end);
    return stepper_.field.duals.has_lost_digits ? Regime::kUndecided : failure;
  }

  void stretch(Values& growth, Values& relative_growth) override {
    fixed_.apply(stepper_, [](const auto& /*x*/, int /*i*/) { return Real(1); }, growth);
    if (std::ranges::none_of(model_.positive, std::identity())) {
      relative_growth = growth;
      return;
    }
    const auto own_size = [&](const std::vector<Real>& x, int i) {
      return model_.positive[i] && x[i] != 0 ? x[i] : Real(1);
    };
    relative_.apply(stepper_, own_size, relative_growth);
  }

 private:
  const Model& model_;
  Stepper<Real> stepper_;
  Frame fixed_, relative_;
};

}  // namespace

std::unique_ptr<Orbit> ordinary_orbit(const Study& study, const Values& inputs) {
  return std::make_unique<OrdinaryOrbit>(study, inputs);
}

}  // namespace lyapscan::reference
