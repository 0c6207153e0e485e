#include "backend/reference/duals.hpp"

template class lyapscan::reference::Duals<double>;
