/* The version of the library that is running. */
#include "config.h"
#include "dgc.h"

_Static_assert(DGC_VERSION == PACKAGE_VERSION_NUMBER, "dgc.h and configure.ac name two versions");

int dgc_version(void)
{
    return DGC_VERSION;
}
