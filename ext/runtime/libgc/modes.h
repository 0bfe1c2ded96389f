/* The modes of libgc in which a node cannot run. */
#ifndef DGC_RUNTIME_MODES_H
#define DGC_RUNTIME_MODES_H

#include "dgc.h"

/* Without the lock. DGC_ERR_INVALID, with the cause noted, if libgc is in such a mode. */
dgc_status modes_check(bool tracing);

#endif
