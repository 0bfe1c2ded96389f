/* Finds which exits an object reaches through objects that local roots do not, and condenses the
 * answers into a graph. It visits each object once at most, and only reads the heap.
 *
 * It needs the allocation lock. After a function has returned false or NULL, for lack of memory,
 * the walk can only be destroyed. */
#ifndef DGC_HEAP_WALK_H
#define DGC_HEAP_WALK_H

#include "heap/scan/address_set.h"
#include "heap/scan/condensed.h"

struct walk;

/* The dead ends are objects that lead to no isolated exit: at first those that local roots reach,
 * to which the walk adds pointer-free data. Both arguments must outlast it. */
struct walk *walk_create(struct condensed *graph, struct address_set *dead_ends);
void walk_destroy(struct walk *walk); /* accepts NULL */

/* Adds an unrooted exit to the graph. All of them come before the first walk_include. */
bool walk_add_exit(struct walk *walk, uint32_t slot, const void *proxy);

/* Adds the exits that the object reaches, itself included, to the next union. Takes a base address.
 */
bool walk_include(struct walk *walk, void *object);

void walk_forget_included(struct walk *walk);

/* The node for all that was included and not yet taken, or NO_NODE_REACHED. */
bool walk_take_union(struct walk *walk, uint32_t *node);

#endif
