/* The coders and filters of 7z, by name, and which of them libarchive can be trusted with. */
#include "formats/foreign/read/7z/methods.h"

#include <stdio.h>
#include <string.h>

enum {
    COPY = 0x00,
    LZMA = 0x030101,
    LZMA2 = 0x21,
    PPMD = 0x030401,
    DEFLATE = 0x040108,
    BZIP2 = 0x040202,
    ZSTD = 0x04F71101,
    AES = 0x06F10701,
    DELTA = 0x03,
    BCJ = 0x03030103,
    BCJ2 = 0x0303011B,
    PPC = 0x03030205,
    IA64 = 0x03030401,
    ARM = 0x03030501,
    ARMT = 0x03030701,
    SPARC = 0x03030805,
    ARM64 = 0x0A
};

static const struct {
    uint64_t id;
    const char *name;
} names[] = {{COPY, "Copy"},      {LZMA, "LZMA"},       {LZMA2, "LZMA2"},
             {PPMD, "PPMd"},      {DEFLATE, "Deflate"}, {0x040109, "Deflate64"},
             {BZIP2, "BZip2"},    {ZSTD, "zstd"},       {0x04F71102, "Brotli"},
             {0x04F71104, "LZ4"}, {0x04F71105, "LZ5"},  {0x04F71106, "Lizard"},
             {DELTA, "Delta"},    {BCJ, "BCJ"},         {BCJ2, "BCJ2"},
             {PPC, "PPC"},        {IA64, "IA64"},       {ARM, "ARM"},
             {ARMT, "ARMT"},      {SPARC, "SPARC"},     {ARM64, "ARM64"},
             {0x0B, "RISCV"},     {0x020302, "Swap2"},  {0x020304, "Swap4"}};

struct methods_text {
    char text[SEVENZIP_MAX_CODERS * 32];
};

/* In the order in which they were applied, each once: "BCJ2 + LZMA2 + LZMA". */
static struct methods_text name_methods(const struct sevenzip_block *block)
{
    struct methods_text result = {""};
    for (size_t at = block->method_count; at-- > 0;) {
        const uint64_t id = block->methods[at];
        if (at > 0 && block->methods[at - 1] == id)
            continue;
        char name[28];
        snprintf(name, sizeof name, "the method %jX", (uintmax_t)id);
        for (size_t known = 0; known < sizeof names / sizeof *names; known++)
            if (names[known].id == id)
                snprintf(name, sizeof name, "%s", names[known].name);
        const size_t used = strlen(result.text);
        snprintf(result.text + used, sizeof result.text - used, "%s%s", used ? " + " : "", name);
    }
    return result;
}

static bool uses(const struct sevenzip_block *block, uint64_t id)
{
    for (size_t at = 0; at < block->method_count; at++)
        if (block->methods[at] == id)
            return true;
    return false;
}

/* libarchive accepts other chains too, but gives wrong bytes for some sound data in them. */
static bool is_decoded_reliably(const struct sevenzip_block *block)
{
    const uint64_t coder = block->methods[0];
    const uint64_t filter = block->methods[block->method_count - 1];
    if (block->method_count == 1)
        return true;
    if (block->method_count == 2)
        return (coder == LZMA2 && filter != BCJ2) ||
               (coder == LZMA && (filter == BCJ || filter == DELTA));
    for (size_t at = 0; at + 1 < block->method_count; at++)
        if (block->methods[at] != LZMA && block->methods[at] != LZMA2)
            return false;
    return filter == BCJ2;
}

void sevenzip_explain_fault(struct reader *reader, const struct sevenzip_block *block)
{
    struct member *member = &reader->member;
    const harc_status fault = member->fault;
    const bool is_refused = fault == HARC_UNSUPPORTED;
    if (!uses(block, AES) && !is_refused && (fault != HARC_DAMAGED || is_decoded_reliably(block)))
        return;
    member->fault = HARC_OK;
    if (uses(block, AES))
        reader_lose(reader, HARC_ENCRYPTED,
                    "it is encrypted, and encrypted 7z cannot be read: " USE_7ZIP);
    else
        reader_lose(reader, HARC_UNSUPPORTED,
                    "it is compressed with %s, which %s in 7z by %s: " USE_7ZIP,
                    name_methods(block).text,
                    is_refused ? "cannot be read" : "is not always decoded rightly",
                    archive_version_string());
}
