/* Published names, and looking them up. */
#ifndef DGC_RUNTIME_NAME_H
#define DGC_RUNTIME_NAME_H

#include "runtime/calls/request.h"

/* Takes the record over. */
void names_receive_lookup(struct inbound *lookup);

/* Ends a lookup whose endpoint turned out to be this node's. */
void names_answer_here(struct request *lookup);

uint32_t names_count(void);
const char *names_at(uint32_t index, struct item *item);
void names_stop(void);

#endif
