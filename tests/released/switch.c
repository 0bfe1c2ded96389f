/* Lets the actors of one story run different builds of the library.
 *
 * This is preloaded under the library's soname, so the story's process gets no library at all. Each
 * process that it forks then loads the next of the paths in ACTOR_LIBRARIES ("PATH:PATH:"), to
 * which its calls bind when they are first made. The file that they bind to is added to ACTOR_LOG.
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_LIBRARIES = 4
};

/* The programs that a story runs are left alone. */
__attribute__((constructor)) static void stop_preloading(void)
{
    unsetenv("LD_PRELOAD");
}

_Noreturn static void give_up(const char *why)
{
    fprintf(stderr, "cannot give an actor its library: %s\n", why);
    _exit(1);
}

static void load_library(unsigned turn)
{
    char *paths[MOST_LIBRARIES], *rest = getenv("ACTOR_LIBRARIES");
    const char *log_path = getenv("ACTOR_LOG");
    unsigned count = 0;
    while (rest && count < MOST_LIBRARIES && (paths[count] = strtok_r(rest, ":", &rest)))
        count++;
    if (count == 0 || !log_path)
        give_up("ACTOR_LIBRARIES or ACTOR_LOG is not set");

    Dl_info found;
    if (!dlopen(paths[turn % count], RTLD_NOW | RTLD_GLOBAL) ||
        !dladdr(dlsym(RTLD_DEFAULT, "dgc_start"), &found))
        give_up(dlerror());
    FILE *log = fopen(log_path, "a");
    if (!log || fprintf(log, "%s\n", found.dli_fname) < 0 || fclose(log) != 0)
        give_up("cannot write to ACTOR_LOG");
}

pid_t fork(void)
{
    static unsigned forks;
    pid_t (*real_fork)(void) = (pid_t(*)(void))dlsym(RTLD_NEXT, "fork");
    pid_t pid = real_fork();
    if (pid == 0 && !dlsym(RTLD_DEFAULT, "dgc_start"))
        load_library(forks);
    forks++;
    return pid;
}
