#include "system/actor.h"

#include <errno.h>
#include <ftw.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "system/cells.h"
#include "unit/low_memory.h"

struct order {
    step *function;
    struct cue cue;
};

struct actor *me;

static struct actor *actors;
static size_t actor_count;
static char scratch[32];

long now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void sleep_ms(long duration)
{
    struct timespec left = {duration / 1000, duration % 1000 * 1000000};
    while (nanosleep(&left, &left) != 0) {
    }
}

/* ---- In an actor ---- */

void actor_fails(const char *file, int line, const char *what)
{
    snprintf(me->failure, sizeof me->failure, "%s:%d: %s (last error: %s)", file, line, what,
             dgc_last_error());
    _exit(1);
}

uint64_t counter(const char *name)
{
    uint64_t value;
    OK(dgc_stat(name, &value));
    return value;
}

long start_node(struct cue cue)
{
    (void)cue;
    OK(dgc_start(NULL));
    me->id = dgc_self();
    snprintf(me->endpoint, sizeof me->endpoint, "%s", dgc_endpoint());
    publish_service();
    return 0;
}

/* So that what a step has dropped is not kept alive by the remains of its frames. */
__attribute__((noinline)) static void clear_stack(void)
{
    char frames[1 << 16];
    explicit_bzero(frames, sizeof frames);
}

_Noreturn static void act(int channel, const char *environment)
{
    /* cmocka's handlers would go on to run the other stories in this process. */
    const int caught[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS};
    for (size_t i = 0; i < sizeof caught / sizeof *caught; i++)
        signal(caught[i], SIG_DFL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setenv("TMPDIR", scratch, 1);
    setenv("XDG_RUNTIME_DIR", scratch, 1);
    for (char *rest = strdup(environment), *word; (word = strtok_r(rest, " ", &rest));)
        putenv(word);
    if (getenv("BARE_LIBGC")) {
        GC_set_all_interior_pointers(0);
        GC_set_no_dls(1);
    }
    const char *handle_fork = getenv("HANDLE_FORK");
    if (handle_fork)
        GC_set_handle_fork((int)strtol(handle_fork, NULL, 10));
    occupy_low_memory();
    GC_INIT();

    for (struct order order;;) {
        struct pollfd polled[] = {{channel, POLLIN, 0}, {dgc_fd(), POLLIN, 0}};
        if (poll(polled, 2, -1) <= 0)
            continue;
        if (polled[1].revents)
            dgc_serve(0);
        if (!polled[0].revents)
            continue;
        CHECK(read(channel, &order, sizeof order) == sizeof order);
        long result = order.function(order.cue);
        clear_stack();
        CHECK(write(channel, &result, sizeof result) == sizeof result);
    }
}

/* ---- In the story ---- */

static void fork_actor(struct actor *actor, const char *environment)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends), 0);
    fflush(NULL);
    pid_t pid = fork();
    assert_true(pid >= 0);
    if (pid == 0) {
        me = actor;
        const int channel = dup2(ends[1], STDERR_FILENO + 1);
        closefrom(channel + 1);
        act(channel, environment);
    }
    close(ends[1]);
    actor->pid = pid;
    actor->channel = ends[0];
}

struct actor *spawn_unstarted(const char *environment)
{
    assert_true(actor_count < MOST_ACTORS);
    struct actor *actor = &actors[actor_count++];
    if (actor != actors)
        actor[-1].next = actor;
    fork_actor(actor, environment);
    return actor;
}

void respawn_unstarted(struct actor *actor, const char *environment)
{
    assert_int_equal(actor->pid, 0);
    close(actor->channel);
    fork_actor(actor, environment);
}

struct actor *spawn(const char *environment)
{
    struct actor *actor = spawn_unstarted(environment);
    run(actor, start_node);
    return actor;
}

void check_actors(void)
{
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        int status = 0;
        if (actor->pid == 0 || waitpid(actor->pid, &status, WNOHANG) != actor->pid)
            continue;
        actor->pid = 0;
        fail_msg("actor %td died (wait status %#x) %s", actor - actors, status, actor->failure);
    }
}

void begin_step(struct actor *actor, step *function, struct cue cue)
{
    const struct order order = {function, cue};
    check_actors();
    assert_int_equal(send(actor->channel, &order, sizeof order, MSG_NOSIGNAL), sizeof order);
}

long finish(struct actor *actor)
{
    long result = 0;
    struct pollfd polled = {actor->channel, POLLIN, 0};
    for (long give_up = now_ms() + 2L * PATIENCE_MS; now_ms() < give_up; check_actors())
        if (poll(&polled, 1, 100) > 0 && read(polled.fd, &result, sizeof result) == sizeof result)
            return result;
    fail_msg("actor %td did not finish its step", actor - actors);
    return result;
}

static long read_counter(struct cue cue)
{
    return (long)counter(cue.text);
}

long stat_of(struct actor *actor, const char *name)
{
    return run(actor, read_counter, .text = name);
}

/* Returns once the actor is stopped or dead, and leaves that to be waited for again. */
static void freeze(const struct actor *actor)
{
    siginfo_t info;
    if (actor->pid > 0 && kill(actor->pid, SIGSTOP) == 0)
        waitid(P_PID, (id_t)actor->pid, &info, WSTOPPED | WEXITED | WNOWAIT);
}

void kill_actor(struct actor *actor, int signal)
{
    assert_true(actor->pid > 0);
    assert_int_equal(kill(actor->pid, signal), 0);
    if (signal == SIGSTOP)
        freeze(actor);
    if (signal == SIGKILL) {
        waitpid(actor->pid, NULL, 0);
        actor->pid = 0;
    }
}

const char *scratch_path(const char *name)
{
    static char path[sizeof scratch + 64];
    snprintf(path, sizeof path, "%s/%s", scratch, name);
    return path;
}

int open_stage(void **state)
{
    (void)state;
    actors = mmap(NULL, MOST_ACTORS * sizeof *actors, PROT_READ | PROT_WRITE,
                  MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    actor_count = 0;
    snprintf(scratch, sizeof scratch, "/tmp/dgc-test-XXXXXX");
    return actors != MAP_FAILED && mkdtemp(scratch) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place)
{
    (void)info, (void)type, (void)place;
    return remove(path);
}

int close_stage(void **state)
{
    (void)state;
    int failures = 0;
    /* Or one could see another die, and fail a CHECK over it. */
    for (struct actor *actor = actors; actor < actors + actor_count; actor++)
        freeze(actor);
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        int status = SIGKILL;
        if (actor->pid > 0 && kill(actor->pid, SIGKILL) == 0)
            waitpid(actor->pid, &status, 0);
        if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL) {
            print_error("actor %td died (wait status %#x) %s\n", actor - actors, status,
                        actor->failure);
            failures++;
        }
        close(actor->channel);
    }
    munmap(actors, MOST_ACTORS * sizeof *actors);
    nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    return failures;
}
