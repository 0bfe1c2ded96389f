/* A copy of each entry's label outside the collected heap, for the background thread to read. */
#ifndef DGC_RUNTIME_LABEL_H
#define DGC_RUNTIME_LABEL_H

#include <stdbool.h>
#include <stdint.h>

/* NULL removes it, which cannot fail. False, with no effect, if memory is short. */
bool label_set(uint32_t entry_slot, const char *label);

/* "" if there is none. */
const char *label_of(uint32_t entry_slot);

void labels_stop(void);

#endif
