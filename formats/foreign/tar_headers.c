/* A tar's headers as they are stored. */
#include "formats/foreign/tar_headers.h"

#include <string.h>

enum {
    MODE_AT = 100,
    MODE_LENGTH = 8,
    SIZE_AT = 124,
    SIZE_LENGTH = 12,
    SUM_AT = 148,
    SUM_LENGTH = 8,
    TYPE_AT = 156
};

uint64_t take_digits(struct bytes *left, unsigned base)
{
    uint64_t value = 0;
    size_t count = 0;
    for (; count < left->size && (unsigned)(left->data[count] - '0') < base; count++) {
        const unsigned digit = (unsigned)(left->data[count] - '0');
        value = value > ((uint64_t)INT64_MAX - digit) / base ? UINT64_MAX : value * base + digit;
    }
    *left = bytes_after(*left, count);
    return count ? value : UINT64_MAX;
}

static uint64_t octal_field(struct bytes block, size_t at, size_t length)
{
    struct bytes field = {block.data + at, length};
    while (field.size > 0 && field.data[0] == ' ')
        field = bytes_after(field, 1);
    return take_digits(&field, 8);
}

/* Some old programs summed the bytes as signed. */
bool tar_block_is_header(struct bytes bytes)
{
    if (bytes.size < TAR_BLOCK)
        return false;
    uint32_t sum = SUM_LENGTH * ' ';
    uint32_t high_bytes = 0;
    for (size_t at = 0; at < TAR_BLOCK; at++) {
        sum += bytes.data[at];
        high_bytes += bytes.data[at] >> 7;
    }
    for (size_t at = SUM_AT; at < SUM_AT + SUM_LENGTH; at++)
        sum -= bytes.data[at];
    const uint64_t stated = octal_field(bytes, SUM_AT, SUM_LENGTH);
    return stated == sum || stated == sum - 256 * high_bytes;
}

bool tar_take_header(struct bytes *left, struct tar_header *header)
{
    if (!tar_block_is_header(*left))
        return false;
    const uint8_t type = left->data[TYPE_AT];
    const bool has_body = type != '\0' && strchr("xXgAKL", type);
    const uint64_t stated = octal_field(*left, SIZE_AT, SIZE_LENGTH);
    const uint64_t size = has_body ? stated : 0;
    const struct bytes rest = bytes_after(*left, TAR_BLOCK);
    if (size > rest.size)
        return false;
    *header = (struct tar_header){.type = type,
                                  .is_members_own = !has_body && type != TAR_LABEL,
                                  .mode = octal_field(*left, MODE_AT, MODE_LENGTH),
                                  .size = stated,
                                  .body = bytes_first(rest, size)};
    *left = bytes_after(rest, (size + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK);
    return true;
}

/* Each is "LENGTH KEY=VALUE\n", where LENGTH counts all of it. */
bool pax_take_record(struct bytes *left, struct pax_record *record)
{
    struct bytes rest = *left;
    const uint64_t length = take_digits(&rest, 10);
    const size_t digits = left->size - rest.size;
    if (length > left->size || length < digits + 3 || rest.data[0] != ' ' ||
        left->data[length - 1] != '\n')
        return false;
    const struct bytes pair = {rest.data + 1, (size_t)length - digits - 2};
    const uint8_t *equals = memchr(pair.data, '=', pair.size);
    if (!equals)
        return false;
    record->key = bytes_first(pair, (size_t)(equals - pair.data));
    record->value = bytes_after(pair, record->key.size + 1);
    *left = bytes_after(*left, length);
    return true;
}

struct bytes pax_find_value(struct bytes headers, struct bytes key)
{
    struct tar_header header;
    if (!tar_take_header(&headers, &header) || header.type != TAR_PAX)
        return (struct bytes){0};
    for (struct pax_record record; pax_take_record(&header.body, &record);)
        if (bytes_equal(record.key, key))
            return record.value;
    return (struct bytes){0};
}
