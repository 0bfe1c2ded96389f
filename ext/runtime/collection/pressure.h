/* Memory pressure. A small proxy can pin a large object, and its holder has no reason to collect.
 */
#ifndef DGC_RUNTIME_PRESSURE_H
#define DGC_RUNTIME_PRESSURE_H

void pressure_start(void);

/* [mutator] Asks the holders of this node's objects to collect, if the heap is growing. Cheap. */
void pressure_check(void);

#endif
