/* Why a host is out of reach, in words for the error of a call or of a broken reference. */
#ifndef DGC_RUNTIME_CAUSE_H
#define DGC_RUNTIME_CAUSE_H

#include "runtime/node/node.h"

#define CAUSE_SIZE 512

/* Writes the host's endpoint, the reason if it is not NULL, and what stops us from connecting. */
void cause_describe(node_id host, const char *reason, char cause[CAUSE_SIZE]);

/* Notes why references to the host have broken. Only the latest few hosts are remembered. */
void cause_remember(node_id host, const char *cause);

/* NULL if it is not remembered. */
const char *cause_recall(node_id host);

#endif
