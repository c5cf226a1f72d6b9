/* Prints members as tar's -t and -v do. */
#ifndef CLI_TAR_LISTING_H
#define CLI_TAR_LISTING_H

#include "base/buffer.h"
#include "cli/args/args.h"

#include <harc/harc.h>

enum tar_detail { TAR_SHOWS_NOTHING, TAR_SHOWS_NAMES, TAR_SHOWS_ROWS };

struct tar_listing {
    enum tar_detail detail;
    bool uses_standard_error; /* As standard output carries data. */
    bool shows_numbers;       /* Of owners. */
    bool shows_seconds;
    bool shows_utc;
    bool is_literal;
    /* A column widens when it must, and stays so. */
    size_t owner_and_size_width;
    size_t time_width;
    struct buffer line; /* Its owner frees it. */
};

/* False, with a message, on a bad flag. */
bool tar_listing_init(struct tar_listing *listing, const struct args *args);

/* False once output has been lost. */
bool tar_listing_show(struct tar_listing *listing, const harc_entry *entry);

#endif
