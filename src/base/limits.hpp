// Bounds on input, far above real use. docs/study.md lists them.
#pragma once

#include <cstddef>

namespace lyapscan::limits {

constexpr std::size_t kFileBytes = std::size_t{1} << 20;
constexpr int kVariables = 256;
// Up to here whole matrices are kept, and a set of variables fits a word.
constexpr int kDenseVariables = 32;
constexpr int kParameters = 4096;
constexpr int kNesting = 200;  // brackets and definitions together; bounds the parser's stack
constexpr int kEvents = 64;
constexpr int kDelays = 512;  // terms
constexpr double kHistoryPoints = 1 << 16;
constexpr double kPastNumbers = 1 << 22;  // of one cell, over all of its tangent vectors
constexpr int kDraws = 256;
constexpr double kRealisations = 1e9;
constexpr int kObservables = 32;
// A study holds its tables' numbers, and must still fit a file. A table's own file may have more
// columns.
constexpr std::size_t kTableBytes = kFileBytes / 4 * 3, kTableFileBytes = 16 * kFileBytes;
constexpr int kTablePoints = 25'000;  // of an XPPAUT table, which then fits too
constexpr int kExtends = 16;
constexpr int kNodes = 100'000;  // of one graph, derivatives included
// A model with a delay or many variables has a whole noisy step, or all of its switches, in one
// graph.
constexpr int kMatrixFreeNodes = 10 * kNodes;
constexpr int kAxes = 3;
constexpr double kAxisPoints = 1e7;
constexpr std::size_t kListedValues = 4096;  // of one axis, which must fit a command line
constexpr double kPointValues = 5e7;         // of a sample: its points times its ranges
constexpr std::size_t kPointsFileBytes = 256 * kFileBytes;
constexpr double kCells = 1e10;
constexpr double kSteps = 1e12;
constexpr double kSingleTime = 0x1p24;  // beyond this, t + 1 is t in single precision
constexpr double kPeriod = 1e6;
constexpr double kKeep = 1e7;
constexpr double kKeptValues = 1e11;
constexpr double kExtension = 0x1p20;
constexpr double kThreads = 4096;
constexpr double kStarts = 1000;

}  // namespace lyapscan::limits
