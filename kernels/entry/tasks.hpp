// The stepper and the observers of each task.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/final_point.hpp"
#include "kernels/observers/first_fault.hpp"
#include "kernels/observers/first_passage.hpp"
#include "kernels/observers/gram_schmidt.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/level.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/observers/path.hpp"
#include "kernels/observers/recurrence.hpp"
#include "kernels/observers/section_points.hpp"
#include "kernels/observers/shorter_period.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/observers/statistics.hpp"
#include "kernels/observers/weighted_means.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/record/record.hpp"
#include "kernels/steppers/flow/flow.hpp"
#include "kernels/steppers/integration.hpp"
#include "kernels/steppers/map.hpp"
#include "kernels/steppers/matrix_free/matrix_free_flow.hpp"
#include "kernels/steppers/matrix_free/matrix_free_map.hpp"
#include "kernels/steppers/noise/noisy_stepper.hpp"

namespace lyapscan::kernel {

// Chooses one of four types by the model's stepper. The others are only named, and never compiled.
template <class OfMap, class OfFlow, class OfNoise, class OfMatrixFree>
using ByStepper = Conditional<
    Model::kNoisy, OfNoise,
    Conditional<Model::kMatrixFree, OfMatrixFree, Conditional<Model::kFlow, OfFlow, OfMap>>>;

template <class T, Task kTask>
using StepperFor =
    ByStepper<Map<T, kTask>, Flow<T, kTask>, NoisyStepper<T, kTask>,
              Conditional<Model::kContinuous, MatrixFreeFlow<T, kTask>, MatrixFreeMap<T, kTask>>>;

template <class T, Task kTask, template <class> class... Observers>
using Observing = Integration<StepperFor<T, kTask>, Observers...>;

// Stands in for a task that a model never asks for.
template <class T>
using Never = Unused<StepperFor<T, Task::kWatch>>;

// Follows the state alone, in the transient and in a probe.
template <class T>
using Watch =
    ByStepper<Observing<T, Task::kWatch, Recurrence, Level>,
              Observing<T, Task::kWatch, Recurrence, Level, SectionWinding>,
              Observing<T, Task::kWatch, FirstPassage>, Observing<T, Task::kWatch, Level>>;

// Gathers the exponents and the outputs. A flow keeps its points as it goes, since it would take
// other steps in a replay without its tangent.
template <class T, Task kTask, template <class> class Exponents>
using Measuring =
    ByStepper<Observing<T, kTask, Exponents, WindowStatistics>,
              Observing<T, kTask, Exponents, WindowStatistics, KeptPoints, WindowSpikes>,
              Observing<T, kTask, Exponents, WindowStatistics, FirstPassage, Path>,
              Observing<T, kTask, Exponents, WindowStatistics, WeightedMeans, SectionPoints>>;
template <class T>
using Measure = Conditional<Model::kMatrixFree, Measuring<T, Task::kMeasure, GramSchmidt>,
                            Measuring<T, Task::kMeasure, LyapunovAccumulator>>;

// The same in single precision, within a kernel whose other tasks are in double.
template <class T>
using MeasureInSingle =
    Conditional<Model::kMixed && kCanShoot && kPass == Pass::kFast, Measure<T>, Never<T>>;

// The same with weighted Birkhoff averages.
template <class T>
using Average = Conditional<kCanShoot && (kIsGeneric || kCanHaveTorus),
                            Measuring<T, Task::kAverage, BirkhoffAverage>, Never<T>>;

// One lap, for an iteration of Newton's method.
template <class T>
using Shoot =
    Conditional<kCanShoot, Observing<T, Task::kShoot, Monodromy, ShorterPeriod, Level>, Never<T>>;

// One lap of the cycle that Newton's method has found, for its Floquet multipliers and its outputs.
template <class T>
using Survey = ByStepper<
    Observing<T, Task::kSurvey, GradedMonodromy, CycleStatistics, FinalPoint>,
    Observing<T, Task::kSurvey, GradedMonodromy, CycleStatistics, CyclePoints, CycleSpikes>,
    Never<T>, Never<T>>;

// Repeats a map's segment or lap, for its kept points, its first fault or its rotation number.
template <class T>
using Replay = ByStepper<Observing<T, Task::kReplay, KeptPoints, FirstFault, CycleWinding>,
                         Never<T>, Never<T>, Never<T>>;

}  // namespace lyapscan::kernel
