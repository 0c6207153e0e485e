#include "backend/cuda/storage.cu"  // NOLINT(bugprone-suspicious-include)
