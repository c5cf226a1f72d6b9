/* The limits of each format. */
#include "formats/foreign/write/losses.h"

#include "base/entry.h"
#include "text/utf8.h"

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
                                                   "owners' names of over 31 bytes",
                                                   "hard links (stored as copies)",
                                                   "holes (stored as zeros)"};

/* NULL if it holds the entry. Another id in place of a large one would give the file away. */
static const char *beyond_ustar(const harc_entry *entry)
{
    if (!ustar_holds_path(entry))
        return "path this long";
    if (entry->link && strlen(entry->link) > USTAR_LONGEST_LINK)
        return "link to a path of over 100 bytes";
    if (entry->size > USTAR_LARGEST_SIZE)
        return "file of 8 GiB or more";
    if (entry->uid > USTAR_LARGEST_ID || entry->gid > USTAR_LARGEST_ID)
        return "user or group id above 2097151";
    if (entry->device_major > USTAR_LARGEST_ID || entry->device_minor > USTAR_LARGEST_ID)
        return "device number above 2097151";
    return NULL;
}

bool losses_admit(const struct losses *losses, const harc_entry *entry)
{
    const enum container container = losses->settings->container;
    const bool is_special = entry->type == HARC_FIFO || entry_is_device(entry);
    const char *what = NULL;
    if (is_special && (container == CONTAINER_ZIP || container == CONTAINER_7Z))
        what = entry_type_name(entry->type);
    else if (container == CONTAINER_ZIP && strlen(entry->path) > LONGEST_ZIP_NAME)
        what = "path this long";
    else if (container == CONTAINER_7Z && !utf8_is_valid(entry->path, strlen(entry->path)))
        what = "name that is not UTF-8";
    else if (container == CONTAINER_CPIO && entry->size > UINT32_MAX)
        what = "file of 4 GiB or more";
    else if (losses->settings->tar_format == TAR_FORMAT_USTAR)
        what = beyond_ustar(entry);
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

/* At least the size of the entry's pax header. Each byte of an xattr's name may become %HH. */
static size_t pax_header_bound(const harc_entry *entry)
{
    size_t size = PAX_ENTRY_ALLOWANCE + strlen(entry->path) + text_length(entry->link) +
                  text_length(entry->acl) + text_length(entry->default_acl);
    for (size_t at = 0; at < entry->xattr_count; at++)
        size += PAX_RECORD_ALLOWANCE + 3 * strlen(entry->xattrs[at].name) + entry->xattrs[at].size;
    return size;
}

static harc_entry reduce_for_pax(const struct losses *losses, const harc_entry *entry)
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

static int64_t nearest_time(const struct settings *settings, int64_t time)
{
    if (settings->tar_format == TAR_FORMAT_GNU)
        return time;
    const int64_t latest = settings->container == CONTAINER_7Z    ? LATEST_7Z_TIME
                           : settings->container == CONTAINER_TAR ? USTAR_LARGEST_SIZE
                                                                  : UINT32_MAX;
    return time < 0 ? 0 : time > latest ? latest : time;
}

/* A part of a name could be another owner's. */
static const char *owner_for_tar(struct losses *losses, const char *name)
{
    if (text_length(name) <= USTAR_LONGEST_OWNER)
        return name;
    losses_add(losses, LOSS_OWNER_NAMES, NULL);
    return NULL;
}

harc_entry losses_reduce(struct losses *losses, const harc_entry *entry)
{
    if (settings_is_pax(losses->settings))
        return reduce_for_pax(losses, entry);
    const bool is_7z = losses->settings->container == CONTAINER_7Z;
    harc_entry reduced = *entry;
    reduced.xattr_count = 0;
    reduced.acl = NULL;
    reduced.default_acl = NULL;
    reduced.mtime = nearest_time(losses->settings, entry->mtime);
    reduced.mtime_nsec = is_7z ? entry->mtime_nsec / STEP_OF_7Z * STEP_OF_7Z : 0;
    if (losses->settings->container == CONTAINER_TAR) {
        reduced.user = owner_for_tar(losses, entry->user);
        reduced.group = owner_for_tar(losses, entry->group);
    }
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
            job_problem(job, HARC_UNSUPPORTED, buffer_text(&losses->first_paths[loss]),
                        "%s cannot hold %s, which are lost for this entry%s; %s and harc keep them",
                        format, loss_names[loss], others,
                        losses->settings->container == CONTAINER_TAR ? "pax" : "tar");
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
