/* The counters, which docs/configuration.md lists. */
#ifndef DGC_RUNTIME_STATS_H
#define DGC_RUNTIME_STATS_H

#include "runtime/node/node.h"

/* The value of the counter that dgc_stat_name(index) names. */
uint64_t stats_read(size_t index);

#endif
