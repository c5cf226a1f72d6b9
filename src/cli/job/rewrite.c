/* The steps that are common to the commands that make one archive from another. */
#include "cli/job/rewrite.h"

#include "cli/job/writing.h"

int rewrite(const struct args *args, const char *verb,
            harc_status (*copy)(harc_writer *writer, const struct reading *reading))
{
    const char *out = args->operands[1];
    struct watch watch;
    if (writing_destroys(out, args->operands[0]))
        return EXIT_FAILED;
    if (!watch_start(&watch, args, writing_output(out)))
        return EXIT_FAILED;
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK) {
        struct writing writing;
        status = writing_open(&writing, args, &watch, out);
        if (status == HARC_OK)
            status = copy(writing.writer, &reading);
        status = writing_close(&writing, status);
    }
    reading_close(&reading, args, status);
    watch_summarise(&watch, status, verb, true);
    return watch_end(&watch, status);
}
