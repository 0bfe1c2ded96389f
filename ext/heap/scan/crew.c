/* The helpers stay for the life of the process, asleep between surveys. A forked child has none
 * until it hires its own. */
#include "heap/scan/crew.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "heap/heap.h"
#include "heap/libgc.h"

static struct {
    atomic_uint wanted, hired;
    _Atomic pid_t employer;

    void (*work)(unsigned member);
    atomic_uint open_places; /* each helper that takes one is the member with that number */
    sem_t called, finished;
} crew;

static unsigned take_place(void)
{
    unsigned place = crew.open_places;
    while (place > 0 && !atomic_compare_exchange_weak(&crew.open_places, &place, place - 1)) {
    }
    return place;
}

static void *help(void *unused)
{
    for (;;) {
        unsigned place = sem_wait(&crew.called) == 0 ? take_place() : 0;
        if (place > 0) {
            crew.work(place);
            sem_post(&crew.finished);
        }
    }
    return unused;
}

void crew_run(void (*work)(unsigned member))
{
    /* Marks are safe to set side by side only while libgc itself has markers. */
    unsigned places = GC_get_parallel() > 0 && crew.employer == getpid() ? crew.hired : 0;
    crew.work = work;
    crew.open_places = places;
    for (unsigned i = 0; i < places; i++)
        sem_post(&crew.called);
    work(0);
    for (unsigned busy = places - atomic_exchange(&crew.open_places, 0); busy > 0;)
        busy -= sem_wait(&crew.finished) == 0;
}

void crew_request(void)
{
    unsigned markers = (unsigned)GC_get_parallel();
    if (crew.hired < markers || crew.employer != getpid())
        crew.wanted = markers < CREW_LIMIT ? markers : CREW_LIMIT - 1;
}

/* Not inside the collection: pthread_create takes locks whose holders may be waiting for libgc. */
void heap_hire_helpers(void)
{
    unsigned wanted = crew.wanted ? atomic_exchange(&crew.wanted, 0) : 0;
    if (wanted == 0)
        return;
    if (crew.employer != getpid()) {
        crew.hired = 0;
        sem_init(&crew.called, 0, 0);
        sem_init(&crew.finished, 0, 0);
        crew.employer = getpid();
    }
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    for (pthread_t helper; crew.hired < wanted && pthread_create(&helper, NULL, help, NULL) == 0;) {
        pthread_setname_np(helper, "dgc-marker");
        pthread_detach(helper);
        crew.hired++;
    }
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
}
