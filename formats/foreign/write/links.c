/* Writes hard links. A zip's copy is read back from the zip itself where it can be: any file in a
 * tar may turn out to have a link, so converting one would otherwise keep a temporary copy of all.
 */
#include "formats/foreign/write/links.h"

#include "formats/foreign/common/inflater.h"
#include "formats/foreign/write/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK = 16 << 10 };

/* The part of a member's coded data that is not yet read. */
struct original {
    struct foreign_writer *writer;
    uint64_t offset;
    uint64_t left;
    struct zip_cipher *cipher; /* Or NULL. */
    struct inflater *inflater;
    uint8_t chunk[CHUNK];
};

static bool start_decrypting(struct original *original)
{
    const struct zip_writer *zip = &original->writer->zip;
    struct zip_preamble preamble;
    if (!zip_output_read(&zip->out, &preamble, sizeof preamble, original->offset))
        return false;
    original->offset += sizeof preamble;
    original->left -= sizeof preamble + ZIP_TAG_SIZE;
    struct zip_keys keys;
    if (zip_keys_derive(zip->job, buffer_text(&zip->passphrase), preamble.salt, &keys))
        original->cipher = zip_cipher_new(zip->job, &keys);
    explicit_bzero(&keys, sizeof keys);
    return original->cipher != NULL;
}

/* It gives nothing at the end. */
static bool read_chunk(struct original *original, struct bytes *bytes)
{
    const size_t size = original->left < CHUNK ? (size_t)original->left : CHUNK;
    *bytes = (struct bytes){original->chunk, size};
    if (!zip_output_read(&original->writer->zip.out, original->chunk, size, original->offset))
        return false;
    original->offset += size;
    original->left -= size;
    return !original->cipher || zip_cipher_apply(original->cipher, original->chunk, size);
}

static bool copy_stored(struct original *original)
{
    for (struct bytes bytes; original->left > 0;)
        if (!read_chunk(original, &bytes) || !writer_data(original->writer, bytes.data, bytes.size))
            return false;
    return true;
}

static bool copy_deflated(struct original *original, uint64_t size)
{
    const struct output *output = original->writer->output;
    original->inflater = inflater_new();
    if (!original->inflater)
        return job_no_memory(output->job);
    uint8_t content[CHUNK];
    for (struct bytes coded = {0}; size > 0;) {
        if (coded.size == 0 && !read_chunk(original, &coded))
            return false;
        const struct inflated inflated =
            inflater_step(original->inflater, &coded, content, size < CHUNK ? (size_t)size : CHUNK);
        size -= inflated.size;
        if (inflated.outcome != INFLATE_GOES_ON && size > 0)
            return job_fail_errno(output->job, EIO, output->name, "read back");
        if (!writer_data(original->writer, content, inflated.size))
            return false;
    }
    return true;
}

/* Writes a whole member with the content of the one that has `number`. False if the job failed. */
static bool readback_write(struct foreign_writer *writer, size_t number, const harc_entry *entry)
{
    struct zip_member member;
    if (!zip_writer_flush_member(&writer->zip, number, &member))
        return false;
    if (!writer_begin(writer, &(struct output_member){.entry = entry}))
        return false;
    if (entry->size == 0)
        return writer_end(writer);
    struct original original = {
        .writer = writer, .offset = member.data_at, .left = member.stored_size};
    const bool copied =
        (!member.is_encrypted || start_decrypting(&original)) &&
        (member.is_deflated ? copy_deflated(&original, entry->size) : copy_stored(&original));
    zip_cipher_free(original.cipher);
    free(original.inflater);
    return copied && writer_end(writer);
}

void links_free(struct links *links)
{
    table_free(&links->targets);
    table_free(&links->waiting);
    stash_free(&links->stash);
}

bool links_need_entry(const struct links *links)
{
    return links->writer->settings.container != CONTAINER_TAR;
}

bool links_need_content(const struct links *links)
{
    return links_need_entry(links) && links->writer->zip.out.access != ZIP_REWRITABLE_AND_READABLE;
}

bool links_defer(const struct links *links)
{
    return links->writer->settings.container == CONTAINER_CPIO;
}

static bool set_target(struct links *links, const char *path, uint64_t number)
{
    if (number == 0 && table_get(&links->targets, path, strlen(path)) == 0)
        return true;
    if (!table_set(&links->targets, path, strlen(path), number))
        return job_no_memory(links->writer->output->job);
    return true;
}

/* In a cpio, an entry that waits for the end must not overwrite a later one of the same path.
 * `number` is that of the later entry in the stash, or 0 if it was written at once. */
static bool take_name(struct links *links, const char *path, size_t number)
{
    const size_t earlier = (size_t)table_get(&links->waiting, path, strlen(path));
    if (earlier == 0 && number == 0)
        return true;
    if (earlier != 0)
        stash_get(&links->stash, earlier)->superseded = true;
    if (!table_set(&links->waiting, path, strlen(path), number))
        return job_no_memory(links->writer->output->job);
    return true;
}

bool links_record(struct links *links, const char *path, bool linkable)
{
    size_t number = 0;
    if (linkable)
        number = links_need_entry(links) ? stash_count(&links->stash) : 1;
    if (links_defer(links) && !take_name(links, path, number))
        return false;
    return set_target(links, path, number);
}

bool links_forget(struct links *links, const char *path)
{
    return set_target(links, path, 0);
}

static bool add_name(struct links *links, size_t number, const harc_entry *link)
{
    struct stash *stash = &links->stash;
    if (!stash_add(stash, links->writer->output->job, link))
        return false;
    struct stashed *target = stash_get(stash, number);
    stash_get(stash, stash_count(stash))->next_name = target->next_name;
    target->next_name = stash_count(stash);
    return take_name(links, link->path, stash_count(stash));
}

static bool write_copy(struct links *links, size_t number, const char *path)
{
    struct foreign_writer *writer = links->writer;
    const struct stashed *stashed = stash_get(&links->stash, number);
    harc_entry copy = stashed->entry;
    copy.path = path;
    losses_add(&writer->losses, LOSS_HARD_LINKS, path);
    return links_need_content(links)
               ? stash_write(&links->stash, stashed, writer, (struct output_member){.entry = &copy})
               : readback_write(writer, stashed->zip_member, &copy);
}

bool links_write(struct links *links, const harc_entry *link)
{
    struct foreign_writer *writer = links->writer;
    const size_t number = (size_t)table_get(&links->targets, link->link, strlen(link->link));
    if (number == 0) {
        job_problem(writer->output->job, HARC_NOT_FOUND, link->path,
                    "left out: it is a hard link to '%s', which is not in the archive", link->link);
        return false;
    }
    /* tar stores a file that was named twice as a link to itself. */
    if (strcmp(link->path, link->link) == 0)
        return true;
    if (!set_target(links, link->path, number))
        return false;
    if (!links_need_entry(links))
        return writer_begin(writer, &(struct output_member){.entry = link}) && writer_end(writer);
    return links_defer(links) ? add_name(links, number, link)
                              : write_copy(links, number, link->path);
}

/* The content goes with the last name that is written. */
static bool write_names(struct links *links, const struct stashed *target)
{
    const struct stash *stash = &links->stash;
    uint64_t left = !target->superseded;
    for (size_t at = target->next_name; at != 0; at = stash_get(stash, at)->next_name)
        left += !stash_get(stash, at)->superseded;
    harc_entry entry = target->entry;
    struct output_member member = {.entry = &entry, .names = left};
    for (size_t at = target->next_name; left > 0;) {
        const struct stashed *name = at ? stash_get(stash, at) : target;
        at = name->next_name;
        if (name->superseded)
            continue;
        entry.path = name->entry.path;
        left--;
        entry.size = left == 0 ? target->entry.size : 0;
        if (!stash_write(stash, target, links->writer, member))
            return false;
        member.same_inode = true;
    }
    return true;
}

bool links_finish(struct links *links)
{
    for (size_t number = 1; links_defer(links) && number <= stash_count(&links->stash); number++) {
        const struct stashed *stashed = stash_get(&links->stash, number);
        if (!stashed->withdrawn && stashed->entry.type != HARC_HARDLINK &&
            !write_names(links, stashed))
            return false;
    }
    return true;
}
