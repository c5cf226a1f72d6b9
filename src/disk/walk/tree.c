/* Walks folders depth first, and merges the operands into that order. An operand that lies beneath
 * another is thus stored once, and also when the walk would not have reached it. Where the operands
 * keep their order, each is walked in its turn, and a table tells what came before. */
#include "disk/walk/tree.h"

#include "base/hash.h"
#include "base/table.h"
#include "disk/report.h"
#include "disk/walk/choice.h"
#include "disk/walk/dir_prefetch.h"
#include "disk/walk/left_out.h"
#include "disk/walk/operands.h"
#include "text/path.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { POLL_INTERVAL = 4096 };

/* The low bits of what `visited` holds. A folder above an operand has IS_FOLDER alone. */
enum { WAS_VISITED = 1, IS_FOLDER = 2 };

/* A folder that is being walked. Its name is the start of the tree's `name`. */
struct level {
    struct dir_contents contents;
    struct known_folder folder;
    size_t next;
    size_t name_length;
    const struct operand *operand; /* That led here. */
};

struct tree {
    struct job *job;
    const struct walk_plan *plan;
    struct arena arena;
    struct name_judge judge;
    struct disk_excludes disk_excludes;
    struct operands operands;
    size_t next_operand;
    struct table visited; /* For each name, a number for its file. */
    struct buffer levels;
    struct dir_handle dir;
    struct dir_prefetch prefetch;

    struct buffer name;
    struct buffer path;
    struct buffer spelling;
    const struct operand *operand;
    struct visit visit;
    bool will_descend;  /* Into the last visit. */
    struct buffer leaf; /* The name of the last visit, unless that is a folder. */
    bool noted_target;
    size_t steps;
};

bool visit_copy(struct visit *copy, const struct visit *visit, struct arena *arena)
{
    *copy = *visit;
    copy->path = arena_string(arena, visit->path);
    copy->name = copy->path ? copy->path + (visit->name - visit->path) : NULL;
    copy->spelling = arena_string(arena, visit->spelling);
    return copy->path && (copy->spelling || !visit->spelling);
}

bool visit_locate(const struct visit *visit, struct dir_handle *dir, struct node *node)
{
    *node = (struct node){dir, path_base(visit->path), -1, visit->follow};
    return dir_enter_known(dir, visit->path, path_parent_length(visit->path), &visit->folder);
}

static bool wants(const struct tree *tree, uint64_t flag)
{
    return tree->plan->options.flags & flag;
}

static struct level *top(const struct tree *tree)
{
    const size_t depth = BUFFER_COUNT(&tree->levels, struct level);
    return depth ? BUFFER_ITEMS(&tree->levels, struct level) + depth - 1 : NULL;
}

static void pop(struct tree *tree)
{
    dir_contents_free(&top(tree)->contents);
    tree->levels.size -= sizeof(struct level);
}

static const struct operand *next_operand(const struct tree *tree)
{
    const struct operands *operands = &tree->operands;
    return tree->next_operand < operands->count ? &operands->each[tree->next_operand] : NULL;
}

static bool name_child(struct tree *tree, size_t folder_length, const char *child)
{
    return path_set_child(&tree->name, folder_length, child) || job_no_memory(tree->job);
}

/* Starts a visit to `name`, by way of the operand. */
static bool start_visit(struct tree *tree, const struct operand *operand)
{
    const size_t lead = (size_t)(operand->name - operand->path);
    if (!buffer_set_text(&tree->path, operand->path, lead))
        return job_no_memory(tree->job);
    if (!buffer_append_text(&tree->path, buffer_text(&tree->name), tree->name.size))
        return job_no_memory(tree->job);
    tree->operand = operand;
    tree->visit.path = buffer_text(&tree->path);
    tree->visit.name = tree->visit.path + lead;
    if (!tree->plan->spells_names)
        return true;
    if (!operand_spell(operand, tree->visit.name, &tree->spelling))
        return job_no_memory(tree->job);
    tree->visit.spelling = buffer_text(&tree->spelling);
    return true;
}

/* For a name that the present operand leads to. */
static harc_choice choice_for(const struct tree *tree, const char *name)
{
    return name_judge_ask(&tree->judge, tree->operand, name);
}

static void note_target(struct tree *tree, const char *path)
{
    if (!tree->noted_target)
        job_note(tree->job, path, "is the archive being written, and is left out");
    tree->noted_target = true;
}

static void report(const struct tree *tree, int error, const char *action)
{
    if (error == ENOENT)
        job_problem(tree->job, HARC_CHANGED, tree->visit.path, "it vanished while being archived");
    else
        report_read_error(tree->job, error, tree->visit.path, action);
}

/* What examining a name shows. */
enum name_state { NAME_FOUND, NAME_UNREADABLE, NAME_PASSED_OVER };

static enum name_state report_unreadable(const struct tree *tree, int error, const char *action)
{
    report(tree, error, action);
    return error == ENOENT || error == ENOTDIR ? NAME_PASSED_OVER : NAME_UNREADABLE;
}

static void descend(struct tree *tree)
{
    struct visit *visit = &tree->visit;
    /* The paths of what is in "." do not repeat that name. */
    const bool is_top = strcmp(visit->name, ".") == 0;
    const size_t symlinks_end =
        visit->follow && !is_top ? strlen(visit->path) : visit->folder.symlinks_end;
    struct level level = {.folder = known_folder_of(&visit->status, symlinks_end),
                          .name_length = is_top ? 0 : tree->name.size,
                          .operand = tree->operand};
    const struct folder_path folder = {visit->path, visit->name, level.folder, tree->operand};
    visit->is_unlisted = !dir_prefetch_take(&tree->prefetch, &tree->dir, &folder, &level.contents);
    if (visit->is_unlisted) {
        report(tree, errno, "list its contents");
        dir_contents_free(&level.contents);
        level.contents = (struct dir_contents){0};
    }
    visit->is_shut_out = level.contents.is_marked;
    if (!buffer_append(&tree->levels, &level, sizeof level)) {
        dir_contents_free(&level.contents);
        job_no_memory(tree->job);
        return;
    }
    /* A temporary file may have no name for the walk to meet. */
    const struct target *target = tree->plan->target;
    const char *archive = target ? target_name_in(target, level.folder.identity) : NULL;
    if (archive && name_child(tree, level.name_length, archive) &&
        choice_for(tree, buffer_text(&tree->name)) != HARC_CHOOSE_NOTHING)
        note_target(tree, buffer_text(&tree->name));
}

static bool is_ancestor(const struct tree *tree, const struct stat *folder)
{
    const struct level *levels = BUFFER_ITEMS(&tree->levels, struct level);
    for (size_t at = 0; at < BUFFER_COUNT(&tree->levels, struct level); at++)
        if (identity_equal(levels[at].folder.identity, identity_of(folder)))
            return true;
    return false;
}

/* Makes the visit stand for what its symlink leads to, unless that is nothing or a loop. */
static enum name_state follow_symlink(struct tree *tree)
{
    struct visit *visit = &tree->visit;
    const struct node node = {&tree->dir, dir_enter_parent(&tree->dir, visit->path), -1, true};
    struct stat behind;
    if (!node.name || !node_status(&node, &behind)) {
        if (!means_absent(errno))
            return report_unreadable(tree, errno, "follow the symlink");
        job_note(tree->job, visit->path, "leads nowhere, and is stored as a symlink");
    } else if (S_ISDIR(behind.st_mode) && is_ancestor(tree, &behind)) {
        job_note(tree->job, visit->path, "leads into a loop, and is stored as a symlink");
    } else {
        visit->status = behind;
        visit->follow = true;
    }
    return NAME_FOUND;
}

/* Gives the visit its status and its folder. `level` is the folder that listed the name, or NULL
 * for an operand. */
static enum name_state examine(struct tree *tree, const struct level *level)
{
    struct visit *visit = &tree->visit;
    visit->follow = !level && tree->operand->follow;
    if (disk_excludes_match(&tree->disk_excludes, tree->operand, visit->name))
        return NAME_PASSED_OVER;
    const struct stat *prefetched = NULL;
    if (level) {
        visit->folder = level->folder;
        prefetched = dir_contents_status(&level->contents, level->next - 1);
    }
    if (prefetched) {
        visit->status = *prefetched;
        return NAME_FOUND;
    }
    if (choice_for(tree, visit->name) == HARC_CHOOSE_NOTHING)
        return NAME_PASSED_OVER;
    if (!level) {
        if (!dir_enter_parent(&tree->dir, visit->path))
            return report_unreadable(tree, errno, "read");
        visit->folder = tree->dir.folder;
        visit->folder.symlinks_end = path_parent_length(visit->path);
    }
    struct node node;
    if (!visit_locate(visit, &tree->dir, &node) || !node_status(&node, &visit->status))
        return report_unreadable(tree, errno, "read");
    return NAME_FOUND;
}

/* Whether the operand names the file that is being visited, or a symlink to it. */
static bool operand_is_visited_file(struct tree *tree, const struct operand *other)
{
    if (strcmp(other->path, tree->visit.path) == 0)
        return true;
    const struct identity visited = identity_of(&tree->visit.status);
    struct node node;
    struct stat status;
    if (!node_find(&node, &tree->dir, other->path, &status))
        return false;
    if (identity_equal(identity_of(&status), visited))
        return true;
    node.follow = true;
    if (!node_status(&node, &status))
        return false;
    return identity_equal(identity_of(&status), visited);
}

/* Moves past the operands that have the visit's name, and says whether there were any. */
static bool pass_operands(struct tree *tree, enum name_state state)
{
    const size_t first = tree->next_operand;
    const struct operand *operand = next_operand(tree);
    while (operand && strcmp(operand->name, tree->visit.name) == 0) {
        if (state == NAME_FOUND && !operand_is_visited_file(tree, operand))
            job_report_failure(tree->job, HARC_INVALID, operand->path,
                               "would be stored under the same name as %s, which is another file",
                               tree->visit.path);
        tree->next_operand++;
        operand = next_operand(tree);
    }
    return tree->next_operand != first;
}

/* False if one of them was stored as a file or a symlink, or if the job failed. */
static bool claim_folders_above(struct tree *tree)
{
    const char *name = tree->visit.name;
    for (size_t length = path_parent_length(name); length > 0;
         length = parent_length_within(name, length)) {
        const uint64_t earlier = table_get(&tree->visited, name, length);
        if (earlier)
            return (earlier & IS_FOLDER) != 0;
        if (!table_set(&tree->visited, name, length, IS_FOLDER))
            return job_no_memory(tree->job);
    }
    return true;
}

/* Where the operands keep their order: whether an earlier one has not led to the visit already. */
static bool is_first_visit(struct tree *tree)
{
    const struct visit *visit = &tree->visit;
    if (!tree->plan->keeps_order || tree->operands.count == 1)
        return true;
    const struct identity identity = identity_of(&visit->status);
    const bool is_folder = S_ISDIR(visit->status.st_mode);
    const uint64_t file =
        hash_seeded(&identity, sizeof identity, 0) << 2 | WAS_VISITED | (is_folder ? IS_FOLDER : 0);
    const uint64_t earlier = table_get(&tree->visited, visit->name, tree->name.size);
    const bool fits = !earlier || earlier == file || (earlier == IS_FOLDER && is_folder);
    if (!wants(tree, HARC_WALK_ANY_PATHS) &&
        (!fits || (visit->is_named && !claim_folders_above(tree))))
        return job_fail(tree->job, HARC_INVALID, visit->path,
                        "could not be restored: another file would be stored under its name, or "
                        "under that of a folder above it");
    if (!table_set(&tree->visited, visit->name, tree->name.size, file))
        return job_no_memory(tree->job);
    return earlier != file;
}

/* An extraction would refuse such an entry, since it follows no symlink. */
static bool check_not_beneath_leaf(struct tree *tree)
{
    const struct visit *visit = &tree->visit;
    const char *leaf = buffer_text(&tree->leaf);
    if (*leaf && !wants(tree, HARC_WALK_ANY_PATHS) && path_is_beneath(visit->name, leaf))
        return job_fail(tree->job, HARC_INVALID, visit->path,
                        "could not be restored, since %s is stored as a symlink or a file: for the "
                        "folder behind a symlink, name %s/",
                        leaf, leaf);
    const size_t length = S_ISDIR(visit->status.st_mode) ? 0 : tree->name.size;
    return buffer_set_text(&tree->leaf, visit->name, length) || job_no_memory(tree->job);
}

/* Completes the visit that was started, and says whether it is to be given out. */
static bool complete_visit(struct tree *tree, const struct level *level)
{
    struct visit *visit = &tree->visit;
    enum name_state state = examine(tree, level);
    const bool is_operand = tree->plan->keeps_order ? !level : pass_operands(tree, state);
    if (tree->plan->keeps_order && is_operand)
        tree->next_operand++;
    if (state == NAME_PASSED_OVER)
        return false;
    if (tree->name.size > MAX_PATH_LENGTH) {
        job_problem(tree->job, HARC_OVER_LIMIT, visit->path,
                    "left out: its path is longer than 64 KiB");
        return false;
    }
    if (state == NAME_FOUND && S_ISLNK(visit->status.st_mode) &&
        wants(tree, HARC_WALK_FOLLOW_SYMLINKS))
        state = follow_symlink(tree);
    visit->is_named = is_operand;
    visit->is_unlisted = false;
    visit->is_shut_out = false;
    visit->is_unreadable = state != NAME_FOUND;
    if (visit->is_unreadable) {
        visit->status = (struct stat){0};
        return true;
    }
    if (S_ISSOCK(visit->status.st_mode)) {
        job_note(tree->job, visit->path, "is a socket, which no archive can hold");
        return false;
    }
    const struct target *target = tree->plan->target;
    if (target &&
        target_is(target, visit->folder.identity, path_base(visit->path), &visit->status)) {
        note_target(tree, visit->path);
        return false;
    }
    tree->will_descend = S_ISDIR(visit->status.st_mode) && !wants(tree, HARC_WALK_NO_RECURSION) &&
                         choice_for(tree, visit->name) == HARC_CHOOSE_ALL;
    if (tree->will_descend && !is_operand && wants(tree, HARC_WALK_ONE_FILE_SYSTEM) &&
        visit->status.st_dev != visit->folder.identity.device) {
        job_note(tree->job, visit->path, "is on another file system: its contents are left out");
        tree->will_descend = false;
        visit->is_shut_out = true;
    }
    return check_not_beneath_leaf(tree) && is_first_visit(tree);
}

/* Takes the next name, and says whether it gave a visit. */
static bool step(struct tree *tree)
{
    struct level *level = top(tree);
    const struct operand *operand = next_operand(tree);
    if (level) {
        if (level->next == level->contents.listing.count) {
            pop(tree);
            return false;
        }
        if (!name_child(tree, level->name_length, level->contents.listing.names[level->next]))
            return false;
        if (!operand || tree->plan->keeps_order ||
            path_compare(buffer_text(&tree->name), operand->name) <= 0) {
            level->next++;
            if (!start_visit(tree, level->operand))
                return false;
            return complete_visit(tree, level);
        }
    }
    if (!name_child(tree, 0, operand->name))
        return false;
    if (!start_visit(tree, operand))
        return false;
    return complete_visit(tree, NULL);
}

bool tree_describe_omissions(const struct tree *tree)
{
    return describe_omissions(tree->job, tree->plan, &tree->operands);
}

const struct visit *tree_next(struct tree *tree)
{
    while (!job_failed(tree->job) && (top(tree) || next_operand(tree))) {
        tree->steps++;
        if (tree->steps % POLL_INTERVAL == 0)
            job_poll(tree->job);
        tree->will_descend = false;
        const bool has_visit = step(tree);
        if (tree->will_descend && !job_failed(tree->job))
            descend(tree);
        if (has_visit && !job_failed(tree->job))
            return &tree->visit;
    }
    return NULL;
}

void tree_look_ahead(struct tree *tree, struct dir_handle *dir)
{
    dir_prefetch_run(&tree->prefetch, dir);
}

struct tree *tree_open(struct job *job, const struct walk_plan *plan, const struct root *root)
{
    struct tree *tree = job_alloc(job, sizeof *tree);
    if (!tree)
        return NULL;
    tree->job = job;
    tree->plan = plan;
    tree->dir.root = root;
    tree->disk_excludes = (struct disk_excludes){.job = job, .options = &plan->options};
    tree->judge = (struct name_judge){.job = job, .options = &plan->options};
    tree->prefetch =
        (struct dir_prefetch){.judge = &tree->judge,
                              .markers = {plan->options.markers, plan->options.marker_count,
                                          wants(tree, HARC_WALK_EXCLUDE_CACHES)},
                              .one_file_system = wants(tree, HARC_WALK_ONE_FILE_SYSTEM),
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .finished = PTHREAD_COND_INITIALIZER};
    if (!globs_init(&tree->judge.excludes, &tree->arena, plan->options.excludes,
                    plan->options.exclude_count))
        job_no_memory(job);
    else if (operands_init(&tree->operands, job, plan, &tree->dir))
        return tree;
    tree_free(tree);
    return NULL;
}

void tree_free(struct tree *tree)
{
    if (!tree)
        return;
    while (top(tree))
        pop(tree);
    dir_prefetch_free(&tree->prefetch);
    buffer_free(&tree->levels);
    buffer_free(&tree->name);
    buffer_free(&tree->path);
    buffer_free(&tree->spelling);
    table_free(&tree->visited);
    buffer_free(&tree->leaf);
    disk_excludes_free(&tree->disk_excludes);
    dir_close(&tree->dir);
    operands_free(&tree->operands);
    arena_free(&tree->arena);
    free(tree);
}
