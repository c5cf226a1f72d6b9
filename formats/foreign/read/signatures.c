/* How each compression that harc reads begins. */
#include "formats/foreign/read/signatures.h"

bool gzip_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\x1F\x8B\x08"));
}

bool zstd_begins(struct bytes head)
{
    return bytes_begin(head, ZSTD_SIGNATURE);
}

bool xz_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\xFD\x37zXZ\0"));
}

/* A digit for the block size follows. */
bool bzip2_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("BZh")) && head.size > 3 && head.data[3] >= '1' &&
           head.data[3] <= '9';
}

bool legacy_lz4_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\x02\x21\x4C\x18"));
}

bool lz4_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\x04\x22\x4D\x18")) || legacy_lz4_begins(head);
}

bool compress_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\x1F\x9D"));
}

bool lzip_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("LZIP\0")) || bytes_begin(head, BYTES("LZIP\1"));
}

/* lzma has no signature, so every field of its header must be one that an encoder would write: the
 * three small parameters, a dictionary of 2^n or 3 * 2^n bytes or whole MiB, and a likely size. The
 * range coder's first byte is always 0. */
bool lzma_begins(struct bytes head)
{
    if (head.size <= LZMA_HEADER || head.data[LZMA_HEADER] != 0)
        return false;
    const unsigned literal_bits = head.data[0] % 9U + head.data[0] / 9U % 5U;
    const uint64_t dictionary = load_le(head.data + 1, 4);
    const uint64_t size = load_le(head.data + 5, 8);
    if (head.data[0] >= 9 * 5 * 5 || literal_bits > 4 || dictionary < 4096)
        return false;
    const uint64_t odd_factor = dictionary / (dictionary & -dictionary);
    const bool has_usual_parameters = head.data[0] == 0x5D;
    if (odd_factor > 3 && !(has_usual_parameters && dictionary % (1 << 20) == 0))
        return false;
    return size == UINT64_MAX || (has_usual_parameters && size < (uint64_t)1 << 38);
}

bool rpm_begins(struct bytes head)
{
    return bytes_begin(head, BYTES("\xED\xAB\xEE\xDB"));
}

bool skippable_frame_begins(struct bytes head)
{
    return head.size >= 8 && (load_le(head.data, 4) & ~(uint64_t)0xF) == 0x184D2A50;
}
