/* tar's --transform: sed's s/REGEX/REPLACEMENT/FLAGS, for names and the targets of links. */
#ifndef CLI_TAR_TRANSFORM_H
#define CLI_TAR_TRANSFORM_H

#include "base/arena.h"
#include "base/buffer.h"

enum tar_name_kind { TAR_MEMBER_NAME = 1, TAR_SYMLINK_TEXT = 2, TAR_HARD_LINK_TARGET = 4 };

/* Zeroed, it changes nothing. */
struct tar_transform {
    struct substitution *first;
    struct substitution *last;
    unsigned spared_kinds; /* By later substitutions, as the last "flags=" has it. */
    struct buffer scratch;
    struct arena arena;
};

/* Adds the expressions in `text`, which semicolons part. On failure it says why. */
bool tar_transform_add(struct tar_transform *transform, const char *text);

/* Changes the text in `name`. Running out of memory shows in `name->failed`. */
void tar_transform_apply(struct tar_transform *transform, enum tar_name_kind kind,
                         struct buffer *name);

void tar_transform_free(struct tar_transform *transform);

#endif
