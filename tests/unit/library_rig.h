/* What the tests of the public API share: an archive in memory, and a monitor that keeps notes. */
#ifndef TESTS_LIBRARY_RIG_H
#define TESTS_LIBRARY_RIG_H

#include "base/buffer.h"

#include <harc/harc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>

#include <cmocka.h>

/* Bytes behind stream callbacks. Zeroed, it is empty and moves all that is asked. */
struct store {
    struct buffer bytes;
    size_t step;    /* The most that one call moves, or 0. */
    size_t fail_at; /* A call that would pass this offset fails with EIO, unless it is 0. */
    size_t position;
    atomic_size_t bytes_read;
};

harc_stream store_for_writing(struct store *store);
harc_stream store_as_pipe(struct store *store);
harc_stream store_by_ranges(struct store *store);

/* Zeroed, it never cancels. */
struct notes {
    size_t cancel_at; /* The progress call that cancels, from 1. */
    size_t progress_calls;
    bool went_back; /* Some count or the fraction fell. */
    harc_progress last;
    size_t entries;
    char message[512]; /* The last, as "PATH: TEXT". */
};

harc_monitor monitor_into(struct notes *notes);

/* `size` bytes that hardly compress, and differ for each seed. The caller frees them. */
uint8_t *noise(size_t size, uint64_t seed);

harc_entry file_entry(const char *path, size_t size);

#define assert_holds(text, part)                                                                   \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("'%s' lacks '%s'", text, part);                                               \
    } while (0)

#endif
