/* The kinds of field that all parts of a 7z's index are made of. */
#include "formats/foreign/read/7z/fields.h"

/* The leading ones of the first byte count the bytes that follow. Its other bits are the highest.
 */
uint64_t sevenzip_parse_number(struct cursor *in)
{
    const uint64_t first = get_le(in, 1);
    size_t more = 0;
    while (more < 8 && (first & 0x80U >> more))
        more++;
    const uint64_t low = get_le(in, more);
    return more < 8 ? (first & 0x7FU >> more) << 8 * more | low : low;
}

void sevenzip_append_number(struct buffer *out, uint64_t value)
{
    if (value >= 0x80)
        put_le(out, 0xFF, 1);
    put_le(out, value, value >= 0x80 ? 8 : 1);
}

bool sevenzip_accept(struct cursor *in, uint8_t tag)
{
    if (cursor_left(in) == 0 || in->at[0] != tag)
        return false;
    get_run(in, 1);
    return true;
}

void sevenzip_expect(struct cursor *in, uint8_t tag)
{
    if (!sevenzip_accept(in, tag))
        cursor_fail(in);
}

bool bit_is_set(struct bit_list bits, uint64_t index)
{
    return bits.all_set ||
           (index / 8 < bits.bytes.size && (bits.bytes.data[index / 8] & 0x80U >> index % 8));
}

struct bit_list sevenzip_parse_defined(struct cursor *in, uint64_t count)
{
    if (get_le(in, 1) != 0)
        return (struct bit_list){.all_set = true};
    return (struct bit_list){.bytes = get_run(in, count / 8 + (count % 8 != 0))};
}
