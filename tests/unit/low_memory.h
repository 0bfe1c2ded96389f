/* On i386 libgc puts its heap at the lowest address that is free, where small integers in every
 * library's data pass for pointers. A test in which one straggler keeps a whole graph calls this
 * before GC_INIT, and the heap then lies high, as on other platforms. */
#ifndef DGC_TESTS_LOW_MEMORY_H
#define DGC_TESTS_LOW_MEMORY_H

#include <sys/mman.h>

static inline void occupy_low_memory(void)
{
    void *const hint = (void *)4096; /* the one that libgc gives */
    (void)mmap(hint, 1 << 16, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

#endif
