/* The two-step installation of a merged group. */
#ifndef DGC_COLLECTOR_MERGE_H
#define DGC_COLLECTOR_MERGE_H

#include "collector/group/group.h"

/* As leader of one side, starts to install the union of the two groups. The terms have the other
 * side's members, and the view and features of the union. */
void merge_begin(struct collector *c, struct trace *trace, const struct join_offer *terms,
                 bool is_joiner);

/* Drops the merge or join that is under way, and tells nobody. */
void merge_forget(struct trace *trace);

void merge_receive(struct collector *c, struct trace *trace, const struct message *message);
void merge_advance(struct collector *c, struct trace *trace);

#endif
