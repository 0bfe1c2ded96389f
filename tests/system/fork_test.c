/* Forking while other threads use the library, with the locks taken in every order. */
#include <errno.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "system/cells.h"

enum {
    FORKS = 40,
    FORKS_PER_NODE = 8, /* one child in so many starts a node */
};

/* Who takes libgc's lock for a fork, unless libgc does so itself. */
static enum teller {
    NOBODY,
    CALLER,        /* the forking thread, before any handler runs */
    OLDER_HANDLER, /* a handler that runs after the library's */
} teller;

static void prepare_in_handler(void)
{
    if (teller == OLDER_HANDLER)
        GC_atfork_prepare();
}

static void parent_in_handler(void)
{
    if (teller == OLDER_HANDLER)
        GC_atfork_parent();
}

static void child_in_handler(void)
{
    if (teller == OLDER_HANDLER)
        GC_atfork_child();
}

/* The priority puts it before the library's constructor, as libgc's handlers are in a program that
 * loads the library later. */
__attribute__((constructor(101))) static void add_older_handlers(void)
{
    pthread_atfork(prepare_in_handler, parent_in_handler, child_in_handler);
}

static pid_t fork_and_tell(void)
{
    if (teller == CALLER)
        GC_atfork_prepare();
    pid_t child = fork();
    if (teller == CALLER)
        (child == 0 ? GC_atfork_child : GC_atfork_parent)();
    CHECK(child >= 0);
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

static void expect_clean_exit(pid_t child)
{
    int status;
    while (waitpid(child, &status, 0) != child)
        CHECK(errno == EINTR);
    CHECK(status == 0);
}

/* ---- Chores: each has its own way into libgc's lock ---- */

static const struct actor *server;
static atomic_bool resting;

static void export_an_object(void)
{
    dgc_ref *ref;
    OK(dgc_export(GC_MALLOC(16), NULL, &ref));
}

static void receive_references(void)
{
    dgc_ref *cell = new_cell_in(server);
    call(cell, "link", dgc_reference(service_of(me)));
    CHECK(dgc_as_ref(call(cell, "next", dgc_nil())) == service_of(me));
}

static void be_called_back(void)
{
    const dgc_value args[] = {dgc_reference(service_of(me)), dgc_int(1)};
    OK(dgc_call(service_of(server), "bounce", args, 2, NULL));
}

static void change_settings(void)
{
    OK(dgc_on_peer(NULL, NULL));
    OK(dgc_declare_kind(DGC_OTHER_KINDS, NULL));
}

static void collect_now_and_then(void)
{
    OK(dgc_collect());
    sleep_ms(5);
}

static void restart_the_node(void)
{
    OK(dgc_start(NULL));
    dgc_stop();
}

struct chore {
    void (*work)(void);
    pthread_t thread;
    atomic_long rounds;
};

static void *repeat(void *argument)
{
    for (struct chore *chore = argument; !resting; chore->rounds++)
        chore->work();
    return NULL;
}

static void begin_chores(struct chore *chores)
{
    for (struct chore *chore = chores; chore->work; chore++) {
        CHECK(pthread_create(&chore->thread, NULL, repeat, chore) == 0);
        for (long give_up = now_ms() + PATIENCE_MS; chore->rounds == 0; sleep_ms(1))
            CHECK(now_ms() < give_up);
    }
}

static void end_chores(const struct chore *chores)
{
    resting = true;
    for (; chores->work; chores++)
        CHECK(pthread_join(chores->thread, NULL) == 0);
}

/* ---- Stories ---- */

static void run_a_node_of_its_own(void)
{
    CHECK(dgc_self() == 0);
    OK(dgc_start(NULL));
    call(service_of(server), "count", dgc_reference(new_cell(0)));
    OK(dgc_collect());
}

static void *fork_often(void *unused)
{
    for (int i = 0; i < FORKS; i++) {
        pid_t child = fork_and_tell();
        if (child == 0 && i % FORKS_PER_NODE == 0)
            run_a_node_of_its_own();
        if (child == 0)
            exit(0);
        expect_clean_exit(child);
    }
    return unused;
}

static long fork_on_two_threads_amid_chores(struct cue cue)
{
    struct chore chores[] = {
        {.work = export_an_object}, {.work = receive_references},   {.work = be_called_back},
        {.work = change_settings},  {.work = collect_now_and_then}, {0},
    };
    pthread_t second;
    server = cue.other;
    teller = (enum teller)cue.number;
    begin_chores(chores);
    CHECK(pthread_create(&second, NULL, fork_often, NULL) == 0);
    fork_often(NULL);
    CHECK(pthread_join(second, NULL) == 0);
    end_chores(chores);
    return 0;
}

static void fork_amid_chores(const char *environment, enum teller who)
{
    struct actor *host = spawn(""), *parent = spawn(environment);
    run(parent, fork_on_two_threads_amid_chores, .other = host, .number = who);
    assert_int_equal(host->count, 2 * FORKS / FORKS_PER_NODE);
    assert_int_equal(stat_of(parent, "peers_failed"), 0);
}

static void libgc_may_handle_forks_itself(void **state)
{
    (void)state;
    fork_amid_chores(WITH_HANDLE_FORK(1), NOBODY);
}

static void the_program_may_lock_libgc_first(void **state)
{
    (void)state;
    fork_amid_chores(WITH_HANDLE_FORK(0), CALLER);
}

static void an_older_handler_may_lock_libgc_last(void **state)
{
    (void)state;
    fork_amid_chores(WITH_HANDLE_FORK(0), OLDER_HANDLER);
}

static void the_program_may_leave_the_choice_to_libgc(void **state)
{
    (void)state;
    fork_amid_chores(WITH_HANDLE_FORK(-1), CALLER);
}

static long fork_amid_restarts(struct cue cue)
{
    struct chore chores[] = {{.work = restart_the_node}, {0}};
    server = cue.other;
    teller = CALLER;
    begin_chores(chores);
    for (int i = 0; i < FORKS_PER_NODE; i++)
        fork_often(NULL);
    end_chores(chores);
    return 0;
}

static void a_fork_may_catch_the_node_starting_or_stopping(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *parent = spawn_unstarted(WITH_HANDLE_FORK(0));
    run(parent, fork_amid_restarts, .other = host);
    assert_int_equal(host->count, FORKS);
}

static pthread_mutex_t program_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock_program(void)
{
    pthread_mutex_lock(&program_lock);
}

static void unlock_program(void)
{
    pthread_mutex_unlock(&program_lock);
}

static void export_under_the_programs_lock(void)
{
    lock_program();
    sleep_ms(1); /* so that most forks begin while the lock is held */
    export_an_object();
    unlock_program();
    sleep_ms(1);
}

static long fork_with_a_lock_of_the_programs(struct cue cue)
{
    struct chore chores[] = {{.work = export_under_the_programs_lock}, {0}};
    server = cue.other;
    CHECK(pthread_atfork(lock_program, unlock_program, unlock_program) == 0);
    start_node(cue);
    begin_chores(chores);
    fork_often(NULL);
    end_chores(chores);
    return 0;
}

static void the_programs_handlers_may_take_locks_that_callers_hold(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *parent = spawn_unstarted(WITH_HANDLE_FORK(1));
    run(parent, fork_with_a_lock_of_the_programs, .other = host);
    assert_int_equal(host->count, FORKS / FORKS_PER_NODE);
}

static void *fork_and_exit(void *unused)
{
    pid_t child = fork_and_tell();
    if (child == 0)
        exit(0);
    expect_clean_exit(child);
    return unused;
}

static void *fork_with_libgc_locked(void *unused)
{
    return GC_call_with_alloc_lock(fork_and_exit, unused);
}

/* libgc takes its lock only once there is a second thread. */
static long fork_behind_libgcs_back(struct cue cue)
{
    (void)cue;
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, fork_with_libgc_locked, NULL) == 0);
    return pthread_join(thread, NULL);
}

static void a_child_whose_libgc_is_locked_for_good_can_exit(void **state)
{
    (void)state;
    struct actor *parent = spawn(WITH_HANDLE_FORK(0));
    assert_int_equal(run(parent, fork_behind_libgcs_back), 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(libgc_may_handle_forks_itself),
        story(the_program_may_lock_libgc_first),
        story(an_older_handler_may_lock_libgc_last),
        story(the_program_may_leave_the_choice_to_libgc),
        story(a_fork_may_catch_the_node_starting_or_stopping),
        story(the_programs_handlers_may_take_locks_that_callers_hold),
        story(a_child_whose_libgc_is_locked_for_good_can_exit),
    };
    return run_stories(stories, argc, argv);
}
