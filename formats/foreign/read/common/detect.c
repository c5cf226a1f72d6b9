/* Tells the family of an archive from its first bytes. */
#include "formats/foreign/read/common/detect.h"

#include "formats/foreign/common/tar_headers.h"

enum { HEAD = 64 << 10 }; /* Past the 32 KiB of zeros with which an ISO image starts. */

/* One by one: given all, libarchive would take plain text for mtree and start other programs. */
bool family_enable(struct archive *archive, enum family family)
{
    static int (*const supports[FAMILY_UNKNOWN + 1][4])(struct archive *) = {
        [FAMILY_TAR] = {archive_read_support_format_tar},
        [FAMILY_CPIO_OR_AR] = {archive_read_support_format_cpio, archive_read_support_format_ar},
        [FAMILY_7Z] = {archive_read_support_format_7zip},
        [FAMILY_RAR] = {archive_read_support_format_rar, archive_read_support_format_rar5},
        [FAMILY_CAB_LHA_OR_ISO] = {archive_read_support_format_cab, archive_read_support_format_lha,
                                   archive_read_support_format_iso9660}};
    for (size_t at = 0; supports[family][at]; at++)
        if (supports[family][at](archive) != ARCHIVE_OK)
            return false;
    return true;
}

static bool is_claimed(struct bytes head, enum family family)
{
    struct archive *handle = archive_read_new();
    const bool claimed = handle && family_enable(handle, family) &&
                         archive_read_open_memory(handle, head.data, head.size) == ARCHIVE_OK;
    archive_read_free(handle);
    return claimed;
}

/* libarchive takes anything that starts with zeros for an empty tar. */
static bool is_sound_tar(struct bytes head)
{
    const size_t zeros = bytes_leading_zeros(head);
    if (head.size < TAR_BLOCK)
        return false;
    if (zeros >= TAR_BLOCK)
        return zeros == head.size && zeros >= TAR_END_MARKER && zeros < HEAD &&
               zeros % TAR_BLOCK == 0;
    return is_claimed(head, FAMILY_TAR) || tar_block_is_header(head);
}

/* A tar whose first header is damaged or cut. */
static bool has_tar_magic(struct bytes head)
{
    enum { MAGIC_AT = 257 };
    const struct bytes magic = bytes_after(head, MAGIC_AT);
    return bytes_begin(magic, BYTES("ustar\00000")) || bytes_begin(magic, BYTES("ustar  \0"));
}

static bool is_zip(struct bytes head)
{
    return bytes_begin(head, BYTES("PK\3\4")) || bytes_begin(head, BYTES("PK\5\6")) ||
           bytes_begin(head, BYTES("PK\7\10")) || bytes_begin(head, BYTES("PK00PK"));
}

/* For Windows, for Linux, for macOS, or a script. */
static bool is_program(struct bytes head)
{
    return bytes_begin(head, BYTES("MZ")) || bytes_begin(head, BYTES("\177ELF")) ||
           bytes_begin(head, BYTES("\xCF\xFA\xED\xFE")) || bytes_begin(head, BYTES("#!"));
}

static enum family family_of(struct bytes head)
{
    if (head.size == 0)
        return FAMILY_UNKNOWN;
    if (is_zip(head))
        return FAMILY_ZIP;
    if (bytes_begin(head, SEVENZIP_SIGNATURE))
        return FAMILY_7Z;
    if (bytes_begin(head, RAR4_SIGNATURE))
        return FAMILY_RAR;
    if (bytes_begin(head, RAR5_SIGNATURE))
        return FAMILY_RAR;
    if (is_claimed(head, FAMILY_CPIO_OR_AR))
        return FAMILY_CPIO_OR_AR;
    if (has_tar_magic(head))
        return FAMILY_TAR;
    if (is_program(head))
        return FAMILY_PROGRAM;
    if (is_claimed(head, FAMILY_CAB_LHA_OR_ISO))
        return FAMILY_CAB_LHA_OR_ISO;
    return FAMILY_UNKNOWN;
}

bool detect(struct detected *detected, struct input *input, struct job *job)
{
    for (;;) {
        detected->input = input;
        if (!input_peek(input, job, HEAD))
            return false;
        /* A tar starts with a file's name, which may look like any signature. */
        if (is_sound_tar(bytes_first(bytes_of(&input->head), HEAD))) {
            detected->family = FAMILY_TAR;
            return true;
        }
        if (!layer_begins(bytes_of(&input->head)) || detected->layer_count == MAX_LAYERS)
            break;
        struct layer *layer = layer_open(input, job);
        if (!layer)
            return false;
        detected->layers[detected->layer_count++] = layer;
        input = &layer->inside;
    }
    detected->family = family_of(bytes_of(&input->head));
    return true;
}

void detected_free(struct detected *detected)
{
    while (detected->layer_count > 0)
        layer_free(detected->layers[--detected->layer_count]);
}

const char *detected_damage(const struct detected *detected)
{
    for (size_t at = 0; at < detected->layer_count; at++)
        if (detected->layers[at]->state != LAYER_SOUND)
            return detected->layers[at]->damage;
    return NULL;
}

bool detected_has(const struct detected *detected, enum layer_state state)
{
    for (size_t at = 0; at < detected->layer_count; at++)
        if (detected->layers[at]->state == state)
            return true;
    return false;
}
