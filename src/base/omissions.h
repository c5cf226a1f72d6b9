/* What a walk left out beneath a folder, as rules. A mirror deletes only where these tell that a
 * name was not on disk when the archive was made. */
#ifndef BASE_OMISSIONS_H
#define BASE_OMISSIONS_H

#include "base/buffer.h"

enum { MAX_OMISSIONS_SIZE = 1 << 20 };

enum omission_kind {
    OMITS_GLOB = 'g',   /* What matches the text, as an exclude. */
    OMITS_MARKED = 'm', /* The contents of each folder that holds the text as a name. */
    OMITS_CACHES = 'c', /* The contents of each folder that holds a valid CACHEDIR.TAG. */
    OMITS_ALL = 'a',    /* The contents of this folder. */
    OMITS_UNKNOWN = '?' /* Something that no rule describes. */
};

/* Each rule is its kind, a text and a NUL. Zeroed, nothing is recorded, whereas a record without
 * rules says that nothing was left out. */
struct omissions {
    const char *rules;
    size_t size;
};

/* Records of one rule each. */
extern const struct omissions ALL_OMITTED;
extern const struct omissions UNKNOWN_OMITTED;

/* Appends to a buffer of rules. A failure shows in the buffer. */
void omissions_add(struct buffer *rules, enum omission_kind kind, const char *text);

/* Makes a record say `more` too or, if that would be too long, OMITS_UNKNOWN. It then lies in
 * `room`. False if memory runs out. */
bool omissions_widen(struct omissions *omissions, struct omissions more, struct buffer *room);

/* Valid until the buffer changes. */
struct omissions omissions_in(const struct buffer *rules);

/* Steps through the rules: `for (const char *rule = NULL; omissions_next(all, &rule);)`. */
bool omissions_next(struct omissions omissions, const char **rule);

#endif
