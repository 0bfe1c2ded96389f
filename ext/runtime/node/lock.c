/* The node's lock: a mutex, and the loan of it to a fork. */
#include "runtime/node/lock.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

enum {
    NS_PER_SECOND = 1000000000,
    LOAN_POLL_NS = 200000, /* lending wakes nobody, which keeps it cheap */
};

enum loan {
    NOT_LENT,
    LENT,
    BORROWED,
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_uint waiters;
static _Thread_local bool is_mine;

static _Atomic enum loan loan;
static pthread_mutex_t forking = PTHREAD_MUTEX_INITIALIZER; /* held for the length of a fork */

void node_lock(void)
{
    if (pthread_mutex_trylock(&lock) != 0) {
        waiters++;
        pthread_mutex_lock(&lock);
        waiters--;
    }
    is_mine = true;
}

void node_unlock(void)
{
    is_mine = false;
    pthread_mutex_unlock(&lock);
}

bool node_lock_is_wanted(void)
{
    return waiters > 0;
}

bool node_lock_is_mine(void)
{
    return is_mine;
}

/* ---- Lending ---- */

/* False if the lock is not on offer. */
static bool settle_loan(enum loan outcome)
{
    enum loan expected = LENT;
    return atomic_compare_exchange_strong(&loan, &expected, outcome);
}

void lock_lend(void)
{
    atomic_store_explicit(&loan, LENT, memory_order_release);
}

void lock_take_back(void)
{
    while (!settle_loan(NOT_LENT)) {
        pthread_mutex_lock(&forking);
        pthread_mutex_unlock(&forking);
    }
}

/* ---- Forking ---- */

static bool lock_soon(void)
{
    struct timespec end;
    clock_gettime(CLOCK_MONOTONIC, &end);
    end.tv_nsec += LOAN_POLL_NS;
    end.tv_sec += end.tv_nsec / NS_PER_SECOND;
    end.tv_nsec %= NS_PER_SECOND;
    return pthread_mutex_clocklock(&lock, CLOCK_MONOTONIC, &end) == 0;
}

void lock_before_fork(void)
{
    pthread_mutex_lock(&forking);
    waiters++;
    while (!settle_loan(BORROWED) && !lock_soon()) {
    }
    waiters--;
}

void lock_after_fork_in_parent(void)
{
    if (loan == BORROWED)
        loan = LENT;
    else
        pthread_mutex_unlock(&lock);
    pthread_mutex_unlock(&forking);
}

/* The threads that held these or waited for them are not in the child. */
void lock_after_fork_in_child(void)
{
    pthread_mutex_init(&lock, NULL);
    pthread_mutex_init(&forking, NULL);
    waiters = 0;
    loan = NOT_LENT;
}
