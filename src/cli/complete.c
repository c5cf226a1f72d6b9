/* Works out what may follow on a command line, for the shells' completion scripts. */
#include "cli/complete.h"

#include "cli/commands/commands.h"
#include "cli/output/print.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

struct completion {
    const char *word;       /* What has been typed of it. */
    size_t last_part_start; /* How much of that stands before the part being completed. */
    struct buffer line;
    struct buffer last;
};

static const char *last_part(const struct completion *completion)
{
    return completion->word + completion->last_part_start;
}

/* Offers `length` bytes of `text`, and `ending`, if they continue what was typed. */
static void offer(struct completion *completion, const char *text, size_t length,
                  const char *ending, const char *description)
{
    struct buffer *line = &completion->line;
    buffer_set_text(line, completion->word, completion->last_part_start);
    buffer_append_text(line, text, length);
    line_add(line, ending);
    const char *candidate = buffer_text(line);
    for (const char *at = candidate; *at; at++)
        if (iscntrl((uint8_t)*at))
            return;
    if (strncmp(candidate, completion->word, strlen(completion->word)) != 0 ||
        strcmp(candidate, buffer_text(&completion->last)) == 0)
        return;
    buffer_set_text(&completion->last, candidate, line->size);
    if (description)
        line_add_format(line, "\t%s", description);
    print_line(line);
}

static void offer_word(struct completion *completion, const char *word, const char *description)
{
    offer(completion, word, strlen(word), "", description);
}

/* `choices` is "a|b|c". */
static void offer_choices(struct completion *completion, const char *choices)
{
    for (size_t length; *choices; choices += length + (choices[length] == '|')) {
        length = strcspn(choices, "|");
        offer(completion, choices, length, "", NULL);
    }
}

static void offer_codec_options(struct completion *completion, const harc_codec *codec)
{
    const char *comma = strrchr(last_part(completion), ',');
    const char *start = (comma ? comma : strchr(last_part(completion), ':')) + 1;
    const size_t last_part_start = completion->last_part_start;
    for (size_t i = 0; i < codec->option_count; i++) {
        const harc_codec_option *option = &codec->options[i];
        const size_t length = strlen(option->name);
        completion->last_part_start = (size_t)(start - completion->word);
        if (strncmp(start, option->name, length) != 0 || start[length] != '=') {
            offer(completion, option->name, length, "=", option->help);
        } else if (option->type == HARC_CODEC_CHOICE) {
            completion->last_part_start += length + 1;
            for (const char *const *choice = option->choices; *choice; choice++)
                offer_word(completion, *choice, NULL);
        }
    }
    completion->last_part_start = last_part_start;
}

static void offer_plugin(void *context, const harc_plugin *plugin)
{
    struct completion *completion = context;
    const harc_codec *codec = plugin->codec;
    if (!codec)
        return;
    const size_t length = strlen(codec->name);
    const char *typed = last_part(completion);
    if (strncmp(typed, codec->name, length) == 0 && typed[length] == ':')
        offer_codec_options(completion, codec);
    else
        offer_word(completion, codec->name, codec->summary);
}

static void offer_codecs(struct completion *completion, const struct command *command)
{
    if (command_has_flag(command, "codec-for"))
        offer_word(completion, "auto", "The best codec for each file");
    harc_list_codecs(offer_plugin, completion, NULL);
}

static void complete_value(struct completion *completion, const struct command *command,
                           const char *kind)
{
    if (strcmp(kind, "FILE") == 0 || strcmp(kind, "DIR") == 0) {
        puts(*kind == 'F' ? "files" : "folders");
        return;
    }
    puts("words");
    const char *equals = strchr(last_part(completion), '=');
    if (strcmp(kind, "GLOB=CODEC") == 0 && equals) {
        completion->last_part_start = (size_t)(equals + 1 - completion->word);
        offer_codecs(completion, command);
    } else if (strcmp(kind, "CODEC") == 0) {
        offer_codecs(completion, command);
    } else if (strcmp(kind, "FORMAT") == 0) {
        offer_choices(completion, "harc|zip|7z|cpio|tar|tar.gz|tar.bz2|tar.xz|tar.zst|tar.lz4");
    } else if (strchr(kind, '|')) {
        offer_choices(completion, kind);
    }
}

static void complete_flag(struct completion *completion, const struct command *command)
{
    const char *word = completion->word;
    const size_t length = strcspn(word, "=");
    const struct flag *given = strncmp(word, "--", 2) == 0 && word[length]
                                   ? flag_by_name(command, word + 2, length - 2)
                                   : NULL;
    if (given && given->value) {
        completion->last_part_start = length + 1;
        complete_value(completion, command, given->value);
        return;
    }
    puts("words");
    for (const struct flag *flag = command->flags; flag->name; flag++)
        offer(completion, "--", 2, flag->name, flag->help);
    offer_word(completion, "--help", NULL);
}

/* One component at a time, as for files. */
static int offer_member(void *context, const harc_entry *entry)
{
    struct completion *completion = context;
    const size_t typed = strlen(completion->word);
    if (strncmp(entry->path, completion->word, typed) == 0) {
        const size_t length = typed + strcspn(entry->path + typed, "/");
        const bool is_folder = entry->path[length] || entry->type == HARC_DIRECTORY;
        offer(completion, entry->path, length, is_folder ? "/" : "", NULL);
    }
    return 0;
}

static void complete_member(struct completion *completion, const char *archive)
{
    puts("words");
    /* Reading a pipe would use it up, or wait for ever. */
    struct stat found;
    if (stat(archive, &found) != 0 || !(S_ISREG(found.st_mode) || S_ISDIR(found.st_mode)))
        return;
    harc_stream in = HARC_INIT(harc_stream);
    in.name = archive;
    harc_reader *reader;
    if (harc_reader_open(&reader, &in, NULL, NULL) == HARC_OK)
        harc_list(reader, NULL, offer_member, completion);
    harc_reader_free(reader);
}

/* The flag in `word` that takes the next word as its value, or NULL. */
static const struct flag *awaiting_value(const struct command *command, const char *word)
{
    if (word[1] == '-') {
        const struct flag *flag = flag_by_name(command, word + 2, strlen(word + 2));
        return flag && flag->value ? flag : NULL;
    }
    for (const char *at = word + 1; *at; at++) {
        const struct flag *flag = flag_by_letter(command, *at);
        if (flag && flag->value)
            return at[1] ? NULL : flag;
    }
    return NULL;
}

/* `words` lie between the command and the word being typed. */
static void complete_argument(struct completion *completion, const struct command *command,
                              char *const *words, size_t count)
{
    const struct flag *awaiting = NULL;
    const char *first_operand = NULL;
    bool only_operands = false;
    for (size_t i = 0; i < count; i++) {
        const char *word = words[i];
        if (awaiting)
            awaiting = NULL;
        else if (only_operands || word[0] != '-' || !word[1])
            first_operand = first_operand ? first_operand : word;
        else if (strcmp(word, "--") == 0)
            only_operands = true;
        else
            awaiting = awaiting_value(command, word);
    }
    if (awaiting)
        complete_value(completion, command, awaiting->value);
    else if ((completion->word[0] == '-' && !only_operands) || command->max_operands == 0)
        complete_flag(completion, command);
    else if (first_operand && strstr(command->operands, "PATTERN"))
        complete_member(completion, first_operand);
    else
        puts("files");
}

int complete(char *const *words, size_t count)
{
    struct completion completion = {.word = count ? words[count - 1] : ""};
    const struct command *command = count > 1 ? command_find(words[0]) : NULL;
    if (command) {
        complete_argument(&completion, command, words + 1, count - 2);
    } else {
        puts("words");
        for (const struct command *const *at = commands; *at; at++)
            offer_word(&completion, (*at)->name, (*at)->summary);
        if (completion.word[0] == '-')
            offer_choices(&completion, "--help|--version");
    }
    buffer_free(&completion.line);
    buffer_free(&completion.last);
    return EXIT_DONE;
}
