// The classifier. `classify(evidence)` gives a regime, and the reason if that is undecided. It is a
// pure function that knows no model, so a test can call it with numbers that are typed by hand.
// There is one overload for each kind of evidence:
//
//   CycleEvidence     a cycle that Newton's method has found
//   WindowEvidence    an orbit that has reached the end of its window
//   EnsembleEvidence  the realisations of a model with noise
#pragma once

#include "kernels/classify/cycle.hpp"
#include "kernels/classify/ensemble.hpp"
#include "kernels/classify/window.hpp"
