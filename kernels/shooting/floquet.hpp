// The moduli of the Floquet multipliers, the eigenvalues mu of the monodromy matrix M. With more
// than two variables they come from repeated squaring: the scales of M^(2^s) are |mu|^(2^s), times
// a bounded factor whose share each squaring halves (Yamamoto, Tohoku Math. J. 19, 1967). Most
// powers soon split into single multipliers and pairs, which can be read off.
#pragma once

#include "kernels/classify/spectrum.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/graded_product.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/shooting/equilibrium.hpp"

namespace lyapscan::kernel {

constexpr int kSquarings = 46;  // at most

// The moduli of the eigenvalues of rows and columns k and k + 1 of D A, the larger first.
LYAPSCAN_COLD void moduli_of_pair(const Vector<Big>& d, const Matrix<Big>& a, int k,
                                  Vector<Big>& moduli) {
  const Big first = d[k] * a[k][k], second = d[k + 1] * a[k + 1][k + 1];
  const Big coupling = d[k] * a[k][k + 1] * d[k + 1] * a[k + 1][k];
  const Big half_gap = (first - second) * Big(0.5);
  const Big discriminant = fma(half_gap, half_gap, coupling);
  const Big volume = abs(fma(first, second, -coupling));
  if (discriminant.mantissa > 0) {
    moduli[k] = abs(first + second) * Big(0.5) + sqrt(discriminant);
    moduli[k + 1] = volume / moduli[k];
  } else {
    moduli[k] = moduli[k + 1] = sqrt(volume);
  }
}

// Where the scales D fall into groups that are far apart, the eigenvalues of D A are those of the
// diagonal blocks that elimination leaves. False unless each group is one or two. Overwrites `a`.
LYAPSCAN_COLD bool read_moduli(const Vector<Big>& d, Matrix<Big>& a, Vector<Big>& moduli) {
  double gap = 64;  // in binary digits; small pivots widen it
  const auto ends_group = [&](int k) {
    return k == kN - 1 || d[k + 1].exponent < d[k].exponent - gap;
  };
  LYAPSCAN_ROLLED for (int k = 0; k < kN;) {
    const int last = ends_group(k) ? k : k + 1;
    if (!ends_group(last)) return false;
    moduli[k] = abs(d[k] * a[k][k]);
    if (last > k) {
      moduli_of_pair(d, a, k, moduli);
      exchange_where(abs(a[last][k]) > abs(a[k][k]), a[k], a[last]);
    }
    LYAPSCAN_ROLLED for (; k <= last; ++k) {
      gap += 4 * max(-a[k][k].exponent, 0.0);
      LYAPSCAN_ROLLED for (int i = k + 1; i < kN; ++i) a[i] =
          plus_multiple(a[i], -a[i][k] / a[k][k], a[k]);
    }
    if (!ends_group(last)) return false;
  }
  return true;
}

// Squares the surveyed product, as often as the launch affords. True once the scales in the scratch
// are the moduli to the power 2^squarings.
LYAPSCAN_COLD bool square_monodromy(Cell& cell) {
  GradedProduct<Big>& product = cell.scratch.product;
  Stored<int>& done = cell.record.shooting.candidate.squarings;
  load_product(cell.as_lane<double>(), product);
  if LYAPSCAN_CONSTEXPR (kGraded) {
    LYAPSCAN_ROLLED while (done < kSquarings) {
      if (!cell.affords(kGradedProductCost)) {
        store_product(cell.as_lane<double>(), product);
        return false;
      }
      product.move_left_to_right();
      LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) product.left[i] = product.right[i];
      if (Vector<Big> moduli; read_moduli(product.scales, product.left, moduli)) {
        product.scales = moduli;
        break;
      }
      product.square();
      done = done + 1;
    }
  }
  return true;
}

// log |mu|, descending, of a product that has been squared.
LYAPSCAN_COLD Vector<double> log_multipliers(const GradedProduct<Big>& product, int squarings) {
  Vector<double> logs;
  if LYAPSCAN_CONSTEXPR (kGraded) {
    LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) logs[k] =
        log_size(product.scales[k]) / double(U64(1) << squarings);
    sort_descending(logs);
  } else {
    const Big half_trace = trace(product.left) * Big(0.5);
    const Big discriminant = fma(half_trace, half_trace, -product.volume);
    if (kN == 1 || discriminant.mantissa <= 0) return filled(log_size(product.volume) / kN);
    logs[0] = log_size(abs(half_trace) + sqrt(discriminant));
  }
  // The smallest is what the determinant leaves over, which no rounding can swamp.
  double others = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < kN - 1; ++k) others += logs[k];
  logs[kN - 1] = others == -infinity<double>() ? others : log_size(product.volume) - others;
  sort_descending(logs);
  return logs;
}

// The multiplier along a loop of an autonomous flow is exactly 1. What it seems to be off by
// belongs to its neighbour, since their product is right. Returns the largest of the others.
LYAPSCAN_COLD double settle_trivial_multiplier(Vector<double>& logs) {
  int trivial = 0;
  LYAPSCAN_ROLLED for (int k = 1; k < kN; ++k) trivial =
      abs(logs[k]) < abs(logs[trivial]) ? k : trivial;
  if (kN > 1) logs[trivial + 1 < kN ? trivial + 1 : trivial - 1] += logs[trivial];
  logs[trivial] = 0;
  double largest = -infinity<double>();
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) largest =
      k == trivial ? largest : max(logs[k], largest);
  sort_descending(logs);
  return largest;
}

}  // namespace lyapscan::kernel
