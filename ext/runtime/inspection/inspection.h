/* Answers dgcctl. A page takes a bounded time, needs no help from the program, and pins nothing. */
#ifndef DGC_RUNTIME_INSPECTION_H
#define DGC_RUNTIME_INSPECTION_H

#include "runtime/peers/peer.h"

/* Takes the RECORD_INSPECT. */
void inspection_receive(struct peer *peer, struct inbound *request);

#endif
