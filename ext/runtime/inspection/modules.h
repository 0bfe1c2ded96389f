/* The program and the libraries that it has loaded. Nothing here needs the node or libgc, and
 * nothing takes a lock. */
#ifndef DGC_RUNTIME_MODULES_H
#define DGC_RUNTIME_MODULES_H

#include "runtime/inspection/layout.h"

/* Adds as many as there is memory for. */
void modules_add_static_data(area_vec *areas);

/* Writes the row of INSPECT_MODULES with that index, if it can be read. False past the last. */
bool modules_write_row(struct page *page, uint64_t index);

#endif
