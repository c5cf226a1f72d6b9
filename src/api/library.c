/* What the library says of itself, of its formats and of a key. */
#include "config.h"
#include "formats/harc/seal/key_text.h"

#include "base/batch.h"
#include "formats/foreign/foreign.h"
#include "formats/harc/read.h"

#include <string.h>
#include <strings.h>

const char *harc_version(void)
{
    return PACKAGE_VERSION;
}

size_t harc_block_size(void)
{
    return USUAL_BLOCK;
}

const char *harc_format_of_name(const char *name)
{
    const char *ending = strrchr(name, '.');
    return ending && strcasecmp(ending, ".harc") == 0 ? "harc" : foreign_format_of_name(name);
}

int harc_has_signature(const void *start, size_t size)
{
    return container_has_signature(start, size);
}

const char *harc_status_text(harc_status status)
{
    static const char *const texts[] = {
        [HARC_OK] = "done",
        [HARC_PARTIAL] = "finished, but something was skipped, changed or damaged",
        [HARC_CANCELLED] = "cancelled",
        [HARC_INVALID] = "bad argument or option",
        [HARC_IO_ERROR] = "input or output failed",
        [HARC_NO_MEMORY] = "out of memory",
        [HARC_NOT_FOUND] = "not found",
        [HARC_EXISTS] = "already exists",
        [HARC_NOT_ARCHIVE] = "not an archive",
        [HARC_DAMAGED] = "damaged",
        [HARC_UNSUPPORTED] = "not supported",
        [HARC_OVER_LIMIT] = "over a limit",
        [HARC_UNSAFE] = "would reach outside the destination",
        [HARC_CHANGED] = "changed",
        [HARC_ENCRYPTED] = "encrypted",
        [HARC_WOULD_LOSE] = "would lose most of a source"};
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

const char *harc_key_flaw(const char *text, harc_key_kind kind)
{
    uint8_t key[KEY_SIZE];
    const char *flaw = key_parse(text ? text : "", kind, key);
    explicit_bzero(key, sizeof key);
    return flaw;
}
