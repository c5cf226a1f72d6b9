/* Decides from a name alone whether a walk takes it. Excludes that name places on disk are turned
 * into globs for the names in the archive. */
#include "disk/walk/choice.h"

#include "disk/node.h"

#include <fnmatch.h>
#include <string.h>

static harc_choice ask_caller(const struct name_judge *judge, const struct operand *operand,
                              const char *name)
{
    const harc_walk_options *options = judge->options;
    struct buffer spelling = {0};
    harc_choice choice = HARC_CHOOSE_NOTHING;
    if (operand_spell(operand, name, &spelling))
        choice = options->choose(options->choose_context, operand->number, buffer_text(&spelling));
    else
        job_no_memory(judge->job);
    buffer_free(&spelling);
    return choice;
}

harc_choice name_judge_ask(const struct name_judge *judge, const struct operand *operand,
                           const char *name)
{
    if (globs_match(&judge->excludes, name))
        return HARC_CHOOSE_NOTHING;
    return judge->options->choose ? ask_caller(judge, operand, name) : HARC_CHOOSE_ALL;
}

static bool names_a_place(const char *text)
{
    return *text == '/' || strncmp(text, "./", 2) == 0 || strncmp(text, "../", 3) == 0;
}

/* `glob` may spell the folder with wildcards, or through symlinks as $PWD does. */
static bool is_folder(struct arena *arena, const char *glob, const char *real_folder)
{
    if (fnmatch(glob, real_folder, FNM_PATHNAME) == 0)
        return true;
    const char *real = find_real_path(arena, NULL, glob, strlen(glob));
    return real && strcmp(real, real_folder) == 0;
}

/* The glob for the names that start in `real_folder`, or NULL. One for all that lies there would
 * leave the archive empty. It is left to match the names as they are, as when /mnt is archived as
 * "." with the excludes of the system that lies there. */
static const char *glob_within(struct arena *arena, char *place, const char *real_folder)
{
    for (char *slash = place; (slash = strchr(slash, '/')); slash++) {
        *slash = '\0';
        const bool is_found = is_folder(arena, *place ? place : "/", real_folder);
        *slash = '/';
        if (is_found)
            return strcmp(slash, "/*") == 0 ? NULL : slash;
    }
    return NULL;
}

/* The exclude as a clean, absolute glob. NULL if it leads nowhere, or if memory runs out. */
static char *place_of(struct disk_excludes *excludes, const char *typed)
{
    struct arena *arena = &excludes->arena;
    const char *clean = path_clean(arena, typed);
    if (!clean)
        return NULL;
    const char *rest = path_inside(clean);
    const size_t length = strcmp(rest, ".") == 0 ? strlen(clean) : (size_t)(rest - clean);
    const char *start = find_real_path(arena, excludes->options->directory, clean, length);
    char *place = start ? path_join(arena, start, rest) : NULL;
    const char *here = find_real_path(arena, excludes->options->directory, "", 0);
    const char *from_here = place && here ? glob_within(arena, place, here) : NULL;
    return from_here ? path_join(arena, here, from_here + 1) : place;
}

static size_t lead_length(const struct operand *operand)
{
    return (size_t)(operand->name - operand->path);
}

static bool have_one_lead(const struct operand *a, const struct operand *b)
{
    return lead_length(a) == lead_length(b) && memcmp(a->path, b->path, lead_length(a)) == 0;
}

static bool make_globs(struct disk_excludes *excludes, const struct operand *operand)
{
    const harc_walk_options *options = excludes->options;
    struct arena *arena = &excludes->arena;
    disk_excludes_free(excludes);
    excludes->operand = operand;
    const char **texts = arena_alloc(arena, options->exclude_count * sizeof *texts);
    const char *folder =
        find_real_path(arena, options->directory, operand->path, lead_length(operand));
    size_t count = 0;
    for (size_t at = 0; texts && folder && at < options->exclude_count; at++) {
        const char *typed = options->excludes[at];
        char *place = names_a_place(typed) ? place_of(excludes, typed) : NULL;
        texts[count] = place ? glob_within(arena, place, folder) : NULL;
        if (texts[count])
            count++;
    }
    if (!arena->failed && globs_init(&excludes->globs, arena, texts, count))
        return true;
    excludes->globs = (struct globs){0};
    return job_no_memory(excludes->job);
}

bool disk_excludes_turn_to(struct disk_excludes *excludes, const struct operand *operand)
{
    if (excludes->options->exclude_count == 0)
        return false;
    const bool has_globs = excludes->operand && have_one_lead(excludes->operand, operand);
    return has_globs || make_globs(excludes, operand);
}

bool disk_excludes_match(struct disk_excludes *excludes, const struct operand *operand,
                         const char *name)
{
    return disk_excludes_turn_to(excludes, operand) && globs_match(&excludes->globs, name);
}

void disk_excludes_free(struct disk_excludes *excludes)
{
    arena_free(&excludes->arena);
    excludes->globs = (struct globs){0};
}
