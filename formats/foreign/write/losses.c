/* The limits of each format. */
#include "formats/foreign/write/losses.h"

#include "base/entry.h"
#include "base/utf8.h"

#include <stdio.h>
#include <string.h>

/* 7z counts steps of 100 ns from 1601 in 64 bits, and libarchive reads none before 1970. */
#define LATEST_7Z_TIME ((int64_t)(INT64_MAX / 10000000) - 11644473600)
enum { STEP_OF_7Z = 100, LONGEST_ZIP_NAME = 0xFFFF - 1 /* A folder's gets a slash. */ };

/* libarchive, and so harc, reads no pax header of over 1 MiB. The allowances are for the length and
 * the key of a record, and for the records of an entry's numbers and owners. */
enum { LARGEST_PAX_HEADER = 1 << 20, PAX_RECORD_ALLOWANCE = 32, PAX_ENTRY_ALLOWANCE = 2048 };

static const char *const loss_names[LOSS_KINDS] = {"xattrs",
                                                   "ACLs",
                                                   "times so early or late",
                                                   "the places of entries that share a name",
                                                   "the exact fractions of times",
                                                   "owners",
                                                   "hard links (stored as copies)",
                                                   "holes (stored as zeros)"};

bool losses_admit(const struct losses *losses, const harc_entry *entry)
{
    const enum container container = losses->settings->container;
    const bool is_special = entry->type == HARC_FIFO || entry->type == HARC_CHAR_DEVICE ||
                            entry->type == HARC_BLOCK_DEVICE;
    const char *what = NULL;
    if (is_special && (container == CONTAINER_ZIP || container == CONTAINER_7Z))
        what = entry_type_name(entry->type);
    else if (container == CONTAINER_ZIP && strlen(entry->path) > LONGEST_ZIP_NAME)
        what = "path this long";
    else if (container == CONTAINER_7Z && !utf8_is_valid(entry->path, strlen(entry->path)))
        what = "name that is not UTF-8";
    else if (container == CONTAINER_CPIO && entry->size > UINT32_MAX)
        what = "file of 4 GiB or more";
    if (what)
        job_problem(losses->output->job, HARC_UNSUPPORTED, entry->path,
                    "left out: %s cannot hold a %s", losses->settings->container_name, what);
    return !what;
}

void losses_add(struct losses *losses, enum loss loss, const char *path)
{
    losses->counts[loss]++;
    const bool needs_path = losses->counts[loss] == 1 && loss < LOSS_FRACTIONS;
    if (needs_path && !buffer_set_text(&losses->first_paths[loss], path, strlen(path)))
        job_no_memory(losses->output->job);
}

/* A 7z lists folders and empty files after all others. */
static void check_order(struct losses *losses, const harc_entry *entry)
{
    enum { FOLDER = 1, OTHER = 2 };
    const size_t length = strlen(entry->path);
    const uint64_t kind = entry->type == HARC_DIRECTORY ? FOLDER : OTHER;
    const uint64_t earlier = table_get(&losses->names, entry->path, length);
    if (earlier && (earlier == OTHER || kind == OTHER))
        losses_add(losses, LOSS_ORDER, entry->path);
    if (!table_set(&losses->names, entry->path, length, kind))
        job_no_memory(losses->output->job);
}

static size_t text_length(const char *text)
{
    return text ? strlen(text) : 0;
}

/* At least the size of the entry's pax header. Each byte of an xattr's name may become %HH. An ACL
 * gains the three entries of the mode, which the allowance covers. */
static size_t pax_header_bound(const harc_entry *entry)
{
    size_t size = PAX_ENTRY_ALLOWANCE + strlen(entry->path) + text_length(entry->link) +
                  text_length(entry->acl) + text_length(entry->default_acl);
    for (size_t at = 0; at < entry->xattr_count; at++)
        size += PAX_RECORD_ALLOWANCE + 3 * strlen(entry->xattrs[at].name) + entry->xattrs[at].size;
    return size;
}

static harc_entry reduce_for_tar(const struct losses *losses, const harc_entry *entry)
{
    harc_entry reduced = *entry;
    if (pax_header_bound(&reduced) <= LARGEST_PAX_HEADER)
        return reduced;
    const char *lost = "xattrs";
    reduced.xattr_count = 0;
    if (pax_header_bound(&reduced) > LARGEST_PAX_HEADER) {
        lost = entry->xattr_count > 0 ? "xattrs and ACLs" : "ACLs";
        reduced.acl = NULL;
        reduced.default_acl = NULL;
    }
    job_problem(losses->output->job, HARC_UNSUPPORTED, entry->path,
                "its %s are left out: a tar with over 1 MiB of them for one entry cannot be read "
                "back; a .harc keeps them",
                lost);
    return reduced;
}

harc_entry losses_reduce(struct losses *losses, const harc_entry *entry)
{
    if (losses->settings->container == CONTAINER_TAR)
        return reduce_for_tar(losses, entry);
    const bool is_7z = losses->settings->container == CONTAINER_7Z;
    const int64_t latest = is_7z ? LATEST_7Z_TIME : UINT32_MAX;
    harc_entry reduced = *entry;
    reduced.xattr_count = 0;
    reduced.acl = NULL;
    reduced.default_acl = NULL;
    reduced.mtime = entry->mtime < 0 ? 0 : entry->mtime > latest ? latest : entry->mtime;
    reduced.mtime_nsec = is_7z ? entry->mtime_nsec / STEP_OF_7Z * STEP_OF_7Z : 0;
    if (entry->xattr_count > 0)
        losses_add(losses, LOSS_XATTRS, entry->path);
    if (entry->acl || entry->default_acl)
        losses_add(losses, LOSS_ACLS, entry->path);
    if (reduced.mtime != entry->mtime)
        losses_add(losses, LOSS_TIMES, entry->path);
    if (reduced.mtime_nsec != entry->mtime_nsec)
        losses_add(losses, LOSS_FRACTIONS, entry->path);
    if (is_7z)
        check_order(losses, entry);
    if (is_7z && (entry->uid != 0 || entry->gid != 0))
        losses_add(losses, LOSS_OWNERS, entry->path);
    return reduced;
}

void losses_report(const struct losses *losses)
{
    struct job *job = losses->output->job;
    const char *format = losses->settings->container_name;
    char noted[160] = "";
    for (size_t loss = 0; loss < LOSS_KINDS; loss++) {
        const uintmax_t count = losses->counts[loss];
        if (count > 0 && loss >= LOSS_FRACTIONS) {
            const size_t used = strlen(noted);
            snprintf(noted + used, sizeof noted - used, "%s%s", used ? ", " : "", loss_names[loss]);
        } else if (count > 0) {
            char others[48] = "";
            if (count > 1)
                snprintf(others, sizeof others, " and %ju more", count - 1);
            job_problem(
                job, HARC_UNSUPPORTED, buffer_text(&losses->first_paths[loss]),
                "%s cannot hold %s, which are lost for this entry%s; tar and harc keep them",
                format, loss_names[loss], others);
        }
    }
    if (*noted)
        job_note(job, losses->output->name, "%s does not keep %s", format, noted);
}

void losses_free(struct losses *losses)
{
    table_free(&losses->names);
    for (size_t loss = 0; loss < LOSS_FRACTIONS; loss++)
        buffer_free(&losses->first_paths[loss]);
}
