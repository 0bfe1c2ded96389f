/* Putting a new summary in place of the old one, with the barriers that it has missed. */
#ifndef DGC_COLLECTOR_INSTALL_H
#define DGC_COLLECTOR_INSTALL_H

#include "collector/core/state.h"

/* Begins the job that installs the waiting summary, if there is one. */
void install_flush(struct collector *c);

#endif
