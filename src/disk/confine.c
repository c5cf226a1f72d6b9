/* Keeps the names in an archive inside a folder. */
#include "disk/confine.h"

#include "text/path.h"

#include <string.h>

static bool refuse(struct job *job, const harc_entry *entry, const char *why)
{
    job_problem(job, HARC_UNSAFE, entry->path, "refused: %s", why);
    return false;
}

bool confine(struct job *job, harc_entry *entry, bool *noted)
{
    const bool is_hard_link = entry->type == HARC_HARDLINK;
    if ((is_hard_link || entry->type == HARC_SYMLINK) && !entry->link)
        return refuse(job, entry, "it is a link without a target");
    if (path_has_dot_dot(entry->path))
        return refuse(job, entry, "its path holds '..'");
    if (is_hard_link && path_has_dot_dot(entry->link))
        return refuse(job, entry, "the target of this hard link holds '..'");
    const char *path = path_inside(entry->path);
    if (entry->type != HARC_DIRECTORY && strcmp(path, ".") == 0)
        return refuse(job, entry, "it would replace the destination itself");
    if (path != entry->path && !*noted) {
        job_note(job, entry->path, "removing the leading '/' from names");
        *noted = true;
    }
    entry->path = path;
    if (is_hard_link)
        entry->link = path_inside(entry->link);
    return true;
}
