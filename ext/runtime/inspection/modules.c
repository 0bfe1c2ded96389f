/* Reads the dynamic loader's list as a debugger does. dl_iterate_phdr would take the loader's lock,
 * which the program may hold while it waits for the node's, and which a fork leaves locked. A
 * library may be unloaded meanwhile, so all is copied by reads that cannot fault. */
#include "runtime/inspection/modules.h"

#include <limits.h>
#include <link.h>
#include <sys/auxv.h>
#include <unistd.h>

#pragma weak _r_debug /* not every C library has it */

enum {
    MOST_MODULES = 4096, /* a list that changes during the walk may seem to have no end */
    MOST_SEGMENTS = 32,
    MOST_NOTE_BYTES = 512,
};

typedef ElfW(Phdr) segment;

struct module_walk {
    int memory;
    uint64_t count;
    struct link_map module; /* a copy of the last. The first is the program. */

    /* After read_module. */
    size_t segment_count;
    segment segments[MOST_SEGMENTS];
    char path[PATH_MAX];
};

static bool copy(const struct module_walk *walk, uintptr_t start, void *buffer, size_t size)
{
    return layout_read_from(walk->memory, start, buffer, size) == size;
}

static void begin(struct module_walk *walk)
{
    walk->memory = layout_open_memory();
    walk->count = 0;
    walk->module.l_next = &_r_debug ? _r_debug.r_map : NULL;
}

static bool step(struct module_walk *walk)
{
    return walk->module.l_next && walk->count++ < MOST_MODULES &&
           copy(walk, (uintptr_t)walk->module.l_next, &walk->module, sizeof walk->module);
}

static void end(const struct module_walk *walk)
{
    if (walk->memory >= 0)
        close(walk->memory);
}

/* A library begins with its ELF header. The program need not lie at its bias. */
static bool read_module(struct module_walk *walk)
{
    uintptr_t table = getauxval(AT_PHDR);
    size_t count = getauxval(AT_PHNUM), length;
    if (walk->count == 1) {
        ssize_t got = readlink("/proc/self/exe", walk->path, sizeof walk->path - 1);
        length = got > 0 ? (size_t)got : 0;
    } else {
        ElfW(Ehdr) header;
        if (!copy(walk, walk->module.l_addr, &header, sizeof header) ||
            memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
            return false;
        table = walk->module.l_addr + header.e_phoff;
        count = header.e_phnum;
        length = layout_read_from(walk->memory, (uintptr_t)walk->module.l_name, walk->path,
                                  sizeof walk->path - 1);
    }
    walk->path[length] = '\0';
    walk->segment_count = count < MOST_SEGMENTS ? count : MOST_SEGMENTS;
    return copy(walk, table, walk->segments, walk->segment_count * sizeof(segment));
}

/* ---- Static data ---- */

static bool add_data_of(const struct module_walk *walk, area_vec *areas)
{
    for (const segment *each = walk->segments; each < walk->segments + walk->segment_count;
         each++) {
        const struct area area = {.class = walk->count == 1 ? AREA_PROGRAM_DATA : AREA_LIBRARY_DATA,
                                  .start = walk->module.l_addr + each->p_vaddr,
                                  .end = walk->module.l_addr + each->p_vaddr + each->p_memsz};
        if (each->p_type == PT_LOAD && (each->p_flags & PF_W) && !vec_push(areas, area))
            return false;
    }
    return true;
}

/* libgc's own data has its free lists, and is no root. */
void modules_add_static_data(area_vec *areas)
{
    struct module_walk walk;
    for (begin(&walk); step(&walk);)
        if (read_module(&walk) && strncmp(basename(walk.path), "libgc.", strlen("libgc.")) != 0 &&
            !add_data_of(&walk, areas))
            break;
    end(&walk);
}

/* ---- Rows ---- */

static size_t padded(size_t size, const segment *notes)
{
    size_t unit = notes->p_align == 8 ? 8 : 4;
    return (size + unit - 1) / unit * unit;
}

/* Empty if the notes have none. It lies in `room`. */
static struct span build_id_in(const struct module_walk *walk, const segment *notes,
                               char room[static MOST_NOTE_BYTES])
{
    const size_t size =
        layout_read_from(walk->memory, walk->module.l_addr + notes->p_vaddr, room,
                         notes->p_memsz < MOST_NOTE_BYTES ? notes->p_memsz : MOST_NOTE_BYTES);
    ElfW(Nhdr) note;
    for (size_t at = 0; at + sizeof note <= size;) {
        memcpy(&note, room + at, sizeof note);
        if (note.n_namesz > size || note.n_descsz > size)
            break;
        const char *name = room + at + sizeof note;
        const size_t contents = at + padded(sizeof note + note.n_namesz, notes);
        at = contents + padded(note.n_descsz, notes);
        if (at <= size && note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof ELF_NOTE_GNU &&
            !memcmp(name, ELF_NOTE_GNU, note.n_namesz))
            return (struct span){room + contents, note.n_descsz};
    }
    return span_of("");
}

static void write_row(const struct module_walk *walk, struct page *page)
{
    char room[MOST_NOTE_BYTES];
    uint64_t start = UINT64_MAX, limit = 0;
    struct span build_id = span_of("");
    for (const segment *each = walk->segments; each < walk->segments + walk->segment_count;
         each++) {
        if (each->p_type == PT_NOTE && build_id.size == 0)
            build_id = build_id_in(walk, each, room);
        if (each->p_type == PT_LOAD) { /* these come in order */
            start = limit == 0 ? each->p_vaddr : start;
            limit = each->p_vaddr + each->p_memsz;
        }
    }
    page_row(page, 5);
    page_number(page, walk->module.l_addr + start);
    page_number(page, walk->module.l_addr + limit);
    page_number(page, walk->module.l_addr);
    page_bytes(page, span_of(walk->path));
    page_bytes(page, build_id);
}

bool modules_write_row(struct page *page, uint64_t index)
{
    struct module_walk walk;
    begin(&walk);
    bool exists = step(&walk);
    while (exists && walk.count <= index)
        exists = step(&walk);
    if (exists && read_module(&walk))
        write_row(&walk, page);
    end(&walk);
    return exists;
}
