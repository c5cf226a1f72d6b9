/* Reads "name[:key=value,...]" against a codec's table of options. */
#ifndef CODEC_SPEC_H
#define CODEC_SPEC_H

#include "codec/registry.h"

/* The result lives in `arena`. NULL if the job failed. */
const struct spec *spec_parse(struct registry *registry, struct job *job, struct arena *arena,
                              const char *text);

#endif
