/* The kinds of field that all parts of a 7z's index are made of. */
#include "formats/foreign/read/7z/fields.h"

/* The leading ones of the first byte count the bytes that follow. Its other bits are the highest.
 */
uint64_t sevenzip_parse_number(struct parser *parser)
{
    const uint64_t first = parse_little_endian(parser, 1);
    size_t more = 0;
    while (more < 8 && (first & 0x80U >> more))
        more++;
    const uint64_t low = parse_little_endian(parser, more);
    return more < 8 ? (first & 0x7FU >> more) << 8 * more | low : low;
}

void sevenzip_append_number(struct buffer *out, uint64_t value)
{
    if (value >= 0x80)
        append_little_endian(out, 0xFF, 1);
    append_little_endian(out, value, value >= 0x80 ? 8 : 1);
}

bool sevenzip_accept(struct parser *parser, uint8_t tag)
{
    if (parser->left.size == 0 || parser->left.data[0] != tag)
        return false;
    parse_bytes(parser, 1);
    return true;
}

void sevenzip_expect(struct parser *parser, uint8_t tag)
{
    if (!sevenzip_accept(parser, tag))
        parser->failed = true;
}

bool bit_is_set(struct bit_list bits, uint64_t index)
{
    return bits.all_set ||
           (index / 8 < bits.bytes.size && (bits.bytes.data[index / 8] & 0x80U >> index % 8));
}

struct bit_list sevenzip_parse_defined(struct parser *parser, uint64_t count)
{
    if (parse_little_endian(parser, 1) != 0)
        return (struct bit_list){.all_set = true};
    return (struct bit_list){.bytes = parse_bytes(parser, count / 8 + (count % 8 != 0))};
}
