/* What entries and exits have in common: the state that the barriers keep. */
#ifndef DGC_COLLECTOR_ITEM_H
#define DGC_COLLECTOR_ITEM_H

#include <stdint.h>

struct item_state {
    uint32_t vertex;     /* in the summary; NO_VERTEX if it is not isolated */
    uint32_t pins;       /* while there are any, the item is a root */
    uint32_t touched_in; /* the epoch of the last barrier */
    uint32_t black_in;   /* the blackening that it is part of; zero if none, or if purple since */
};

#endif
