/* Reads the switches' settings from the environment, and writes their census. */
#include "mutants/switch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

long mutant_on;
bool mutant_reached[MOST_MUTANTS];

static FILE *census;
static size_t mutant_count;

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : -1;
}

void mutant_take_census(void)
{
    if (!census)
        return;
    if (fwrite(mutant_reached, 1, mutant_count, census) != mutant_count)
        abort();
    memset(mutant_reached, 0, mutant_count);
}

__attribute__((constructor)) static void read_settings(void)
{
    const char *path = getenv("MUTANT_CENSUS");
    mutant_on = setting("MUTANT");
    if (!path)
        return;
    mutant_count = (size_t)setting("MUTANT_COUNT");
    census = fopen(path, "wb");
    if (!census || mutant_count > MOST_MUTANTS || atexit(mutant_take_census) != 0)
        abort();
}
