/* Prints how a path differs. */
#include "cli/output/change.h"

#include "cli/output/escape.h"
#include "cli/output/print.h"

const char *change_name(harc_change change)
{
    static const char *const names[] = {
        [HARC_CHANGE_ADDED] = "added",
        [HARC_CHANGE_REMOVED] = "removed",
        [HARC_CHANGE_CONTENT] = "content",
        [HARC_CHANGE_METADATA] = "metadata",
    };
    return names[change];
}

int change_print(void *context, const char *path, harc_change change)
{
    (void)context;
    struct buffer line = {0};
    line_add_format(&line, "%-8s  ", change_name(change));
    escape_add(&line, path);
    const bool is_printed = print_line(&line);
    buffer_free(&line);
    return !is_printed;
}
