/* What the user asked for: a codec for all files, and rules that override it by name or by type. */
#ifndef CODEC_RULES_H
#define CODEC_RULES_H

#include "codec/registry.h"
#include "text/path.h"

struct rule {
    struct globs paths;
    const char *mime;        /* A glob, in place of `paths`. */
    const struct spec *spec; /* NULL for auto. */
};

struct rules {
    struct rule *list; /* The last has neither kind of pattern, and matches all. */
    size_t count;
    bool by_type; /* Some rule needs each file's MIME type. */
};

/* Rules that name one codec alike share their spec. False if the job failed. */
bool rules_parse(struct rules *rules, struct registry *registry, struct job *job,
                 struct arena *arena, const harc_write_options *options);

/* NULL for auto. `mime` may be NULL. */
const struct spec *rules_match(const struct rules *rules, const char *path, const char *mime);

#endif
