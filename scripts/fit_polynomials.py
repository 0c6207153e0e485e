"""Print kernels/numbers/polynomials.hpp. Needs mpmath; format the output with clang-format."""

import struct
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp

mp.mp.dps = 120


class Fit(NamedTuple):
    name: str
    formula: str
    function: Callable[[mp.mpf], mp.mpf]
    interval: tuple[float, float]
    double_terms: int
    single_terms: int


def odd_tail(function: Callable[[mp.mpf], mp.mpf]) -> Callable[[mp.mpf], mp.mpf]:
    return lambda z: (function(mp.sqrt(z)) / mp.sqrt(z) - 1) / z


def log_tail(z: mp.mpf) -> mp.mpf:
    return (2 * odd_tail(mp.atanh)(z) - mp.mpf(2) / 3) / z


def cos_tail(z: mp.mpf) -> mp.mpf:
    return (mp.cos(mp.sqrt(z)) - 1 + z / 2) / z**2


def exp2_tail(r: mp.mpf) -> mp.mpf:
    return mp.ln2 * mp.hyp1f1(1, 2, r * mp.ln2)


def expm1_tail(z: mp.mpf) -> mp.mpf:
    return mp.hyp1f1(1, 3, z) / 2


def erf_tail(z: mp.mpf) -> mp.mpf:
    return mp.erf(mp.sqrt(z)) / mp.sqrt(z) - 1


def erfc_tail(z: mp.mpf) -> mp.mpf:
    x = 2 * (1 + z) / (1 - z)
    return x * mp.exp(x * x) * mp.erfc(x)


def gamma_tail(z: mp.mpf) -> mp.mpf:
    return (mp.gamma(2 + z) - 1) / z


FITS = [
    Fit("exp2", "2^z = 1 + z P(z)", exp2_tail, (-0.5002, 0.5002), 11, 6),
    Fit("log", "2 atanh s = 2s + s^3 (2/3 + z P(z))", log_tail, (0, 0.0295), 8, 3),
    Fit("sin", "sin s = s + s^3 P(z)", odd_tail(mp.sin), (0, 0.64), 7, 4),
    Fit("cos", "cos s = 1 - z/2 + z^2 P(z)", cos_tail, (0, 0.64), 6, 3),
    Fit("atan", "atan s = s + s^3 P(z)", odd_tail(mp.atan), (0, 1), 22, 10),
    Fit("sinh", "sinh s = s + s^3 P(z)", odd_tail(mp.sinh), (0, 1), 7, 4),
    Fit("tanh", "tanh s = s + s^3 P(z)", odd_tail(mp.tanh), (0, 0.64), 14, 7),
    Fit("expm1", "e^z = 1 + z + z^2 P(z)", expm1_tail, (-1, 1), 14, 7),
    Fit("erf", "erf s = s + s P(z)", erf_tail, (0, 1), 13, 7),
    Fit("erfc", "x e^(x^2) erfc x = P(z), with z = (x - 2)/(x + 2)", erfc_tail, (-0.6, 1), 26, 12),
    Fit("gamma", "Gamma(2 + z) = 1 + z P(z)", gamma_tail, (0, 1), 18, 9),
]


def literals(fit: Fit, terms: int, code: str) -> str:
    coefficients = mp.chebyfit(fit.function, fit.interval, terms)[::-1]
    rounded = [struct.unpack(code, struct.pack(code, float(c)))[0] for c in coefficients]
    return ", ".join(repr(c) if code == "d" else f"{c:.9g}" for c in rounded)


def main() -> None:
    print("// Chebyshev fits, written by scripts/fit_polynomials.py. Where s appears, z = s^2.")
    print("// Each function gives P(z) times `scale`, a power of two.")
    print('#pragma once\n\n#include "kernels/numbers/scalar.hpp"\n')
    print("namespace lyapscan::kernel {\n")
    print("template <class T> LYAPSCAN_INLINE T horner(const T&, double scale, double c) {")
    print("return T(scale * c);\n}\n")
    print("template <class T, class... Higher>")
    print("LYAPSCAN_INLINE T horner(const T& z, double scale, double c, double next,")
    print("Higher... higher) {")
    print("return fma(horner(z, scale, next, higher...), z, T(scale * c));\n}\n")
    for fit in FITS:
        print(f"// {fit.formula}, for z in [{fit.interval[0]}, {fit.interval[1]}].")
        print(
            f"template <class T> LYAPSCAN_INLINE T {fit.name}_tail(const T& z, double scale = 1) {{"
        )
        print("if constexpr (kIsDouble<T>) {")
        print(f"return horner(z, scale, {literals(fit, fit.double_terms, 'd')});")
        print("} else {")
        print(f"return horner(z, scale, {literals(fit, fit.single_terms, 'f')});")
        print("}\n}\n")
    print("}  // namespace lyapscan::kernel")


if __name__ == "__main__":
    main()
