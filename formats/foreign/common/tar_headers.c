/* A tar's headers as they are stored. */
#include "formats/foreign/common/tar_headers.h"

#include <string.h>

_Static_assert(sizeof(struct tar_block) == TAR_BLOCK, "a header is one block");

#define FIELD(block, name)                                                                         \
    ((struct bytes){(block) + offsetof(struct tar_block, name),                                    \
                    sizeof(((struct tar_block *)0)->name)})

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

static uint64_t octal_field(struct bytes field)
{
    while (field.size > 0 && field.data[0] == ' ')
        field = bytes_after(field, 1);
    return take_digits(&field, 8);
}

uint32_t tar_block_sum(const uint8_t *block)
{
    const struct bytes own = FIELD(block, sum);
    uint32_t sum = 0;
    for (size_t at = 0; at < TAR_BLOCK; at++)
        sum += block[at];
    for (size_t at = 0; at < own.size; at++)
        sum = sum - own.data[at] + ' ';
    return sum;
}

/* Some old programs summed the bytes as signed. */
bool tar_block_is_header(struct bytes bytes)
{
    if (bytes.size < TAR_BLOCK)
        return false;
    const uint64_t stated = octal_field(FIELD(bytes.data, sum));
    const uint32_t sum = tar_block_sum(bytes.data);
    if (stated == sum)
        return true;
    uint32_t high_bytes = 0;
    for (size_t at = 0; at < TAR_BLOCK; at++)
        high_bytes += bytes.data[at] >> 7;
    return stated == sum - 256 * high_bytes;
}

bool tar_take_header(struct bytes *left, struct tar_header *header)
{
    if (!tar_block_is_header(*left))
        return false;
    const uint8_t type = *FIELD(left->data, type).data;
    const bool has_body = type != '\0' && strchr("xXgAKL", type);
    const uint64_t stated = octal_field(FIELD(left->data, size));
    const uint64_t size = has_body ? stated : 0;
    const struct bytes rest = bytes_after(*left, TAR_BLOCK);
    if (size > rest.size)
        return false;
    *header = (struct tar_header){.type = type,
                                  .is_members_own = !has_body && type != TAR_LABEL,
                                  .mode = octal_field(FIELD(left->data, mode)),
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
