/* Refusing the modes of libgc that would cost a live object. */
#include "runtime/libgc/modes.h"

#include "base/memory.h"
#include "heap/heap.h"
#include "runtime/libgc/libgc.h"
#include "runtime/support/error.h"

/* These came after libgc 8.2, and the library may run on a later one than it was built with. They
 * have names of their own here, so as not to clash with a later header. */
#define IF_PRESENT(symbol) __asm__(#symbol) __attribute__((weak))

GC_word libgc_pointer_mask(void) IF_PRESENT(GC_get_pointer_mask);
unsigned libgc_pointer_shift(void) IF_PRESENT(GC_get_pointer_shift);
void (*libgc_mark_stack_empty_hook(void))(void) IF_PRESENT(GC_get_on_mark_stack_empty);

static bool malloc_is_collected(void)
{
    void *sample = mem_zeroed(1, 1);
    bool is_collected = GC_base(sample) != NULL;
    mem_free(sample);
    return is_collected;
}

dgc_status modes_check(bool tracing)
{
    if (malloc_is_collected())
        return fail(DGC_ERR_INVALID, "malloc is redirected to libgc, and the library needs memory "
                                     "that libgc neither scans nor locks");
    if (GC_get_find_leak())
        return fail(DGC_ERR_INVALID,
                    "libgc is finding leaks (GC_FIND_LEAK or GC_set_find_leak), and would free the "
                    "objects that only other processes hold");
    if (libgc_pointer_mask && libgc_pointer_mask() != ~(GC_word)0)
        return fail(DGC_ERR_INVALID, "libgc has a pointer mask (GC_set_pointer_mask), and the "
                                     "library follows only plain pointers");
    if (libgc_pointer_shift && libgc_pointer_shift() != 0)
        return fail(DGC_ERR_INVALID, "libgc has a pointer shift (GC_set_pointer_shift), and the "
                                     "library follows only plain pointers");
    if (tracing && libgc_mark_stack_empty_hook && libgc_mark_stack_empty_hook())
        return fail(DGC_ERR_INVALID,
                    "libgc has a hook from GC_set_on_mark_stack_empty, which may mark what tracing "
                    "cannot see: set the option tracing to 0");
    if (tracing && !heap_can_survey())
        return fail(DGC_ERR_INVALID, "this libgc has a mark stack that the library cannot read: "
                                     "set the option tracing to 0");
    return DGC_OK;
}
