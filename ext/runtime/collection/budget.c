/* The account is one number: the time by which all charges will have been paid off. */
#include "runtime/collection/budget.h"

#include <stdatomic.h>

#include "runtime/node/node.h"

enum {
    DISCOUNT_DIVISOR = 4
};

static _Atomic double share; /* of one core; with none, nothing is charged */
static _Atomic uint64_t paid_off_at_us;
static _Atomic uint64_t last_term_us, discounted_until_us; /* of the last charge */

void budget_start(double percent)
{
    share = percent / 100;
    paid_off_at_us = last_term_us = discounted_until_us = 0;
}

static void postpone(uint64_t earliest_us, uint64_t term_us)
{
    uint64_t old = paid_off_at_us;
    while (
        !atomic_compare_exchange_weak(&paid_off_at_us, &old, later(old, earliest_us) + term_us)) {
    }
}

void budget_charge(uint64_t cost_us)
{
    uint64_t term_us = share > 0 ? (uint64_t)((double)cost_us / share) : 0;
    postpone(net_now() * 1000, term_us);
    last_term_us = term_us;
    discounted_until_us = net_now() * 1000 + term_us / DISCOUNT_DIVISOR;
}

void budget_discount(void)
{
    paid_off_at_us = earlier(paid_off_at_us, discounted_until_us);
}

void budget_hold_back(uint64_t most_ms)
{
    postpone(net_now() * 1000 + earlier(last_term_us, most_ms * 1000), 0);
}

uint64_t budget_paid_off_at(void)
{
    return paid_off_at_us / 1000;
}
