/* Calls a harc_rename, and checks a folder for entries. */
#include "pipeline/renamer.h"

#include "text/path.h"

#include <string.h>

static bool call(struct renamer *renamer, harc_entry *entry)
{
    struct job *job = renamer->job;
    entry->struct_size = sizeof *entry;
    pthread_mutex_lock(&job->lock);
    if (renamer->rename(renamer->context, entry) != 0)
        job_stop(job, HARC_CANCELLED);
    pthread_mutex_unlock(&job->lock);
    return !job_failed(job);
}

bool renamer_ask(struct renamer *renamer, const struct item *item, harc_entry entry,
                 struct arena *arena, struct new_names *names)
{
    const bool is_link = entry.link != NULL;
    if (item->first) {
        entry.path = item->spelled_path;
        entry.link = item->spelled_link;
        if (!call(renamer, &entry))
            return false;
    } else {
        entry.path = renamer->has_file_path ? buffer_text(&renamer->file_path) : NULL;
    }
    *names = (struct new_names){.path = arena_string(arena, entry.path)};
    if (is_link && entry.path)
        names->link = arena_string(arena, entry.link ? entry.link : "");
    if (item->first && !item->last) {
        renamer->has_file_path = entry.path != NULL;
        if (entry.path)
            buffer_set_text(&renamer->file_path, entry.path, strlen(entry.path));
    }
    return (!arena->failed && !renamer->file_path.failed) || job_no_memory(renamer->job);
}

void renamer_free(struct renamer *renamer)
{
    buffer_free(&renamer->file_path);
}

bool take_inner_folder(struct job *job, struct arena *arena, const char *given, const char **folder)
{
    const char *clean = path_clean(arena, given ? given : ".");
    if (!clean)
        return job_no_memory(job);
    if (*clean == '/' || path_has_dot_dot(clean))
        return job_fail(job, HARC_INVALID, given,
                        "a folder to put entries in needs a relative path without '..'");
    *folder = strcmp(clean, ".") == 0 ? NULL : clean;
    return true;
}
