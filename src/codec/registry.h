/* The codecs that one handle can use: those built in, and the plugins on the search path. Each is
 * loaded when it is first needed. */
#ifndef CODEC_REGISTRY_H
#define CODEC_REGISTRY_H

#include "base/buffer.h"
#include "base/job.h"
#include "codec/module.h"

/* A codec with a value for each of its options. */
struct spec {
    const harc_codec *codec;
    harc_codec_value *values;
};

struct registry {
    pthread_mutex_t lock;
    struct arena arena;
    struct plugin *plugins; /* In the order of the search. */
    struct plugin **end;
    bool scanned;
    const char *folders; /* Where the search went, for messages. */
};

/* The functions below fail the job if memory runs out. Call registry_free() in any case. */
bool registry_init(struct registry *registry, struct job *job);
void registry_free(struct registry *registry);

/* The codec with its defaults. If there is none, `why` says why. Any thread may call it. */
const struct spec *registry_find(struct registry *registry, struct job *job, const char *name,
                                 char why[WHY_SIZE]);

bool registry_list(struct registry *registry, struct job *job,
                   void (*visit)(void *, const harc_plugin *), void *context);

/* Reads "name[:key=value,...]" against a codec's table of options. The result lives in `arena`.
 * NULL if the job failed. */
const struct spec *spec_parse(struct registry *registry, struct job *job, struct arena *arena,
                              const char *text);

#endif
