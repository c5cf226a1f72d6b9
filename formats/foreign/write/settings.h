/* What the user's format, codec and codec rules come to. */
#ifndef FOREIGN_WRITE_SETTINGS_H
#define FOREIGN_WRITE_SETTINGS_H

#include "formats/foreign/write/tar_records.h"
#include "io/output.h"
#include "text/path.h"
#include "text/zip_family.h"

enum container { CONTAINER_TAR, CONTAINER_ZIP, CONTAINER_7Z, CONTAINER_CPIO };

struct method {
    const char *name; /* Also libarchive's for it. */
    int least_level;
    int greatest_level; /* 0 if it has no levels. */
    int usual_level;
    int best_level;        /* For HARC_PRESET_BEST. HARC_PRESET_FAST takes the least. */
    const char *libraries; /* That have a say in its bytes, outside a 7z. */
};

/* Its owner frees the arena. */
struct settings {
    enum container container;
    enum tar_format tar_format;
    const char *container_name; /* For messages. */
    const struct method *method;
    int level;
    bool is_reproducible;
    enum zip_layout layout;
    bool keeps_order; /* Even where the layout asks for another. */
    struct store_rule *rules;
    size_t rule_count;
    struct arena arena;
};

/* False if the job failed. */
bool settings_init(struct settings *settings, const struct output *output, const char *format_name,
                   const harc_write_options *options);

/* Whether it is a tar in the format that holds all of an entry. */
bool settings_is_pax(const struct settings *settings);

/* The libraries that have a say in the bytes that are written, or NULL if only harc has. */
const char *settings_libraries(const struct settings *settings);

/* Whether a zip's member is stored rather than deflated. */
bool settings_store(const struct settings *settings, const char *path);

#endif
