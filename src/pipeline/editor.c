/* Changes the names, owners, modes and times of entries that are being written. */
#include "pipeline/editor.h"

#include "base/acl.h"
#include "text/path.h"

#include <stdlib.h>
#include <string.h>

static const uint64_t KNOWN_FLAGS = (HARC_EDIT_NO_OWNER_NAMES << 1) - 1;

enum {
    SET_ID_BITS = 06000,
    RUN_BITS = 0111, /* One right for each of user, group and others. */
    USER_SHIFT = 6,
    GROUP_SHIFT = 3
};

/* Changes to a mode, as chmod takes them: "644", or "u+rw,go=rX". They are made as they are read.
 */
struct change {
    const char *text; /* What is left to read. */
    uint32_t mode;
    uint32_t umask;
    bool is_folder;
};

/* Moves past a run of `letters`, and returns the union of their bits. */
static uint32_t take_letters(struct change *change, const char *letters, const uint32_t *bits)
{
    uint32_t all = 0;
    for (; *change->text && strchr(letters, *change->text); change->text++)
        all |= bits[strchr(letters, *change->text) - letters];
    return all;
}

/* What follows an operator: rights, or one of "ugo" for the rights that it has now. */
static uint32_t take_rights(struct change *change)
{
    static const char others_first[] = "ogu";
    const char *source = *change->text ? strchr(others_first, *change->text) : NULL;
    if (source) {
        change->text++;
        return (change->mode >> 3 * (source - others_first) & 7) * RUN_BITS;
    }
    const bool runs = change->is_folder || (change->mode & RUN_BITS);
    const uint32_t bits[] = {0444, 0222, RUN_BITS, runs ? RUN_BITS : 0, SET_ID_BITS, 01000};
    return take_letters(change, "rwxXst", bits);
}

/* A folder loses its set-id bits only to a change that names them. */
static uint32_t kept_bits(const struct change *change)
{
    return change->is_folder ? change->mode & SET_ID_BITS : 0;
}

/* Such as "go-w" or "u=r+x". */
static bool take_clause(struct change *change)
{
    static const uint32_t bits[] = {04700, 02070, 01007, MODE_BITS};
    const uint32_t whose = take_letters(change, "ugoa", bits);
    const char *start = change->text;
    while (*change->text && strchr("+-=", *change->text)) {
        const char operation = *change->text++;
        const uint32_t rights = take_rights(change) & (whose ? whose : ~change->umask);
        if (operation == '=')
            change->mode = (whose ? change->mode & ~whose : 0) | kept_bits(change);
        change->mode = operation == '-' ? change->mode & ~rights : change->mode | rights;
    }
    return change->text != start;
}

/* As with chmod, five digits name the set-id bits even where they are 0. */
static bool take_number(struct change *change)
{
    const size_t digits = strspn(change->text, "01234567");
    const unsigned long number = strtoul(change->text, NULL, 8);
    change->mode = (uint32_t)number | (digits < 5 ? kept_bits(change) : 0);
    return !change->text[digits] && number <= MODE_BITS;
}

static bool take_changes(struct change *change)
{
    if (*change->text >= '0' && *change->text <= '7')
        return take_number(change);
    while (take_clause(change)) {
        if (*change->text != ',')
            return !*change->text;
        change->text++;
    }
    return false;
}

/* Gives the ACL's entry that begins with `tag` the three low bits of `rights`, if it has one. */
static bool set_acl_rights(char *acl, const char *tag, uint32_t rights)
{
    char *found = strstr(acl, tag);
    if (!found || strcspn(found + strlen(tag), ",") != strlen("rwx"))
        return false;
    for (unsigned bit = 0; bit < 3; bit++)
        found[strlen(tag) + bit] = rights & 4U >> bit ? "rwx"[bit] : '-';
    return true;
}

/* Changes that name nobody, such as "+w", give none of the rights in the umask. The entry's ACL
 * follows its mode, as on disk. False if memory runs out. */
static bool change_mode(const harc_edits *edits, harc_entry *entry, struct arena *arena)
{
    struct change change = {edits->mode, entry->mode, edits->umask, entry->type == HARC_DIRECTORY};
    take_changes(&change);
    entry->mode = change.mode;
    if (!entry->acl)
        return true;
    char *acl = arena_string(arena, entry->acl);
    if (!acl)
        return false;
    set_acl_rights(acl, "user::", entry->mode >> USER_SHIFT);
    if (!set_acl_rights(acl, "mask::", entry->mode >> GROUP_SHIFT))
        set_acl_rights(acl, "group::", entry->mode >> GROUP_SHIFT);
    set_acl_rights(acl, "other::", entry->mode);
    entry->acl = acl;
    return true;
}

static bool is_too_long(const char *name)
{
    return name && strlen(name) > MAX_LABEL_LENGTH;
}

static bool check_edits(struct job *job, const harc_edits *edits)
{
    if (edits->mode && !take_changes(&(struct change){.text = edits->mode}))
        return job_fail(job, HARC_INVALID, NULL,
                        "'%s' is no change of a mode, such as 644 or u+rw,go=rX", edits->mode);
    if (is_too_long(edits->user) || is_too_long(edits->group))
        return job_fail(job, HARC_INVALID, NULL, "an owner's name is longer than 255 bytes");
    return check_flags(job, edits->flags, KNOWN_FLAGS);
}

bool editor_init(struct editor *editor, struct job *job, const harc_write_options *options,
                 bool is_for_tar)
{
    *editor = (struct editor){.job = job,
                              .is_reproducible = (options->flags & HARC_WRITE_REPRODUCIBLE) != 0,
                              .epoch = options->epoch};
    const harc_edits *edits = &editor->edits;
    if (!take_struct(job, &editor->edits, sizeof *edits, options->edits, "harc_edits"))
        return false;
    editor->keeps_spelling = is_for_tar && edits->rename;
    editor->renamer =
        (struct renamer){.job = job, .rename = edits->rename, .context = edits->rename_context};
    return check_edits(job, edits) &&
           take_inner_folder(job, &editor->arena, edits->prefix, &editor->prefix);
}

static void make_reproducible(harc_entry *entry, int64_t epoch)
{
    const bool runs = entry->type == HARC_DIRECTORY || (entry->mode & 0100);
    *entry = (harc_entry){.struct_size = sizeof *entry,
                          .path = entry->path,
                          .type = entry->type,
                          .flags = entry->flags,
                          .size = entry->size,
                          .mtime = entry->mtime < epoch ? entry->mtime : epoch,
                          .mode = entry->type == HARC_SYMLINK ? 0777
                                  : runs                      ? 0755
                                                              : 0644,
                          .link = entry->link,
                          .device_major = entry->device_major,
                          .device_minor = entry->device_minor};
}

static void change_owners(const harc_edits *edits, harc_entry *entry)
{
    if (edits->flags & HARC_EDIT_UID)
        entry->uid = edits->uid;
    if (edits->flags & HARC_EDIT_GID)
        entry->gid = edits->gid;
    if (edits->user || (edits->flags & HARC_EDIT_UID))
        entry->user = edits->user;
    if (edits->group || (edits->flags & HARC_EDIT_GID))
        entry->group = edits->group;
    if (edits->flags & HARC_EDIT_NO_OWNER_NAMES) {
        entry->user = NULL;
        entry->group = NULL;
    }
}

static void change_time(const harc_edits *edits, harc_entry *entry)
{
    const bool stays = (edits->flags & HARC_EDIT_CLAMP_MTIME) && entry->mtime < edits->mtime;
    if ((edits->flags & HARC_EDIT_MTIME) && !stays) {
        entry->mtime = edits->mtime;
        entry->mtime_nsec = 0;
    }
    if (edits->flags & HARC_EDIT_WHOLE_SECONDS)
        entry->mtime_nsec = 0;
}

static bool change_metadata(const struct editor *editor, harc_entry *entry, struct arena *arena)
{
    const harc_edits *edits = &editor->edits;
    if (editor->is_reproducible)
        make_reproducible(entry, editor->epoch);
    change_owners(edits, entry);
    change_time(edits, entry);
    if (!edits->mode)
        return true;
    /* An ACL that came as an xattr would bring the old mode back. */
    if (acl_take_from_xattrs(entry, arena) && change_mode(edits, entry, arena))
        return true;
    return job_no_memory(editor->job);
}

/* A mode that the caller's own changes give needs no note. */
static void note_private_mode(struct editor *editor, const struct item *item, uint32_t old_mode)
{
    const harc_entry *entry = &item->entry;
    const bool is_opened = entry->type != HARC_SYMLINK && (entry->mode & ~old_mode & 0044);
    if (!is_opened || item->use == ITEM_SKIPPED || editor->edits.mode ||
        editor->has_noted_private_mode)
        return;
    editor->has_noted_private_mode = true;
    job_note(editor->job, entry->path,
             "its mode %03o becomes %03o: in a reproducible archive no entry is private",
             (unsigned)old_mode, (unsigned)entry->mode);
}

void editor_change_metadata(struct editor *editor, struct batch *batch)
{
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        const uint32_t old_mode = item->entry.mode;
        if (!change_metadata(editor, &item->entry, &batch->arena))
            return;
        note_private_mode(editor, item, old_mode);
        /* A later snapshot must not take this entry for a true record of its file. */
        item->identity = (struct file_identity){0};
    }
}

static bool ask_for_names(struct editor *editor, struct item *item, struct arena *arena)
{
    harc_entry shown = item->entry;
    struct new_names names;
    if (!change_metadata(editor, &shown, arena))
        return false;
    if (!renamer_ask(&editor->renamer, item, shown, arena, &names))
        return false;
    if (!names.path || !*names.path || (names.link && !*names.link))
        return job_fail(editor->job, HARC_INVALID, item->entry.path,
                        "its new name, or that of its target, is empty");
    item->entry.path = names.path;
    item->entry.link = names.link;
    return true;
}

/* NULL if memory runs out. */
static const char *finish_name(const struct editor *editor, const char *name, struct arena *arena)
{
    if (editor->prefix)
        name = path_join(arena, editor->prefix, name);
    return name && !editor->keeps_spelling ? path_clean(arena, name) : name;
}

static bool change_names(struct editor *editor, struct item *item, struct arena *arena)
{
    harc_entry *entry = &item->entry;
    const char *old_path = entry->path;
    if (editor->edits.rename && !ask_for_names(editor, item, arena))
        return false;
    entry->path = finish_name(editor, entry->path, arena);
    if (entry->type == HARC_HARDLINK)
        entry->link = finish_name(editor, entry->link, arena);
    if (arena->failed)
        return job_no_memory(editor->job);
    const char *flaw = entry_flaw(entry);
    return !flaw || job_fail(editor->job, HARC_OVER_LIMIT, old_path, "cannot be renamed: %s", flaw);
}

void editor_change_names(struct editor *editor, struct batch *batch)
{
    if (!editor->prefix && !editor->edits.rename)
        return;
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].use != ITEM_SKIPPED &&
            !change_names(editor, &batch->items[at], &batch->arena))
            return;
}

void editor_free(struct editor *editor)
{
    renamer_free(&editor->renamer);
    arena_free(&editor->arena);
}
