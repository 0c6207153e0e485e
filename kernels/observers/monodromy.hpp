// The monodromy matrix of a lap, M = dx(end)/dx(start): the product of its propagators. Newton's
// method needs it as one matrix, and the Floquet multipliers need it graded.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/graded_product.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T>
using Propagator = Tangent<T, Carry::kPropagator>;

// These rows hold a GradedProduct. A plain matrix uses only `left`.
struct MonodromyRows {
  StoredMatrix left, right;
  StoredVector scales;
  StoredNumber volume;
};

template <class T, class W>
LYAPSCAN_FN void load_product(const Cells<T>& cells, GradedProduct<W>& product) {
  const MonodromyRows& rows = cells.record.shooting.monodromy;
  LYAPSCAN_OUTER(W) for (int k = 0; k < kN; ++k) {
    cells.load(rows.left[k], product.left[k]);
    if LYAPSCAN_CONSTEXPR (kGraded) cells.load(rows.right[k], product.right[k]);
  }
  if LYAPSCAN_CONSTEXPR (kGraded) cells.load(rows.scales, product.scales);
  product.volume = cells.template load<W>(rows.volume);
}

template <class T, class W>
LYAPSCAN_FN void store_product(const Cells<T>& cells, const GradedProduct<W>& product) {
  MonodromyRows& rows = cells.record.shooting.monodromy;
  LYAPSCAN_OUTER(W) for (int k = 0; k < kN; ++k) {
    cells.store(rows.left[k], product.left[k]);
    if LYAPSCAN_CONSTEXPR (kGraded) cells.store(rows.right[k], product.right[k]);
  }
  if LYAPSCAN_CONSTEXPR (kGraded) cells.store(rows.scales, product.scales);
  cells.store(rows.volume, product.volume);
}

// Multiplies `product` by a propagator. `factor` is room to work in.
template <class T, class W>
LYAPSCAN_FN void append_propagator(GradedProduct<W>& product, const Propagator<T>& propagator,
                                   Matrix<W>& factor) {
  if constexpr (kImplicit) product.append(propagator.coordinates);
  LYAPSCAN_OUTER(W) for (int j = 0; j < kN; ++j) {
    LYAPSCAN_INNER(W) for (int i = 0; i < kN; ++i) factor[j][i] = to_wide(propagator.vectors[j][i]);
  }
  product.append(factor);
  if constexpr (Model::kFlow) {
    product.volume = product.volume * exp(to_wide(propagator.volume));  // Liouville's formula
  } else {
    product.volume = product.volume * determinant(factor);
  }
}

template <class T>
class Monodromy : public Observer {
 public:
  LYAPSCAN_FN void load(const Cells<T>& cells, Propagator<T>& /*propagator*/) {
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      cells.load(cells.record.shooting.monodromy.left[k], matrix_[k]);
    }
  }

  template <class Stepper>
  LYAPSCAN_FN void end_burst(const Stepper& /*stepper*/, Propagator<T>& propagator) {
    LYAPSCAN_OUTER(T) for (int k = 0; k < kN; ++k) {
      if constexpr (kImplicit) matrix_[k] = in_frame(propagator.coordinates, matrix_[k]);
      matrix_[k] = multiply(propagator.vectors, matrix_[k]);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const Propagator<T>& /*propagator*/) const {
    if (kImplicit && cells.launch.task() == Task::kBareShot) return;
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      cells.store(cells.record.shooting.monodromy.left[k], matrix_[k]);
    }
  }

 private:
  static LYAPSCAN_FN Vector<T> in_frame(const Matrix<Wide<LaneOf<T>>>& coordinates,
                                        const Vector<T>& v) {
    Vector<T> image = filled(T(0));
    LYAPSCAN_OUTER(T) for (int j = 0; j < kN; ++j) {
      LYAPSCAN_INNER(T)
      for (int i = 0; i < kN; ++i)
        image[i] = fma(widen<T>(narrow(coordinates[j][i])), v[j], image[i]);
    }
    return image;
  }

  Matrix<T> matrix_;
};

template <class T>
class GradedMonodromy : public Observer {
 public:
  LYAPSCAN_FN void load(const Cells<T>& cells, Propagator<T>& /*propagator*/) {
    load_product(cells, product_);
  }

  template <class Stepper>
  LYAPSCAN_FN void end_burst(const Stepper& /*stepper*/, Propagator<T>& propagator) {
    append_propagator(product_, propagator, factor_);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const Propagator<T>& /*propagator*/) const {
    store_product(cells, product_);
  }

 private:
  GradedProduct<Wide<LaneOf<T>>> product_;
  Matrix<Wide<LaneOf<T>>> factor_;
};

}  // namespace lyapscan::kernel
