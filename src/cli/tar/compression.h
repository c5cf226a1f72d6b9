/* Turns tar's options for compression into one of the library's formats and codecs. */
#ifndef CLI_TAR_COMPRESSION_H
#define CLI_TAR_COMPRESSION_H

#include "cli/args/args.h"

struct tar_compression {
    const char *format; /* "tar", "tar.gz"... */
    char codec[32];     /* With its level. Empty for the format's usual one. */
};

/* False, with a message, if the options conflict or ask for what harc lacks. */
bool tar_choose_compression(struct tar_compression *compression, const struct args *args,
                            const char *archive);

#endif
