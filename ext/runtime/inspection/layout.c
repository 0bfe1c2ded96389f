/* Asks /proc about this process's memory and threads. */
#include "runtime/inspection/layout.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "runtime/libgc/thread.h"

enum {
    RED_ZONE_BYTES = 128,
    SIGNAL_FRAME_BYTES = 16 << 10,
};

size_t layout_read_file(const char *path, char *text, size_t size)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = file >= 0 ? read(file, text, size - 1) : 0;
    if (file >= 0)
        close(file);
    size = got > 0 ? (size_t)got : 0;
    text[size] = '\0';
    return size;
}

int layout_open_memory(void)
{
    return open64("/proc/thread-self/mem", O_RDONLY | O_CLOEXEC);
}

/* A library may be unloaded, or a thread end. The kernel then gives an error, and no signal. */
size_t layout_read_from(int memory, uintptr_t start, void *buffer, size_t size)
{
    ssize_t got = pread64(memory, buffer, size, (off64_t)start);
    return got > 0 ? (size_t)got : 0;
}

size_t layout_read(uintptr_t start, void *buffer, size_t size)
{
    int memory = layout_open_memory();
    if (memory < 0)
        return 0;
    size = layout_read_from(memory, start, buffer, size);
    close(memory);
    return size;
}

/* ---- Stacks ---- */

struct stack_point {
    struct area area; /* with only its thread and `inside` filled in */
    bool is_top;      /* whether `inside` is the stack pointer */
};

typedef VEC(struct stack_point) stack_point_vec;

static void read_about(uint32_t thread, const char *topic, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/task/%" PRIu32 "/%s", thread, topic);
    layout_read_file(path, text, size);
    text[strcspn(text, "\n")] = '\0';
}

/* These stacks are no roots, and the markers' are full of old pointers. */
static bool belongs_to_a_library(const char *name)
{
    static const char *const prefixes[] = {"GC-marker", "ZMQbg/", "dgc-marker"};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return strcmp(name, "dgc") == 0;
}

/* False if the thread is of no interest, or its stack cannot be found. */
static bool locate(uint32_t thread, struct stack_point *point)
{
    bool is_main = thread == (uint32_t)getpid();
    *point = (struct stack_point){.area.thread = thread};
    read_about(thread, "comm", point->area.thread_name, sizeof point->area.thread_name);
    if (!is_main && belongs_to_a_library(point->area.thread_name))
        return false;

    /* It ends with the stack pointer and the program counter, or is the one word "running". */
    char state[256];
    read_about(thread, "syscall", state, sizeof state);
    char *space = strrchr(state, ' ');
    space = space ? memrchr(state, ' ', (size_t)(space - state)) : NULL;
    point->is_top = space != NULL;
    if (space)
        point->area.inside = (uintptr_t)strtoull(space, NULL, 16);
    else
        point->area.inside = is_main ? getauxval(AT_RANDOM) : thread_stack_address((pid_t)thread);
    return point->area.inside != 0;
}

static bool add_part(area_vec *areas, struct area area, enum area_class class, uintptr_t start,
                     uintptr_t end)
{
    area.class = class;
    area.start = start;
    area.end = end;
    return vec_push(areas, area);
}

static bool add_stack(area_vec *areas, const struct stack_point *point, uintptr_t start,
                      uintptr_t end)
{
    if (!point->is_top)
        return add_part(areas, point->area, AREA_RUNNING_STACK, start, end);
    uintptr_t room = point->area.inside - start;
    uintptr_t top = room > RED_ZONE_BYTES ? point->area.inside - RED_ZONE_BYTES : start;
    uintptr_t below = room > SIGNAL_FRAME_BYTES ? point->area.inside - SIGNAL_FRAME_BYTES : start;
    return add_part(areas, point->area, AREA_STACK, top, end) &&
           add_part(areas, point->area, AREA_BELOW_STACK, below, top);
}

static void add_mappings_of(area_vec *areas, const stack_point_vec *points)
{
    FILE *maps = fopen("/proc/thread-self/maps", "re");
    if (!maps)
        return;
    char line[128], *dash;
    for (bool begins_line = true; fgets(line, sizeof line, maps);
         begins_line = strchr(line, '\n') != NULL) {
        uintptr_t start = (uintptr_t)strtoull(line, &dash, 16);
        uintptr_t end = begins_line && *dash == '-' ? (uintptr_t)strtoull(dash + 1, NULL, 16) : 0;
        VEC_EACH (point, points)
            if (point->area.inside >= start && point->area.inside < end &&
                !add_stack(areas, point, start, end))
                break;
    }
    fclose(maps);
}

void layout_add_stacks(area_vec *areas)
{
    stack_point_vec points = {0};
    DIR *threads = opendir("/proc/self/task");
    if (!threads)
        return;
    for (const struct dirent *each; (each = readdir(threads));) {
        struct stack_point point;
        uint32_t thread = (uint32_t)strtoul(each->d_name, NULL, 10);
        if (thread != 0 && locate(thread, &point) && !vec_push(&points, point))
            break;
    }
    closedir(threads);
    add_mappings_of(areas, &points);
    vec_free(&points);
}
