/* What a codec may be called. The conformance suite shares this, and links only libc. */
#ifndef CODEC_NAME_H
#define CODEC_NAME_H

#include <harc/codec.h>
#include <stdbool.h>

static inline bool codec_name_is_valid(const char *name, size_t length)
{
    for (size_t at = 0; at < length; at++) {
        const char c = name[at];
        if ((c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '-' && c != '_')
            return false;
    }
    return length > 0 && length <= HARC_CODEC_MAX_NAME;
}

#endif
