/* Writes decoded blocks to a temporary file, and reads parts of them back. */
#include "formats/harc/store/spill.h"

#include "io/fdio.h"

#include <string.h>
#include <sys/param.h>

enum {
    LEAST_BLOCK = 128 << 10, /* A smaller one is decoded about as quickly as it is read back. */
    PAGE = 16 << 10,         /* So much is sealed together. */
    SEALED_PAGE = PAGE + TAG_SIZE
};

/* A value from IN_FILE on counts the block's offset in the file. */
enum place { NEVER_DECODED, DECODED_BEFORE, IN_ARCHIVE, IN_FILE };

struct spill spill_of(const struct archive *archive)
{
    return (struct spill){.archive = archive, .lock = PTHREAD_MUTEX_INITIALIZER};
}

void spill_free(struct spill *spill)
{
    if (spill->state == SPILL_OPEN)
        fd_drop(spill->fd);
    explicit_bzero(spill->key, sizeof spill->key);
    table_free(&spill->places);
    pthread_mutex_destroy(&spill->lock);
}

/* Gives the block's place, and raises it to `least`. Without memory that is forgotten. */
static uint64_t raise_place(struct spill *spill, const struct block *block, uint64_t least)
{
    const uint64_t key = store_key(block);
    pthread_mutex_lock(&spill->lock);
    const uint64_t place = table_get(&spill->places, &key, sizeof key);
    if (place < least)
        (void)table_set(&spill->places, &key, sizeof key, least);
    pthread_mutex_unlock(&spill->lock);
    return place;
}

static bool lies_decoded_in_archive(const struct spill *spill, const struct block *block)
{
    const struct archive *archive = spill->archive;
    return !archive->seal && block->stored == block->decoded && !input_is_remote(archive->input);
}

bool spill_wants(struct spill *spill, const struct block *block)
{
    return block->decoded >= LEAST_BLOCK &&
           (raise_place(spill, block, DECODED_BEFORE) == DECODED_BEFORE ||
            lies_decoded_in_archive(spill, block));
}

bool spill_has(struct spill *spill, const struct block *block)
{
    return raise_place(spill, block, NEVER_DECODED) >= IN_ARCHIVE;
}

static bool claim_room(struct spill *spill, struct job *job, uint64_t size, uint64_t *offset)
{
    pthread_mutex_lock(&spill->lock);
    if (spill->state == SPILL_UNOPENED) {
        const bool has_key = !spill->archive->seal || crypto->random(job, spill->key, KEY_SIZE);
        spill->fd = has_key ? fd_open_scratch() : -1;
        spill->state = spill->fd >= 0 ? SPILL_OPEN : SPILL_UNAVAILABLE;
        spill->limit = spill->fd >= 0 ? fd_room(spill->fd) / 2 : 0;
    }
    *offset = spill->size;
    spill->size += size;
    const bool has_room = spill->size <= spill->limit;
    pthread_mutex_unlock(&spill->lock);
    return has_room;
}

/* No offset is written twice, so it can be the nonce. */
static struct aead aead_at(const struct spill *spill, uint64_t offset)
{
    struct aead aead = {0};
    memcpy(aead.key, spill->key, KEY_SIZE);
    store_le(aead.nonce, offset, 8);
    return aead;
}

static bool write_sealed(const struct spill *spill, struct job *job, const uint8_t *content,
                         size_t size, uint64_t offset)
{
    uint8_t page[SEALED_PAGE];
    for (size_t done = 0; done < size; done += PAGE, offset += SEALED_PAGE) {
        const struct bytes plain = {content + done, MIN(size - done, PAGE)};
        const struct aead aead = aead_at(spill, offset);
        if (!crypto->encrypt(job, &aead, plain, page) ||
            !fd_write_at(spill->fd, page, plain.size + TAG_SIZE, offset))
            return false;
    }
    return true;
}

void spill_keep(struct spill *spill, struct job *job, const struct block *block,
                const uint8_t *content)
{
    const size_t size = block->decoded;
    uint64_t offset;
    if (lies_decoded_in_archive(spill, block))
        raise_place(spill, block, IN_ARCHIVE);
    else if (claim_room(spill, job, (uint64_t)howmany(size, PAGE) * SEALED_PAGE, &offset) &&
             (spill->archive->seal ? write_sealed(spill, job, content, size, offset)
                                   : fd_write_at(spill->fd, content, size, offset)))
        raise_place(spill, block, IN_FILE + offset);
}

static bool read_exactly(const struct spill *spill, uint8_t *to, size_t size, uint64_t offset)
{
    size_t got;
    return fd_read_at(spill->fd, to, size, offset, &got) && got == size;
}

static bool read_sealed(const struct spill *spill, struct job *job, const struct extent *extent,
                        uint8_t *to, uint64_t block_offset)
{
    uint8_t page[SEALED_PAGE];
    for (size_t done = 0, step; done < extent->length; done += step) {
        const size_t number = (extent->offset + done) / PAGE;
        const size_t skipped = (extent->offset + done) % PAGE;
        const size_t size = MIN(extent->block->decoded - number * PAGE, PAGE) + TAG_SIZE;
        const uint64_t offset = block_offset + (uint64_t)number * SEALED_PAGE;
        const struct aead aead = aead_at(spill, offset);
        if (!read_exactly(spill, page, size, offset) ||
            !crypto->decrypt(job, &aead, (struct bytes){page, size}, page))
            return false;
        step = MIN(extent->length - done, PAGE - skipped);
        memcpy(to + done, page + skipped, step);
    }
    return true;
}

bool spill_read(struct spill *spill, struct job *job, const struct extent *extent, uint8_t *to)
{
    const uint64_t place = raise_place(spill, extent->block, NEVER_DECODED);
    if (place >= IN_FILE && spill->archive->seal)
        return read_sealed(spill, job, extent, to, place - IN_FILE);
    if (place >= IN_FILE)
        return read_exactly(spill, to, extent->length, place - IN_FILE + extent->offset);
    const uint64_t offset = extent->block->offset + FRAME_HEADER_SIZE + extent->offset;
    return place == IN_ARCHIVE &&
           input_read_whole(spill->archive->input, job, to, extent->length, offset);
}
