/* Published names. Each pins its item, so lookups are answered with no help from the program. */
#ifndef DGC_RUNTIME_NAME_H
#define DGC_RUNTIME_NAME_H

#include "runtime/peers/inbound.h"

/* Takes the record. */
void names_receive_lookup(struct inbound *lookup);

uint32_t names_count(void);
const char *names_at(uint32_t index, struct item *item);
void names_stop(void);

#endif
