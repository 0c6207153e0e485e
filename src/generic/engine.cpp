// The generic build of the engine. cmake/generic.cmake compiles this file once for each kind of
// stepper and each pass, into a library that is embedded in the program.
// The maths functions must see the overloads for packs, so those come first.
// clang-format off
#include "kernels/numbers/pack.hpp"
#include "kernels/entry/host.hpp"
// clang-format on
