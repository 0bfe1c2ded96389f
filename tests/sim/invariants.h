/* The invariants that tie a collector's tables together. */
#ifndef DGC_SIM_INVARIANTS_H
#define DGC_SIM_INVARIANTS_H

#include "collector/collector.h"

/* NULL, or the invariant that does not hold. */
const char *broken_invariant(const struct collector *collector);

#endif
