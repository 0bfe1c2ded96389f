#ifndef DGC_RUNTIME_STATS_H
#define DGC_RUNTIME_STATS_H

#include "runtime/node/node.h"

/* The counter that dgc_stat_name names. */
uint64_t stats_read(size_t index);

#endif
