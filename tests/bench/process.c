#include "bench/process.h"

#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    SILENCE_MS = 30,
    DEAD_STACK_BYTES = 1 << 16,
};

struct assignment {
    task *function;
    struct job job;
};

struct process *self;

static struct process *processes;
static int process_count;

void bench_fails(const char *file, int line, const char *condition)
{
    fprintf(stderr, "\n%s:%d: not true: %s\n%s\n", file, line, condition, dgc_last_error());
    if (self)
        _exit(EXIT_FAILURE);
    exit(EXIT_FAILURE);
}

/* ---- In a measured process ---- */

double counter(const char *name)
{
    uint64_t value;
    OK(dgc_stat(name, &value));
    return (double)value;
}

void *allocate(size_t size)
{
    void *object = GC_MALLOC(size);
    REQUIRE(object);
    return object;
}

void offer_service(dgc_handler handler)
{
    dgc_ref *service;
    OK(dgc_export(allocate(1), handler, &service));
    OK(dgc_publish("service", service));
}

dgc_ref *service_of(const struct process *process)
{
    dgc_ref *service;
    OK(dgc_lookup(process->endpoint, "service", &service));
    return service;
}

static void note_pause(GC_EventType event)
{
    struct interval *pause = &self->pauses[self->pause_count % MOST_PAUSES];
    if (event == GC_EVENT_START) {
        pause->from = now_ms();
    } else if (event == GC_EVENT_END) {
        pause->to = now_ms();
        if (pause->to - pause->from > self->longest_pause_ms)
            self->longest_pause_ms = pause->to - pause->from;
        self->pause_count++;
    }
}

/* Or what a task has dropped would live on in its frames. */
__attribute__((noinline)) static void wipe_dead_stack(void)
{
    explicit_bzero((char[DEAD_STACK_BYTES]){0}, DEAD_STACK_BYTES);
}

_Noreturn static void obey(int channel)
{
    GC_INIT();
    GC_set_on_collection_event(note_pause);
    for (;;) {
        struct pollfd sources[] = {{dgc_endpoint() ? dgc_fd() : -1, POLLIN, 0},
                                   {channel, POLLIN, 0}};
        while (!sources[1].revents)
            if (poll(sources, 2, -1) > 0 && sources[0].revents)
                OK(dgc_serve(0));

        struct assignment given;
        REQUIRE(read(channel, &given, sizeof given) == sizeof given);
        double answer = given.function(given.job);
        wipe_dead_stack();
        REQUIRE(write(channel, &answer, sizeof answer) == sizeof answer);
    }
}

/* ---- In the benchmark's own process ---- */

static int remove_file(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static void clean_up(void)
{
    end_processes();
    nftw(scratch_directory(), remove_file, 2, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_directory(void)
{
    static char path[] = "/tmp/dgc-bench-XXXXXX";
    static bool made;
    if (!made)
        REQUIRE(mkdtemp(path) && atexit(clean_up) == 0);
    made = true;
    return path;
}

struct process *start_process(const char *const *settings)
{
    if (!processes)
        processes = mmap(NULL, MOST_PROCESSES * sizeof *processes, PROT_READ | PROT_WRITE,
                         MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int ends[2];
    REQUIRE(processes != MAP_FAILED && process_count < MOST_PROCESSES);
    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0);
    struct process *process = memset(&processes[process_count], 0, sizeof *process);
    const char *scratch = scratch_directory();

    pid_t pid = fork();
    REQUIRE(pid >= 0);
    if (pid == 0) {
        self = process;
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        setenv("XDG_RUNTIME_DIR", scratch, 1);
        setenv("GC_MARKERS", "1", 1);
        while (settings && *settings)
            putenv(strdup(*settings++));
        obey(ends[1]);
    }
    close(ends[1]);
    process->pid = pid;
    process->channel = ends[0];
    process_count++;
    return process;
}

static double become_node(struct job job)
{
    (void)job;
    OK(dgc_start(NULL));
    snprintf(self->endpoint, sizeof self->endpoint, "%s", dgc_endpoint());
    return 0;
}

struct process *start_node(const char *const *settings)
{
    struct process *process = start_process(settings);
    PERFORM(process, become_node, 0);
    return process;
}

/* All are stopped before any is killed, so that none complains of another's death. */
void end_processes(void)
{
    for (int i = 0; i < process_count; i++)
        if (kill(processes[i].pid, SIGSTOP) == 0)
            waitid(P_PID, (id_t)processes[i].pid, &(siginfo_t){0}, WSTOPPED | WEXITED | WNOWAIT);
    for (; process_count > 0; process_count--) {
        const struct process *process = &processes[process_count - 1];
        kill(process->pid, SIGKILL);
        waitpid(process->pid, NULL, 0);
        close(process->channel);
    }
}

struct process *assign(struct process *process, task *function, struct job job)
{
    const struct assignment given = {function, job};
    REQUIRE(send(process->channel, &given, sizeof given, MSG_NOSIGNAL) == sizeof given);
    return process;
}

double outcome(struct process *process)
{
    double answer = 0;
    bool answered = poll(&(struct pollfd){process->channel, POLLIN, 0}, 1, PATIENCE_MS) == 1;
    REQUIRE(answered && read(process->channel, &answer, sizeof answer) == sizeof answer);
    return answer;
}

static double read_counter(struct job job)
{
    return dgc_endpoint() ? counter(job.text) : 0;
}

double counter_of(struct process *process, const char *name)
{
    return PERFORM(process, read_counter, .text = name);
}

double total_of(const char *name)
{
    double total = 0;
    for (int i = 0; i < process_count; i++)
        total += counter_of(&processes[i], name);
    return total;
}

void await_silence(void)
{
    double deadline = now_ms() + PATIENCE_MS, sent = -1, sent_before;
    do {
        REQUIRE(now_ms() < deadline);
        sleep_ms(SILENCE_MS);
        sent_before = sent;
        sent = total_of("records_sent");
    } while (sent != sent_before || sent != total_of("records_received") ||
             total_of("trace_visits_open") > 0 || total_of("collector_behind") > 0);
}

static double collect_alone(struct job job)
{
    (void)job;
    GC_gcollect();
    GC_invoke_finalizers();
    return dgc_endpoint() ? dgc_serve(0) : DGC_OK;
}

void collect_in_turn(void)
{
    for (int i = 0; i < process_count; i++) {
        double sent = counter_of(&processes[i], "records_sent");
        REQUIRE(PERFORM(&processes[i], collect_alone, 0) == DGC_OK);
        if (counter_of(&processes[i], "records_sent") != sent)
            await_silence();
    }
    await_silence();
}
