/* Finds the branch filter that fits a block. Such a filter turns the relative address in each call
 * instruction into an absolute one, so that all calls of one function look alike. */
#ifndef XZ_BRANCHES_H
#define XZ_BRANCHES_H

#include <stddef.h>
#include <stdint.h>

/* These are the filters' ids in the .xz format, and a block's first byte. */
enum branch_filter {
    FILTER_NONE = 0,
    FILTER_X86 = 4,
    FILTER_POWERPC = 5,
    FILTER_ARM = 7,
    FILTER_ARMTHUMB = 8,
    FILTER_SPARC = 9,
    FILTER_ARM64 = 10
};

enum branch_filter branch_filter_for(const uint8_t *data, size_t size);

#endif
