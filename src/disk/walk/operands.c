/* Checks, names and sorts the paths that a walk was given. */
#include "disk/walk/operands.h"

#include "disk/node.h"
#include "disk/report.h"
#include "text/path.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* False if memory runs out. */
static bool parse(struct arena *arena, const struct walk_plan *plan, size_t number,
                  struct operand *operand)
{
    const char *typed = plan->paths[number];
    const char *directory = plan->options.directories ? plan->options.directories[number] : NULL;
    const char *joined = directory && *typed != '/' ? path_join(arena, directory, typed) : typed;
    const char *own_path = path_clean(arena, typed);
    const char *path = joined ? path_clean(arena, joined) : NULL;
    if (!own_path || !path)
        return false;
    const char *name = path_inside(own_path);
    /* "/" becomes "/.", and ".." becomes "../.". */
    if (strcmp(name, ".") == 0 && strcmp(path, ".") != 0)
        path = path_join(arena, path, ".");
    if (!path)
        return false;
    *operand = (struct operand){.number = number,
                                .typed = typed,
                                .path = path,
                                .name = path + strlen(path) - strlen(name),
                                .follow = strcmp(path_base(typed), ".") == 0};
    return true;
}

bool operand_spell(const struct operand *operand, const char *name, struct buffer *spelling)
{
    const size_t length = strlen(operand->typed);
    buffer_set_text(spelling, operand->typed, length);
    if (strcmp(name, operand->name) == 0)
        return !spelling->failed;
    const char *rest = strcmp(operand->name, ".") == 0 ? name : name + strlen(operand->name) + 1;
    if (operand->typed[length - 1] != '/')
        buffer_append_text(spelling, "/", 1);
    return buffer_append_text(spelling, rest, strlen(rest));
}

static bool examine(const struct operand *operand, bool follow, struct dir_handle *dir,
                    struct stat *status)
{
    struct node node = {dir, dir_enter_parent(dir, operand->path), -1, operand->follow};
    if (!node.name || !node_status(&node, status))
        return false;
    if (operand->follow && !S_ISDIR(status->st_mode)) {
        errno = ENOTDIR;
        return false;
    }
    struct stat behind;
    node.follow = true;
    if (follow && S_ISLNK(status->st_mode) && node_status(&node, &behind))
        *status = behind;
    return true;
}

/* A shell's <(COMMAND) gives such a path. Its entry would be a symlink, or a pipe without content.
 */
static bool stands_for_input(const struct operand *operand, const struct stat *status)
{
    return path_names_descriptor(operand->path) && !S_ISREG(status->st_mode) &&
           !S_ISDIR(status->st_mode);
}

static bool leads_to_folder(const struct operand *operand, struct dir_handle *dir)
{
    struct stat behind;
    return examine(operand, true, dir, &behind) && S_ISDIR(behind.st_mode);
}

static bool check_found(const struct operand *operand, const char *typed, struct job *job,
                        const struct walk_plan *plan, struct dir_handle *dir,
                        const struct stat *status)
{
    const bool recurses = !(plan->options.flags & HARC_WALK_NO_RECURSION);
    if (plan->is_for_backup && recurses && S_ISLNK(status->st_mode) &&
        leads_to_folder(operand, dir))
        job_warn(job, HARC_UNSUPPORTED, typed,
                 "is a symlink, and only that is stored: for the folder behind it, name %s/",
                 typed);
    if (!(plan->options.flags & HARC_WALK_ANY_PATHS) && stands_for_input(operand, status))
        return job_fail(job, HARC_INVALID, typed,
                        "stands for a pipe or an open file, whose content would not be stored: "
                        "give it as standard input, with a name");
    return !plan->target || check_output_is_not_file(plan->target, status, typed);
}

enum verdict {
    OPERAND_SOUND,
    OPERAND_UNREADABLE, /* It is walked all the same, which reports it and records its name. */
    OPERAND_DROPPED
};

static enum verdict check(struct operand *operand, const char *typed, struct job *job,
                          const struct walk_plan *plan, struct dir_handle *dir)
{
    const uint64_t flags = plan->options.flags;
    struct stat status;
    errno = ENOENT;
    if (*typed && examine(operand, flags & HARC_WALK_FOLLOW_SYMLINKS, dir, &status)) {
        operand->is_folder = S_ISDIR(status.st_mode);
        return check_found(operand, typed, job, plan, dir, &status) ? OPERAND_SOUND
                                                                    : OPERAND_DROPPED;
    }
    const char *shown = *typed ? typed : "''";
    if (!(flags & HARC_WALK_SKIP_MISSING))
        job_report_errno(job, errno, shown, "read");
    else if (means_absent(errno) || errno == ENOMEM)
        report_read_error(job, errno, shown, "read");
    else
        return OPERAND_UNREADABLE;
    return OPERAND_DROPPED;
}

static int compare_operands(const void *first, const void *second)
{
    const struct operand *a = first;
    const struct operand *b = second;
    const int by_name = path_compare(a->name, b->name);
    if (by_name != 0)
        return by_name;
    return a->follow != b->follow ? b->follow - a->follow : strcmp(a->path, b->path);
}

bool operands_init(struct operands *operands, struct job *job, const struct walk_plan *plan,
                   struct dir_handle *dir)
{
    operands->each = arena_alloc(&operands->arena, plan->count * sizeof *operands->each);
    if (!operands->each)
        return job_no_memory(job);
    bool wants_note = !plan->spells_names && !plan->options.directories;
    bool has_sound_operand = false;
    const char *unreadable = NULL;
    int unreadable_error = 0;
    for (size_t at = 0; at < plan->count && !job_failed(job); at++) {
        struct operand *operand = &operands->each[operands->count];
        if (!parse(&operands->arena, plan, at, operand))
            return job_no_memory(job);
        const enum verdict verdict = check(operand, plan->paths[at], job, plan, dir);
        if (verdict == OPERAND_DROPPED)
            continue;
        if (verdict == OPERAND_SOUND) {
            has_sound_operand = true;
        } else {
            unreadable = plan->paths[at];
            unreadable_error = errno;
        }
        operands->count++;
        if (operand->name != operand->path && wants_note) {
            job_note(job, plan->paths[at], "removing the leading '%.*s' from names in the archive",
                     (int)(operand->name - operand->path), operand->path);
            wants_note = false;
        }
    }
    if (!has_sound_operand && unreadable)
        report_read_error(job, unreadable_error, unreadable, "read");
    if (plan->count > 0 && !has_sound_operand && !job_failed(job))
        return job_fail(job, HARC_NOT_FOUND, NULL, "none of the paths can be archived");
    if (!plan->keeps_order)
        qsort(operands->each, operands->count, sizeof *operands->each, compare_operands);
    return !job_failed(job);
}

void operands_free(struct operands *operands)
{
    arena_free(&operands->arena);
    *operands = (struct operands){0};
}
