/* Turns a walk's excludes and markers, and the archive's own place, into rules. */
#include "disk/walk/left_out.h"

#include "base/table.h"
#include "disk/node.h"
#include "disk/walk/choice.h"

#include <string.h>

/* Each named folder repeats the rules, so a long list of both could take for ever. */
enum { MOST_REPEATED_BYTES = 64 << 20 };

struct places {
    struct buffer *rules;
    struct table globs; /* That have a rule. */
    struct arena arena;
};

/* The rule leaves out what matches from the start of a name. */
static void add_place(struct places *places, const char *glob)
{
    if (places->rules->size > MAX_OMISSIONS_SIZE || table_get(&places->globs, glob, strlen(glob)))
        return;
    const char *anchored = path_join(&places->arena, ".", glob);
    if (anchored && table_set(&places->globs, glob, strlen(glob), 1))
        omissions_add(places->rules, OMITS_GLOB, anchored);
    else
        places->rules->failed = true;
}

/* The archive need not exist yet. NULL if it has no path. */
static const char *find_archive(struct arena *arena, const char *given)
{
    const char *path = given ? path_clean(arena, given) : NULL;
    if (!path)
        return NULL;
    const char *real = find_real_path(arena, NULL, path, strlen(path));
    if (real)
        return real;
    const char *base = path_base(path);
    const char *folder = find_real_path(arena, NULL, path, (size_t)(base - path));
    const char *joined = folder ? path_join(arena, folder, base) : NULL;
    return joined ? path_clean(arena, joined) : NULL;
}

static void add_archive(struct places *places, const struct walk_plan *plan,
                        const struct operand *operand, const char *archive)
{
    struct arena arena = {0};
    const char *folder =
        find_real_path(&arena, plan->options.directory, operand->path, strlen(operand->path));
    const size_t length = !folder || strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    if (folder && strncmp(archive, folder, length) == 0 && archive[length] == '/') {
        const char *name = path_join(&arena, operand->name, archive + length + 1);
        if (name)
            add_place(places, name);
    }
    plan->omissions->failed |= arena.failed;
    arena_free(&arena);
}

static void add_places(struct job *job, const struct walk_plan *plan,
                       const struct operands *operands)
{
    struct places places = {.rules = plan->omissions};
    struct disk_excludes excludes = {.job = job, .options = &plan->options};
    const char *archive = find_archive(&places.arena, plan->archive_path);
    for (size_t at = 0; at < operands->count && !job_failed(job); at++) {
        const struct operand *operand = &operands->each[at];
        if (archive && operand->is_folder)
            add_archive(&places, plan, operand, archive);
        if (!disk_excludes_turn_to(&excludes, operand) || excludes.operand != operand)
            continue;
        for (size_t glob = 0; glob < excludes.globs.count; glob++)
            add_place(&places, excludes.globs.texts[glob]);
    }
    plan->omissions->failed |= places.arena.failed;
    disk_excludes_free(&excludes);
    table_free(&places.globs);
    arena_free(&places.arena);
}

bool describe_omissions(struct job *job, const struct walk_plan *plan,
                        const struct operands *operands)
{
    const harc_walk_options *options = &plan->options;
    struct buffer *rules = plan->omissions;
    buffer_clear(rules);
    for (size_t at = 0; at < options->exclude_count && rules->size <= MAX_OMISSIONS_SIZE; at++)
        omissions_add(rules, OMITS_GLOB, options->excludes[at]);
    for (size_t at = 0; at < options->marker_count; at++)
        omissions_add(rules, OMITS_MARKED, options->markers[at]);
    if (options->flags & HARC_WALK_EXCLUDE_CACHES)
        omissions_add(rules, OMITS_CACHES, "");
    if (rules->size <= MAX_OMISSIONS_SIZE)
        add_places(job, plan, operands);
    size_t folders = 0;
    for (size_t at = 0; at < operands->count; at++)
        folders += operands->each[at].is_folder;
    if (rules->failed)
        return job_no_memory(job);
    const bool is_too_long =
        rules->size > MAX_OMISSIONS_SIZE || (uint64_t)rules->size * folders > MOST_REPEATED_BYTES;
    if (is_too_long)
        buffer_clear(rules);
    if (is_too_long || options->choose || (options->flags & HARC_WALK_NO_RECURSION))
        omissions_add(rules, OMITS_UNKNOWN, "");
    return rules->failed ? job_no_memory(job) : !job_failed(job);
}
