/* The paper's Complete Heuristic: makes sure that a trace passes each exit that needs one. */
#ifndef DGC_COLLECTOR_PRECURSORS_H
#define DGC_COLLECTOR_PRECURSORS_H

#include "collector/heuristic/heuristic.h"

/* Begins the job that applies the four precursor cases to every isolated exit. */
void precursors_review(struct collector *c);

#endif
