/* The account of the processor time that the library spends on collecting: cpu_budget_percent.
 *
 * It pays for the collections that pacing starts, and for surveys in those that libgc or the
 * program starts. None of this needs the lock, and all of it is safe inside a collection. */
#ifndef DGC_RUNTIME_BUDGET_H
#define DGC_RUNTIME_BUDGET_H

#include <stdbool.h>
#include <stdint.h>

void budget_start(double percent);

void budget_charge(uint64_t cost_us);

/* Forgives all but a quarter of the last charge. */
void budget_discount(void);

/* Has the next charge wait as long as the last one took to pay off, but at most this long. */
void budget_hold_back(uint64_t most_ms);

/* When the budget will have covered all charges so far, as net_now counts. */
uint64_t budget_paid_off_at(void);

#endif
