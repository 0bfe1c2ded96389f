/* Finding nodes by dgcctl list and by pid, and what a program sees of dgcctl. The actors and dgcctl
 * have the story's scratch directory as TMPDIR, so they see no other node. */
#include <dirent.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/tool.h"

static const char *register_path(void)
{
    return format("%s", scratch_path(format("bdw-dgc-%lu", (unsigned long)geteuid())));
}

static const char *listed_pids(void)
{
    assert_int_equal(dgcctl("list", "--json"), 0);
    return jq("[.processes[].pid]");
}

static void assert_no_litter(void)
{
    DIR *directory = opendir(scratch_path(""));
    for (const struct dirent *each; (each = readdir(directory));)
        assert_null(strstr(each->d_name, "dgc-"));
    closedir(directory);
}

static void nodes_with_any_endpoint_are_listed_and_reached_by_pid(void **state)
{
    (void)state;
    public_key("a");
    public_key("b");
    struct actor *first = spawn("");
    spawn(format("DGC_ENDPOINT=ipc://%s", scratch_path("socket")));
    spawn("DGC_ENDPOINT=tcp://127.0.0.1:* DGC_INSECURE=1");
    struct actor *keyed = spawn(with_key("a"));
    /* What it advertises leads elsewhere, as it may from behind a gateway. */
    spawn(format("%s DGC_ADVERTISE=%s", with_key("b"), keyed->endpoint));

    for (const struct actor *actor = first; actor; actor = actor->next) {
        assert_int_equal(dgcctl("list", "--json"), 0);
        assert_string_equal(
            jq(format(".processes[] | select(.pid == %d) | .name, .endpoint, .node", actor->pid)),
            format("list_test\n%s\n%016" PRIx64, actor->endpoint, actor->id));
        assert_int_equal(patient_dgcctl("stats", pid_of(actor), "--json"), 0);
        assert_string_equal(jq(".pid"), pid_of(actor));
        assert_int_equal(patient_dgcctl("call", pid_of(actor), "service", "count"), 0);
        assert_int_equal(actor->count, 1);
    }
    assert_int_equal(dgcctl("list"), 0);
    assert_mentions(output, format("%d  list_test  %s ", keyed->pid, keyed->endpoint));
    assert_int_equal(patient_dgcctl("top", "--interval=0.01", "--json"), 0);
    assert_string_equal(jq("[.processes[].counters.published]"), "[1,1,1,1,1]");
}

static void nodes_that_stop_or_die_leave_the_list_and_nothing_else(void **state)
{
    (void)state;
    assert_string_equal(listed_pids(), "[]");
    assert_int_equal(dgcctl("top", "--interval=0.01"), 0);
    assert_mentions(output, "Processes: 0");

    struct actor *stopped = spawn(""), *killed = spawn(""), *frozen = spawn("");
    run(stopped, stop_node);
    const char *dead_pid = format("%d", killed->pid);
    kill_actor(killed, SIGKILL);
    kill_actor(frozen, SIGSTOP);
    assert_int_equal(dgcctl("stats", dead_pid), 1);
    assert_mentions(errors, "has no node in \"dgcctl list\"");
    assert_string_equal(listed_pids(), format("[%d]", frozen->pid));

    /* A node that starts sweeps as well, and the last to stop takes the directory along. */
    kill_actor(frozen, SIGKILL);
    run(stopped, start_node);
    run(stopped, stop_node);
    assert_no_litter();
}

/* The file of a dead node, as it would be if the actor had since been given that node's pid. */
static void a_file_without_its_lock_stands_for_no_process(void **state)
{
    (void)state;
    struct actor *actor = spawn("");
    const char *file = format("%s/%016" PRIx64, register_path(), actor->id);
    const char *saved = format("%s", scratch_path("saved"));
    assert_int_equal(execute("cp", file, saved), 0);
    run(actor, stop_node);
    assert_int_equal(mkdir(register_path(), 0700), 0);
    assert_int_equal(rename(saved, file), 0);
    assert_string_equal(listed_pids(), "[]");
    assert_no_litter();
}

static long fork_a_child_that_exits(struct cue cue)
{
    pid_t child = fork();
    if (child == 0) {
        stop_node(cue);
        _exit(0);
    }
    return waitpid(child, NULL, 0) == child;
}

static void a_forked_child_leaves_its_parents_entry_alone(void **state)
{
    (void)state;
    struct actor *actor = spawn(WITH_HANDLE_FORK(1));
    assert_true(run(actor, fork_a_child_that_exits));
    assert_string_equal(listed_pids(), format("[%d]", actor->pid));
}

static void a_directory_that_others_can_write_to_is_not_used(void **state)
{
    (void)state;
    assert_int_equal(mkdir(register_path(), 0700), 0);
    assert_int_equal(chmod(register_path(), 0777), 0);
    struct actor *actor = spawn("");
    assert_int_equal(dgcctl("list"), 1);
    assert_mentions(errors, "only this user can write to");
    assert_int_equal(patient_dgcctl("stats", actor->endpoint), 0);
    assert_int_equal(rmdir(register_path()), 0);
}

/* ---- Scripts ---- */

static void assert_named(const char *name, const char *const *command)
{
    setenv("BE_A_NODE", "1", 1);
    pid_t pid = begin_in_background("/proc/self/exe", command);
    unsetenv("BE_A_NODE");
    eventually(strcmp(listed_pids(), format("[%d]", pid)) == 0);
    assert_string_equal(jq(".processes[0] | .name, .command[1]"),
                        format("%s\n%s", name, command[1]));
    assert_int_equal(patient_dgcctl("top", "--interval=0.01"), 0);
    assert_mentions(output, format("%d %s ", pid, name));
    end_program(pid);
}

static void rows_name_the_script_of_an_interpreter(void **state)
{
    (void)state;
    assert_named("shop.scm", COMMAND("/usr/bin/guile-3.0", "-L", "lib", "app/shop.scm", "x.scm"));
    assert_named("serve", COMMAND("guile", "-e", "main", "-s", "./serve"));
    assert_named("guile", COMMAND("guile", "-c", "(run)", "input"));
    assert_named("a_long_name_for_a_shop.lisp",
                 COMMAND("ecl", "--norc", "--load", "init.lisp", "--load",
                         "a_long_name_for_a_shop.lisp", "--eval", "(main)"));
    assert_named("eclipse", COMMAND("eclipse", "input"));
}

/* ---- What the program sees ---- */

static void note_event(void *context, dgc_peer_event event, dgc_peer peer, const char *endpoint)
{
    (void)context, (void)endpoint;
    const char *word = event == DGC_PEER_JOINED   ? "joined "
                       : event != DGC_PEER_FAILED ? ""
                       : dgc_peer_stopped(peer)   ? "stopped "
                                                  : "crashed ";
    strncat(me->text, word, sizeof me->text - strlen(me->text) - 1);
}

static void note_line(void *context, dgc_log_level level, const char *line)
{
    (void)context, (void)level, (void)line;
    me->made++;
}

static long listen_for_peers(struct cue cue)
{
    (void)cue;
    OK(dgc_on_peer(note_event, NULL));
    OK(dgc_on_log(DGC_LOG_INFO, note_line, NULL));
    return 0;
}

static long has_stopped(struct cue cue)
{
    return dgc_peer_stopped(cue.other->id);
}

static long give_up_on(struct cue cue)
{
    return dgc_give_up(cue.other->id);
}

static void dgcctl_is_no_peer_to_the_program_however_it_ends(void **state)
{
    (void)state;
    struct actor *actor = spawn("");
    run(actor, listen_for_peers);
    assert_int_equal(patient_dgcctl("why", pid_of(actor), "service"), 0);
    assert_int_equal(patient_dgcctl("call", pid_of(actor), "service", "count"), 0);
    assert_int_equal(patient_dgcctl("stats", actor->endpoint, "--json"), 0);
    assert_string_equal(jq(".counters.peers"), "0");

    long records = stat_of(actor, "records_received");
    pid_t top = begin_in_background(dgcctl_path(), COMMAND("dgcctl", "top", "--interval=60"));
    eventually(stat_of(actor, "records_received") > records);
    end_program(top);
    eventually(patient_dgcctl("peers", pid_of(actor), "--json") == 0 &&
               strcmp(jq(".peers"), "[]") == 0);
    assert_int_equal(stat_of(actor, "peers_failed") + stat_of(actor, "peers"), 0);
    assert_string_equal(actor->text, "");
    assert_int_equal(actor->made, 0);
}

static void a_program_tells_a_clean_stop_from_a_crash(void **state)
{
    (void)state;
    struct actor *watcher = spawn(""), *stopped = spawn(""), *killed = spawn(""), *cut = spawn("");
    run(watcher, listen_for_peers);
    for (struct actor *actor = stopped; actor; actor = actor->next)
        run(actor, hold_new_cell, .other = watcher);
    assert_false(run(watcher, has_stopped, .other = stopped));

    run(stopped, stop_node);
    eventually(strcmp(watcher->text, "joined joined joined stopped ") == 0);
    kill_actor(killed, SIGKILL);
    eventually(strcmp(watcher->text, "joined joined joined stopped crashed ") == 0);
    assert_int_equal(run(watcher, give_up_on, .other = cut), DGC_OK);
    assert_true(run(watcher, has_stopped, .other = stopped));
    assert_false(run(watcher, has_stopped, .other = killed));
    assert_false(run(watcher, has_stopped, .other = cut));
}

/* ---- These tests themselves ---- */

static void a_test_that_lacks_a_tool_is_skipped_and_does_not_pass(void **state)
{
    (void)state;
    char self[PATH_MAX] = "";
    assert_true(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
    const char *no_tools = format("PATH=%s", scratch_path(""));
    assert_int_equal(execute("env", no_tools, self, "a_forked_child_*"), EXIT_SKIPPED);
    assert_int_equal(execute("env", no_tools, self, "a_directory_that_*"), 0);
}

/* This program stands in for an interpreter, under whatever name and arguments. */
static void be_a_node(void)
{
    GC_INIT();
    for (dgc_status status = dgc_start(NULL); status == DGC_OK;)
        status = dgc_serve(-1);
}

static long start_with_no_room_in_files(struct cue cue)
{
    CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0}) == 0);
    return start_node(cue);
}

static void a_node_that_may_write_no_file_runs_unlisted(void **state)
{
    (void)state;
    struct actor *actor = spawn_unstarted("");
    run(actor, start_with_no_room_in_files);
    assert_string_equal(listed_pids(), "[]");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(nodes_with_any_endpoint_are_listed_and_reached_by_pid),
        story(nodes_that_stop_or_die_leave_the_list_and_nothing_else),
        story(a_file_without_its_lock_stands_for_no_process),
        story(a_forked_child_leaves_its_parents_entry_alone),
        story(a_directory_that_others_can_write_to_is_not_used),
        story(a_node_that_may_write_no_file_runs_unlisted),
        story(rows_name_the_script_of_an_interpreter),
        story(dgcctl_is_no_peer_to_the_program_however_it_ends),
        story(a_program_tells_a_clean_stop_from_a_crash),
        story(a_test_that_lacks_a_tool_is_skipped_and_does_not_pass),
    };
    if (getenv("BE_A_NODE")) {
        be_a_node();
        return 1;
    }
    return run_stories(stories, argc, argv);
}
