/* What the collector says while a program only reads: six processes hold a web of pages, alive
 * through one root, and one of them walks it. Nobody asks for a collection. */
#include <string.h>

#include "bench/graph.h"
#include "unit/random.h"

enum {
    HOSTS = 6,
    PAGES = 1200, /* page i is on host i % HOSTS */
    LINKS = 2,
    STEPS = 1500,
    STEP_MS = 8,
    STEPS_PER_NOTE = 15,
    WALK_ROUNDS = 3,
    LONE_CYCLES = 20,
    LONE_LIFE_MS = 300, /* long enough for each process to collect while the cycle is alive */
};

struct page {
    dgc_ref *links[LINKS];
};

/* One half of a small cycle. */
struct note {
    dgc_ref *other_half, *page;
    double dropped_at;
};

/* ---- Every host ---- */

static struct page **pages; /* until the web is built */

static void count_page(void *page, void *unused)
{
    (void)page, (void)unused;
    self->reclaimed++;
}

static dgc_status follow(void *page, const char *method, const dgc_value *args, size_t count,
                         dgc_value *result)
{
    (void)method, (void)count;
    *result = dgc_reference(((struct page *)page)->links[dgc_as_int(args[0])]);
    return DGC_OK;
}

static double longest_note_ms;
static long notes_reclaimed;

static void time_note(void *object, void *unused)
{
    (void)unused;
    double waited = now_ms() - ((struct note *)object)->dropped_at;
    longest_note_ms = waited > longest_note_ms ? waited : longest_note_ms;
    notes_reclaimed++;
}

static dgc_ref *new_note(dgc_ref *other_half, dgc_ref *page)
{
    struct note *note = allocate_cell(sizeof *note);
    *note = (struct note){other_half, page, now_ms()};
    GC_REGISTER_FINALIZER_NO_ORDER(note, time_note, NULL, NULL, NULL);
    dgc_ref *ref;
    OK(dgc_export(note, NULL, &ref));
    return ref;
}

static dgc_status serve_host(void *service, const char *method, const dgc_value *args, size_t count,
                             dgc_value *result)
{
    (void)service, (void)count;
    dgc_ref *ref;
    if (strcmp(method, "page") == 0)
        OK(dgc_export(pages[dgc_as_int(args[0]) / HOSTS], follow, &ref));
    else
        ref = new_note(dgc_as_ref(args[0]), dgc_as_ref(args[1]));
    *result = dgc_reference(ref);
    return DGC_OK;
}

static double make_pages(struct job job)
{
    pages = allocate(((size_t)job.size + 1) * sizeof *pages);
    for (long i = 0; i < job.size; i++) {
        pages[i] = allocate_cell(sizeof **pages);
        GC_REGISTER_FINALIZER_NO_ORDER(pages[i], count_page, NULL, NULL, NULL);
    }
    offer_service(serve_host);
    return 0;
}

static dgc_ref *services[HOSTS];

static double introduce(struct job job)
{
    services[job.size] = service_of(job.other);
    return 0;
}

static dgc_ref *fetch_page(long page)
{
    dgc_value result;
    OK(dgc_call(services[page % HOSTS], "page", (dgc_value[]){dgc_int(page)}, 1, &result));
    return dgc_as_ref(result);
}

/* Each page links to the next, so that all are reachable, and to any on another host. */
static double link_pages(struct job job)
{
    uint64_t seed = job.variant;
    for (long page = job.variant; page < job.size; page += HOSTS) {
        long other = page;
        while (other % HOSTS == page % HOSTS)
            other = random_below(&seed, (uint32_t)job.size);
        pages[page / HOSTS]->links[0] = fetch_page((page + 1) % job.size);
        pages[page / HOSTS]->links[1] = fetch_page(other);
    }
    return 0;
}

static double forget_pages(struct job job)
{
    memset(pages, 0, (size_t)job.size * sizeof *pages);
    return 0;
}

static double count_notes(struct job job)
{
    (void)job;
    return (double)notes_reclaimed;
}

static double longest_note(struct job job)
{
    (void)job;
    return longest_note_ms;
}

/* ---- The walker ---- */

static dgc_ref *volatile root, *volatile kept_note; /* never read, but they have to be stored */
static dgc_ref *place;

static double take_root(struct job job)
{
    place = root = job.size ? fetch_page(1) : NULL;
    return 0;
}

static dgc_ref *make_cycle(uint32_t host, dgc_ref *page)
{
    dgc_ref *ours = new_note(NULL, NULL);
    dgc_value theirs;
    OK(dgc_call(services[host], "note",
                (dgc_value[]){dgc_reference(ours), page ? dgc_reference(page) : dgc_nil()}, 2,
                &theirs));
    ((struct note *)dgc_local(ours))->other_half = dgc_as_ref(theirs);
    return ours;
}

static void serve_until(double time)
{
    for (double left; (left = time - now_ms()) > 0;)
        (void)dgc_serve((int)left + 1);
}

/* With `variant`, it makes and drops small cycles that point at its place. Gives their number. */
static double walk(struct job job)
{
    static uint64_t seed;
    double began = now_ms(), notes = 0;
    for (long step = 1; step <= job.size; step++) {
        dgc_value next;
        OK(dgc_call(place, "follow", (dgc_value[]){dgc_int(random_below(&seed, LINKS))}, 1, &next));
        place = dgc_as_ref(next);
        if (job.variant && step % STEPS_PER_NOTE == 0)
            notes += make_cycle(1 + random_below(&seed, HOSTS - 1), place) != NULL;
        serve_until(began + (double)(step * STEP_MS));
    }
    return notes;
}

static double keep_cycle(struct job job)
{
    kept_note = job.size ? make_cycle(1, NULL) : NULL;
    return 0;
}

/* ---- The rows ---- */

static struct process *hosts[HOSTS];

static long page_count(void)
{
    return effort.divisor > 1 ? 4 * HOSTS : PAGES;
}

static void start_hosts(int count, long pages_each, enum side side)
{
    const char *const settings[] = {side == BASELINE ? "DGC_TRACING=0" : NULL, NULL};
    for (int i = 0; i < count; i++)
        PERFORM(hosts[i] = start_node(settings), make_pages, .size = pages_each);
    for (int i = 0; i < count; i++)
        for (int other = 0; other < count; other++)
            if (other != i)
                PERFORM(hosts[i], introduce, .other = hosts[other], other);
}

static void build_web(enum side side)
{
    start_hosts(HOSTS, page_count() / HOSTS, side);
    for (unsigned i = 0; i < HOSTS; i++)
        PERFORM(hosts[i], link_pages, .size = page_count(), i);
    PERFORM(hosts[0], take_root, .size = 1);
}

/* The count starts as the hosts let go of their pages, so it has the first look at the web too. */
static struct sample count_walk(enum side side, const void *unused)
{
    (void)unused;
    build_web(side);
    double before = total_of("collector_messages_sent");
    for (int i = 0; i < HOSTS; i++)
        PERFORM(hosts[i], forget_pages, .size = page_count() / HOSTS);
    PERFORM(hosts[0], walk, .size = scaled(STEPS));
    const struct sample sample = {{total_of("collector_messages_sent") - before}};
    for (int i = 0; i < HOSTS; i++)
        REQUIRE(hosts[i]->reclaimed == 0);
    end_processes();
    return sample;
}

static long pages_reclaimed(void)
{
    long reclaimed = 0;
    for (int i = 0; i < HOSTS; i++)
        reclaimed += hosts[i]->reclaimed;
    return reclaimed;
}

static void await_notes(int host_count, double notes)
{
    for (double deadline = now_ms() + PATIENCE_MS, reclaimed = 0; reclaimed < notes; sleep_ms(20)) {
        REQUIRE(now_ms() < deadline);
        reclaimed = 0;
        for (int i = 0; i < host_count; i++)
            reclaimed += PERFORM(hosts[i], count_notes, 0);
    }
}

static void time_deaths(void)
{
    static const struct goal small = {"Small cycles that point into the web: the longest wait", "",
                                      AT_MOST, 3, " s"};
    static const struct goal whole = {"The whole web, after losing its root", "", AT_MOST, 10,
                                      " s"};
    build_web(SUBJECT);
    for (int i = 0; i < HOSTS; i++)
        PERFORM(hosts[i], forget_pages, .size = page_count() / HOSTS);
    double before = total_of("collector_messages_sent"), longest = 0;
    double cycles = PERFORM(hosts[0], walk, .size = scaled(STEPS), true);
    await_notes(HOSTS, 2 * cycles);
    for (int i = 0; i < HOSTS; i++) {
        double waited = PERFORM(hosts[i], longest_note, 0);
        longest = waited > longest ? waited : longest;
    }
    report(&small, NULL, longest / 1000, "%.0f cycles; %.0f messages with the walk's", cycles,
           total_of("collector_messages_sent") - before);

    REQUIRE(pages_reclaimed() == 0);
    PERFORM(hosts[0], take_root, .size = 0);
    double began = now_ms();
    for (; pages_reclaimed() < page_count() - MOST_STRAGGLERS; sleep_ms(5))
        REQUIRE(now_ms() < began + PATIENCE_MS);
    report(&whole, NULL, (now_ms() - began) / 1000, "%ld pages", page_count());
    end_processes();
}

void bench_walk(void)
{
    static const struct goal goal = {"Messages while a live web is walked", "listing alone",
                                     AT_MOST, 3, "×"};
    struct comparison c = compare("with tracing against without", WALK_ROUNDS, count_walk, NULL);
    report(&goal, NULL, c.ratio.of[0], "%.0f against %.0f", c.subject.of[0], c.baseline.of[0]);
    time_deaths();
}

void bench_lone_cycle(void)
{
    static const struct goal goal = {"Messages for a two-process cycle that dies alone", "",
                                     AT_MOST, 10, ""};
    long cycles = effort.divisor > 1 ? 1 : LONE_CYCLES;
    start_hosts(2, 0, SUBJECT);
    double before = total_of("collector_messages_sent");
    for (long i = 1; i <= cycles; i++) {
        PERFORM(hosts[0], keep_cycle, .size = 1);
        sleep_ms(LONE_LIFE_MS);
        PERFORM(hosts[0], keep_cycle, .size = 0);
        await_notes(2, (double)(2 * i));
        await_silence();
    }
    report(&goal, NULL, (total_of("collector_messages_sent") - before) / (double)cycles,
           "the mean of %ld", cycles);
    end_processes();
}
