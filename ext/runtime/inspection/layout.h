/* Where the stacks of this process's threads lie, and how to read memory that may go at any moment.
 * Nothing here needs the node, its lock or libgc. */
#ifndef DGC_RUNTIME_LAYOUT_H
#define DGC_RUNTIME_LAYOUT_H

#include "wire/inspect.h"

/* In the order in which they are worth suspecting. */
enum area_class {
    AREA_PROGRAM_DATA,
    AREA_LIBRARY_DATA,
    AREA_STACK,
    AREA_RUNNING_STACK, /* all of it, since the kernel does not tell how much is in use */
    AREA_BELOW_STACK,   /* where the last collection made the thread save its registers */
};

struct area {
    enum area_class class;
    uintptr_t start, end;

    /* A stack's. */
    uintptr_t inside; /* some address that surely is on it */
    uint32_t thread;
    char thread_name[16];
};

typedef VEC(struct area) area_vec;

/* Adds as many as there is memory for. Each reaches to the end of its mapping. */
void layout_add_stacks(area_vec *areas);

/* Copies memory that may be unmapped at any moment. Gives the number of bytes that it could. */
size_t layout_read(uintptr_t start, void *buffer, size_t size);

/* The same in two steps, for many reads. The caller closes the descriptor, which may be -1. */
int layout_open_memory(void);
size_t layout_read_from(int memory, uintptr_t start, void *buffer, size_t size);

/* Reads a small file, as of /proc, and puts a NUL after it. Gives its size, or zero. */
size_t layout_read_file(const char *path, char *text, size_t size);

#endif
