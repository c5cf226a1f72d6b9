/* The tags of a snapshot, as one text with a space between two of them. */
#ifndef TEXT_TAGS_H
#define TEXT_TAGS_H

#include "base/job.h"

/* Joins the words, each once. It fails the job if one is no tag, or if they do not fit. */
bool tags_join(struct job *job, const char *const *words, size_t count, char tags[HARC_TAGS_SIZE]);

/* Whether these bytes are such a text, with at least one tag. */
bool tags_are_valid(const char *text, size_t size);

bool tags_hold(const char *tags, const char *word);

#endif
