/* Tells the family of an archive from its first bytes. */
#include "formats/foreign/read/detect.h"

#include "formats/foreign/pax.h"
#include "formats/foreign/read/feed.h"

#include <string.h>

enum {
    HEAD = 64 << 10,     /* Past the 32 KiB of zeros with which an ISO image starts. */
    SMALL_PIPE = 4 << 20 /* What a spool holds without a file. */
};

static bool has(const struct buffer *head, size_t at, const char *text)
{
    return head->size >= at + strlen(text) && memcmp(head->data + at, text, strlen(text)) == 0;
}

static bool is_claimed(const struct buffer *head, int (*support)(struct archive *))
{
    struct archive *handle = archive_read_new();
    const bool claimed = handle && support(handle) == ARCHIVE_OK &&
                         archive_read_open_memory(handle, head->data, head->size) == ARCHIVE_OK;
    archive_read_free(handle);
    return claimed;
}

/* libarchive takes anything that starts with zeros for an empty tar. */
static bool is_sound_tar(const struct buffer *head)
{
    if (head->size < TAR_BLOCK)
        return false;
    if (bytes_are_zero(head->data, TAR_BLOCK))
        return head->size >= TAR_END_MARKER && head->size < HEAD && head->size % TAR_BLOCK == 0 &&
               bytes_are_zero(head->data, head->size);
    return is_claimed(head, archive_read_support_format_tar);
}

/* A tar whose first header is damaged or cut. */
static bool has_tar_magic(const struct buffer *head)
{
    enum { MAGIC_AT = 257, MAGIC_SIZE = 8 };
    return head->size >= MAGIC_AT + MAGIC_SIZE &&
           (memcmp(head->data + MAGIC_AT, "ustar\00000", MAGIC_SIZE) == 0 ||
            memcmp(head->data + MAGIC_AT, "ustar  ", MAGIC_SIZE) == 0);
}

static enum family family_of(const struct buffer *head)
{
    if (has(head, 0, "PK\3\4") || has(head, 0, "PK\5\6") || has(head, 0, "PK\7\10") ||
        has(head, 0, "PK00PK"))
        return FAMILY_ZIP;
    if (is_claimed(head, archive_read_support_format_cpio) ||
        is_claimed(head, archive_read_support_format_ar))
        return FAMILY_CPIO_OR_AR;
    return has_tar_magic(head) ? FAMILY_TAR : FAMILY_OTHER;
}

/* 7z cannot do without random access. zip is better for it, so it gets it if that costs no file. */
static bool offer_random_access(struct input *input)
{
    if (input->seekable)
        return true;
    if (!input_peek(input, SMALL_PIPE))
        return false;
    const bool is_small = input->ended && input->head.size <= SMALL_PIPE;
    return !(is_small || has(&input->head, 0, "7z\xBC\xAF\x27\x1C")) || input_spool(input, NULL, 0);
}

bool detect(struct detected *detected, struct input *input)
{
    for (;;) {
        detected->input = input;
        if (!input_peek(input, HEAD))
            return false;
        /* A tar starts with a file's name, which may look like any signature. */
        if (is_sound_tar(&input->head)) {
            detected->family = FAMILY_TAR;
            return true;
        }
        const struct layer_kind *kind = layer_kind_of(&input->head);
        if (!kind || detected->layer_count == MAX_LAYERS)
            break;
        struct layer *layer = layer_open(kind, input);
        if (!layer)
            return false;
        detected->layers[detected->layer_count++] = layer;
        input = &layer->inside;
    }
    detected->family = family_of(&input->head);
    return detected->family == FAMILY_TAR || detected->family == FAMILY_CPIO_OR_AR ||
           offer_random_access(input);
}

void detected_free(struct detected *detected)
{
    while (detected->layer_count > 0)
        layer_free(detected->layers[--detected->layer_count]);
}

const char *detected_damage(const struct detected *detected)
{
    for (size_t at = 0; at < detected->layer_count; at++)
        if (detected->layers[at]->damage[0])
            return detected->layers[at]->damage;
    return NULL;
}

bool detected_fails_checksum(const struct detected *detected)
{
    bool fails = false;
    for (size_t at = 0; at < detected->layer_count; at++)
        fails |= detected->layers[at]->fails_checksum;
    return fails;
}
