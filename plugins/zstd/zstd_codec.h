/* Zstandard. It is built into the library, because headers are compressed with it. */
#ifndef ZSTD_ZSTD_CODEC_H
#define ZSTD_ZSTD_CODEC_H

#include <harc/codec.h>

extern const harc_codec zstd_codec;

#endif
