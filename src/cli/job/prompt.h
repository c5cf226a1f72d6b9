/* Asks for a passphrase on the terminal, without showing what is typed. */
#ifndef CLI_JOB_PROMPT_H
#define CLI_JOB_PROMPT_H

#include "cli/job/secret_file.h"

/* Shows `question` and the archive's name. False if there is no terminal, or no usable answer. */
bool prompt_for_passphrase(const char *question, const char *archive,
                           char text[PASSPHRASE_CAPACITY]);

#endif
