/* A server in service: it holds documents for a client, which never stops editing them. Each
 * document is on a cycle with its observer in the client. Nobody asks for a collection. */
#include <time.h>

#include "bench/graph.h"
#include "unit/random.h"

enum {
    DOCUMENTS = 2000,
    SECTIONS = 20,
    SECTION_LENGTH = 25,
    DRAFTS = 80, /* sections that an edit writes, of which it keeps the last */

    EDITS = 20000,
    EDIT_ROUNDS = 7,
    STREAM_MS = 40000,
};

struct line {
    struct line *next;
    long number;
};

struct document {
    dgc_ref *observer;
    struct line *sections[SECTIONS];
};

/* ---- The server ---- */

static struct line *write_section(void)
{
    struct line *first = NULL;
    for (long i = 0; i < SECTION_LENGTH; i++) {
        struct line *line = allocate(sizeof *line);
        *line = (struct line){first, i};
        first = line;
    }
    return first;
}

static dgc_status edit(void *object, const char *method, const dgc_value *args, size_t count,
                       dgc_value *result)
{
    (void)method, (void)count, (void)result;
    struct document *document = object;
    for (int draft = 0; draft < DRAFTS; draft++)
        document->sections[dgc_as_int(args[0])] = write_section();
    return DGC_OK;
}

static void count_reclaimed(void *half, void *unused)
{
    (void)half, (void)unused;
    self->reclaimed++;
}

/* One half of a short cycle. */
static dgc_ref *new_half(dgc_ref *other)
{
    dgc_ref **half = allocate(sizeof *half), *ref;
    *half = other;
    GC_REGISTER_FINALIZER_NO_ORDER(half, count_reclaimed, NULL, NULL, NULL);
    OK(dgc_export(half, NULL, &ref));
    return ref;
}

static dgc_ref *new_document(dgc_ref *observer)
{
    struct document *document = allocate(sizeof *document);
    document->observer = observer;
    for (int i = 0; i < SECTIONS; i++)
        document->sections[i] = write_section();
    dgc_ref *ref;
    OK(dgc_export(document, edit, &ref));
    return ref;
}

/* Closes a cycle with the argument, through a new "document" or a new "half". */
static dgc_status pair_up(void *service, const char *method, const dgc_value *args, size_t count,
                          dgc_value *result)
{
    (void)service, (void)count;
    *result = dgc_reference((*method == 'd' ? new_document : new_half)(dgc_as_ref(args[0])));
    return DGC_OK;
}

static double offer_documents(struct job job)
{
    (void)job;
    GC_allow_register_threads(); /* starts the markers */
    offer_service(pair_up);
    return GC_get_parallel() + 1;
}

static double processor_ms(struct job job)
{
    (void)job;
    struct timespec used;
    REQUIRE(clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used) == 0);
    return (double)used.tv_sec * 1e3 + (double)used.tv_nsec / 1e6;
}

/* ---- The client ---- */

static dgc_ref *server;
static dgc_ref ***observers; /* each holds its document */

static void close_cycle(const char *method, dgc_ref *ours)
{
    dgc_value theirs;
    OK(dgc_call(server, method, (dgc_value[]){dgc_reference(ours)}, 1, &theirs));
    *(dgc_ref **)dgc_local(ours) = dgc_as_ref(theirs);
}

static double open_documents(struct job job)
{
    server = service_of(job.other);
    observers = allocate((size_t)scaled(DOCUMENTS) * sizeof *observers);
    for (long i = 0; i < scaled(DOCUMENTS); i++) {
        dgc_ref *observer;
        observers[i] = allocate(sizeof **observers);
        OK(dgc_export(observers[i], NULL, &observer));
        close_cycle("document", observer);
    }
    return 0;
}

static void edit_at_random(void)
{
    static uint64_t seed;
    dgc_ref *document = *observers[random_below(&seed, (uint32_t)scaled(DOCUMENTS))];
    OK(dgc_call(document, "edit", (dgc_value[]){dgc_int(random_below(&seed, SECTIONS))}, 1, NULL));
}

static double edit_documents(struct job job)
{
    for (long i = 0; i < job.size; i++)
        edit_at_random();
    return 0;
}

/* Makes and drops cycles for `size` milliseconds, with `variant` edits after each. Gives the most
 * that waited at once for either half to be finalized, in seconds of the stream. */
static double stream_cycles(struct job job)
{
    static long made;
    long made_before = made, most_waiting = 0;
    for (double end = now_ms() + (double)job.size; now_ms() < end; made++) {
        close_cycle("half", new_half(NULL));
        for (unsigned i = 0; i < job.variant; i++)
            edit_at_random();
        long here = self->reclaimed, there = job.other->reclaimed;
        long waiting = made - (here < there ? here : there);
        most_waiting = waiting > most_waiting ? waiting : most_waiting;
    }
    return (double)most_waiting / (double)(made - made_before) * (double)job.size / 1000;
}

/* ---- The rows ---- */

struct service {
    struct process *server, *client;
};

static struct service start_service(int markers, enum side side)
{
    const char *const settings[] = {markers == 1 ? "GC_MARKERS=1" : "GC_MARKERS=2",
                                    side == BASELINE ? "DGC_TRACING=0" : NULL, NULL};
    const struct service service = {start_node(settings), start_node(settings + 1)};
    REQUIRE(PERFORM(service.server, offer_documents, 0) == markers);
    PERFORM(service.client, open_documents, .other = service.server);
    return service;
}

static struct sample time_edits(enum side side, const void *markers)
{
    const struct service service = start_service(*(const int *)markers, side);
    double began = PERFORM(service.server, processor_ms, 0);
    service.server->longest_pause_ms = 0;
    PERFORM(service.client, edit_documents, .size = scaled(EDITS));
    const struct sample sample = {
        {PERFORM(service.server, processor_ms, 0) - began, service.server->longest_pause_ms}};
    REQUIRE(counter_of(service.server, "entries") > (double)scaled(DOCUMENTS));
    end_processes();
    return sample;
}

void bench_busy_server(void)
{
    static const struct goal time = {"A busy server's processor time", "the same with `tracing=0`",
                                     AT_MOST, 1.10, "×"};
    static const struct goal pause = {"Its longest collection", "the same", AT_MOST, 2, "×"};
    for (int markers = 1; markers <= 2; markers++) {
        const char *name = markers == 1 ? "one marker" : "two markers";
        struct comparison c = compare(name, EDIT_ROUNDS, time_edits, &markers);
        report(&time, name, c.ratio.of[0], "%.0f ms against %.0f", c.subject.of[0],
               c.baseline.of[0]);
        report(&pause, name, c.ratio.of[1], "%.1f ms against %.1f", c.subject.of[1],
               c.baseline.of[1]);
    }
}

void bench_stream_of_cycles(void)
{
    static const struct goal goal = {"Short cycles beside the documents: the most that wait", "",
                                     AT_MOST, 2, " s"};
    for (unsigned edits = 0; edits <= 1; edits++) {
        const struct service service = start_service(1, SUBJECT);
        double halves[2];
        for (int i = 0; i < 2; i++)
            halves[i] = PERFORM(service.client, stream_cycles, .other = service.server,
                                scaled(STREAM_MS) / 2, edits);
        report(&goal, edits ? "with edits" : "without edits",
               halves[0] > halves[1] ? halves[0] : halves[1],
               "%.2f s in the first half and %.2f s in the second; %ld reclaimed", halves[0],
               halves[1], (long)service.server->reclaimed);
        end_processes();
    }
}
