/* Finds the keys in the text of a file from age-keygen, or of a list of recipients. */
#ifndef CLI_JOB_KEY_WORDS_H
#define CLI_JOB_KEY_WORDS_H

#include <harc/harc.h>
#include <stdbool.h>

/* `rest` starts as the whole text, with LF line ends, and the other fields as zero. */
struct key_words {
    const char *rest;
    const char *word; /* It does not end with a NUL. */
    size_t length;
    size_t lines_before;
};

/* Moves to the next word that should be a key of that kind. False at the end. */
bool key_words_next(struct key_words *words, harc_key_kind kind);

#endif
