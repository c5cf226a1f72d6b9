/* The description of a command, and the parser that reads a command line against it. */
#ifndef CLI_ARGS_ARGS_H
#define CLI_ARGS_ARGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { EXIT_DONE = 0, EXIT_PARTIAL = 1, EXIT_FAILED = 2 };

struct flag {
    char letter;       /* The short form, or 0. */
    const char *name;  /* The long form, without dashes. Code asks for a flag by this name. */
    const char *value; /* What the help calls its value, or NULL if it takes none. */
    const char *help;  /* NULL: the help only names it, so as to fit a screen. */
};

struct args;

/* What a command is for. The help lists the commands under these, in this order. */
enum command_group { TASK_PACK, TASK_INSPECT, TASK_BACK_UP, TASK_REWRITE, TASK_CODECS, TASKS };

struct command {
    enum command_group task;
    const char *name;
    const char *alias;        /* Or NULL. */
    const char *operands;     /* For the usage line. */
    const char *summary;      /* One line. */
    const struct flag *flags; /* Ends with a NULL name. Every command also has --help. */
    const char
        *manual; /* NULL, or its own page, which the help names in place of the other flags. */
    const char *examples; /* Indented lines, each with its newline. */
    size_t min_operands;
    size_t max_operands;
    bool takes_negative_numbers;         /* Then "-2" is an operand. */
    int (*run)(const struct args *args); /* Returns the exit status. */
    /* In the place of `run`, for a command that parses by rules of its own. `words` ends with NULL.
     */
    int (*run_words)(char *const *words);
};

struct given_flag {
    const struct flag *flag;
    const char *value;
};

struct args {
    const struct command *command;
    struct given_flag *flags; /* In the order typed. */
    size_t flag_count;
    const char **operands;
    size_t operand_count;
    bool help;
};

/* Reads the words after the command's name. On bad usage it says why and returns false. */
bool args_parse(struct args *args, const struct command *command, int count, char *const *words);
void args_free(struct args *args);

/* NULL if the command has no such flag. */
const struct flag *flag_by_letter(const struct command *command, char letter);
const struct flag *flag_by_name(const struct command *command, const char *name, size_t length);

bool command_has_flag(const struct command *command, const char *name);

bool args_has(const struct args *args, const char *name);

size_t args_count(const struct args *args, const char *name);

/* For --NAME and --no-NAME, of which the last counts. */
bool args_switch(const struct args *args, const char *name, bool by_default);

/* The last value given for a flag, or NULL. */
const char *args_value(const struct args *args, const char *name);

/* Leaves `number` alone if the flag is absent. On a bad value it says why and returns false. */
bool args_number(const struct args *args, const char *name, uint64_t min, uint64_t max,
                 uint64_t *number);

/* The bits of the flags that were given. `bits` ends with a NULL name. */
struct flag_bit {
    const char *name;
    uint64_t bit;
};
uint64_t args_bits(const struct args *args, const struct flag_bit *bits);

/* False, with a message, if the flag was repeated. */
bool args_once(const struct args *args, const char *name);

/* False, with a message, if both flags were given. */
bool args_exclusive(const struct args *args, const char *name, const char *other);

/* Leaves the numbers alone if the flag is absent. On a bad value it says why and returns false. */
bool args_shard(const struct args *args, uint32_t *index, uint32_t *count);

#endif
