/* The formats that libarchive brings. They live in a module that is loaded when one is met:
 * libarchive and the libraries behind it take longer to load than a small job takes to run. */
#ifndef FOREIGN_FOREIGN_H
#define FOREIGN_FOREIGN_H

#include "base/source_sink.h"
#include "io/input.h"
#include "io/output.h"

struct foreign {
    /* The module belongs to one release of the library, and this must equal its version. */
    const char *version;

    /* Reads `input` from its start. NULL if the job failed or, with
     * the job untouched, if the input is no archive. */
    struct source *(*open_source)(struct input *input, struct job *job,
                                  const harc_read_options *options, const struct request *request);

    /* `format` is a name from foreign_format(). NULL if the job failed. Nothing is written before
     * the first commit. */
    struct sink *(*open_sink)(struct output *output, const char *format,
                              const harc_write_options *options);
};

/* Gives a struct foreign. */
HARC_API const void *harc_foreign_entry(void);

/* These are part of the library, not of the module. */

/* The format that a file name's ending asks for, such as "tar.gz" for "a.tgz", or NULL. */
const char *foreign_format_of_name(const char *name);

/* Whether the ending is that of a format that cannot be written, such as ".rar". */
bool foreign_ending_is_unwritable(const char *name);

/* The usual name of the format that a user typed. NULL, with the job failed, if there is none. */
const char *foreign_format(struct job *job, const char *typed);

#endif
