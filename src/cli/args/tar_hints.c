/* Reads a command line as tar would, and answers with the harc command that does the same. */
#include "cli/args/tar_hints.h"

#include "cli/commands/commands.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"

#include <string.h>
#include <unistd.h>

static const char modes[] = "cxtdru";
static const char letters_with_value[] = "fCTX";
static const char plain_letters[] = "vOhkzjJZapPS";

/* Letters for long flags that have none. What harc does anyway needs no flag. */
enum { ZSTD = '1', LZ4 = '2', DELETE = '3', USUAL = 'p' };

static const struct {
    const char *name;
    char letter;
} long_names[] = {
    {"create", 'c'},
    {"extract", 'x'},
    {"get", 'x'},
    {"list", 't'},
    {"diff", 'd'},
    {"compare", 'd'},
    {"append", 'r'},
    {"update", 'u'},
    {"file", 'f'},
    {"directory", 'C'},
    {"gzip", 'z'},
    {"bzip2", 'j'},
    {"xz", 'J'},
    {"zstd", ZSTD},
    {"lz4", LZ4},
    {"delete", DELETE},
    {"keep-old-files", 'k'},
    {"to-stdout", 'O'},
    {"dereference", 'h'},
    {"wildcards", USUAL},
    {"xattrs", USUAL},
    {"acls", USUAL},
    {"sparse", USUAL},
    {"same-owner", USUAL},
    {"same-permissions", USUAL},
    {"verbose", 'v'},
    {"auto-compress", 'a'},
    {"preserve-permissions", 'p'},
};

struct tar_line {
    char *const *next;
    char mode;
    const char *archive;
    const char *folder;
    const char *format;
    bool several_modes; /* Which tar itself refuses. */
    bool several_folders;
    struct buffer flags;      /* As they will be shown, each after a space. */
    struct buffer operands;   /* Of const char *. */
    struct buffer long_flags; /* Of const char *: "--NAME" for each that the command must have. */
};

static void add_word(struct buffer *line, const char *word)
{
    line_add(line, " ");
    quote_append(line, word);
}

static void take_mode(struct tar_line *tar, char mode)
{
    if (tar->mode && tar->mode != mode)
        tar->several_modes = true;
    tar->mode = mode;
}

/* Adds a flag that harc has under `name`, in some of its commands. */
static void add_flag(struct tar_line *tar, const char *shown, const char *name)
{
    add_word(&tar->flags, shown);
    buffer_append(&tar->long_flags, &name, sizeof name);
}

static void take_operand(struct tar_line *tar, const char *word)
{
    buffer_append(&tar->operands, &word, sizeof word);
}

static void take_folder(struct tar_line *tar, const char *folder)
{
    if (tar->folder)
        tar->several_folders = true;
    tar->folder = folder;
}

/* `value` is what was joined to the letter, or NULL. False if tar has no such letter. */
static bool take_letter(struct tar_line *tar, char letter, const char *value)
{
    if (strchr(letters_with_value, letter) && !value)
        value = *tar->next ? *tar->next++ : letter == 'f' ? "ARCHIVE" : "NAME";
    if (strchr(modes, letter) || letter == DELETE)
        take_mode(tar, letter);
    else if (letter == 'f')
        tar->archive = value;
    else if (letter == 'C')
        take_folder(tar, value);
    else if (letter == ZSTD || letter == LZ4)
        tar->format = letter == ZSTD ? "tar.zst" : "tar.lz4";
    else if (strchr("zjJ", letter))
        tar->format = letter == 'z' ? "tar.gz" : letter == 'j' ? "tar.bz2" : "tar.xz";
    else if (strchr("vTX", letter))
        line_add_format(&tar->flags, " -%c", letter);
    else if (letter == 'O')
        add_flag(tar, "-O", "--to-stdout");
    else if (letter == 'h')
        add_flag(tar, "-L", "--dereference");
    else if (letter == 'k')
        add_flag(tar, "--skip-existing", "--skip-existing");
    if (letter == 'T' || letter == 'X')
        add_word(&tar->flags, value);
    return strchr(modes, letter) || strchr(letters_with_value, letter) ||
           strchr(plain_letters, letter);
}

/* Those that are not in the table have the same name in harc, or none. */
static void take_long_flag(struct tar_line *tar, const char *word)
{
    const char *name = word + 2;
    const size_t length = strcspn(name, "=");
    for (size_t i = 0; i < sizeof long_names / sizeof *long_names; i++) {
        if (strlen(long_names[i].name) == length && memcmp(long_names[i].name, name, length) == 0) {
            take_letter(tar, long_names[i].letter, name[length] ? name + length + 1 : NULL);
            return;
        }
    }
    add_flag(tar, word, word);
    const struct flag *flag = flag_by_name(&extract_command, name, length);
    if (flag && flag->value && !name[length] && *tar->next)
        add_word(&tar->flags, *tar->next++);
}

/* Many words are made of tar's letters, such as "cat", "pack" and "up". One without a dash passes
 * for them only if it has a single mode, repeats no letter, and either has an 'f' or else nothing
 * but the commonest letters after its mode. */
static bool is_old_style(const char *word)
{
    size_t mode_count = 0;
    for (const char *at = word; *at; at++) {
        if (strchr(at + 1, *at))
            return false;
        mode_count += strchr(modes, *at) != NULL;
    }
    if (mode_count != 1)
        return false;
    return strchr(word, 'f') || (strchr("cxt", *word) && !word[1 + strspn(word + 1, "vzjJ")]);
}

/* In tar's old style, the first word has no dash and its values all follow it. */
static bool take_letters(struct tar_line *tar, const char *word)
{
    const bool old_style = *word != '-';
    if (old_style && !is_old_style(word))
        return false;
    for (const char *at = word + !old_style; *at; at++) {
        if (!old_style && strchr(letters_with_value, *at))
            return take_letter(tar, *at, at[1] ? at + 1 : NULL);
        if (!take_letter(tar, *at, NULL))
            return false;
    }
    return true;
}

static bool read_as_tar(struct tar_line *tar)
{
    for (bool first = true; *tar->next; first = false) {
        const char *word = *tar->next++;
        if (strncmp(word, "--", 2) == 0)
            take_long_flag(tar, word);
        else if (!first && (word[0] != '-' || !word[1]))
            take_operand(tar, word);
        else if (!take_letters(tar, word))
            return false;
    }
    return tar->mode != '\0' && !tar->several_modes;
}

static const struct command *command_for(char mode)
{
    switch (mode) {
    case 'c':
        return &create_command;
    case 'x':
        return &extract_command;
    case 'd':
        return &test_command;
    case 'r':
    case 'u':
        return &add_command;
    case DELETE:
        return &prune_command;
    default:
        return &list_command;
    }
}

/* True, with a message, if no harc command does the same. */
static bool report_no_equivalent(const struct tar_line *tar)
{
    const char *format = tar->archive ? harc_format_of_name(tar->archive) : NULL;
    const bool changes_archive = tar->mode == 'r' || tar->mode == 'u' || tar->mode == DELETE;
    if (changes_archive && format && strcmp(format, "harc") != 0) {
        say(tar->archive, "'harc add' and 'harc prune' change only a .harc: make one with 'harc "
                          "convert', which can also leave files out with --exclude");
        return true;
    }
    const struct command *command = command_for(tar->mode);
    const char *lacking = tar->several_folders ? "a second -C" : NULL;
    for (size_t i = 0; i < BUFFER_COUNT(&tar->long_flags, const char *); i++) {
        const char *word = BUFFER_ITEMS(&tar->long_flags, const char *)[i];
        if (!flag_by_name(command, word + 2, strcspn(word + 2, "=")))
            lacking = word;
    }
    if (lacking) {
        say(NULL, "a command takes the place of tar's letters, and 'harc %s' has nothing for %s",
            command->name, lacking);
        say_more("'harc %s --help' lists its options.", command->name);
    }
    return lacking != NULL;
}

/* tar deletes a path only from the top, and so does an exclude that begins with "./". */
static void add_exclude(struct buffer *line, const char *path)
{
    struct buffer glob = {0};
    line_add_format(&glob, "%s%s", *path == '/' || strncmp(path, "./", 2) == 0 ? "" : "./", path);
    line_add(line, " --exclude");
    add_word(line, buffer_text(&glob));
    buffer_free(&glob);
}

/* Without -f, the first operand is taken for the archive. */
static void show_harc_line(const struct tar_line *tar)
{
    const char *archive = tar->archive ? tar->archive : tar->operands.size ? NULL : "-";
    struct buffer line = {0};
    line_add(&line, command_for(tar->mode)->name);
    if (tar->mode == 'd' || (tar->folder && tar->mode != 't' && tar->mode != DELETE)) {
        line_add(&line, tar->mode == 'd' ? " --compare" : " -C");
        add_word(&line, tar->folder ? tar->folder : ".");
    }
    if (tar->mode == 'c' && tar->format && archive && !harc_format_of_name(archive))
        line_add_format(&line, " --format %s", tar->format);
    line_add(&line, buffer_text(&tar->flags));
    if (archive)
        add_word(&line, archive);
    for (size_t i = 0; i < BUFFER_COUNT(&tar->operands, const char *); i++) {
        const char *operand = BUFFER_ITEMS(&tar->operands, const char *)[i];
        if (tar->mode == DELETE && (archive || i > 0))
            add_exclude(&line, operand);
        else
            add_word(&line, operand);
    }
    say(NULL, "a command takes the place of tar's letters. Type:");
    say_more("  harc %s", buffer_text(&line));
    buffer_free(&line);
}

static bool hint_for_tar_line(char *const *words)
{
    struct tar_line tar = {.next = words};
    const bool is_tar = read_as_tar(&tar);
    if (is_tar && !report_no_equivalent(&tar))
        show_harc_line(&tar);
    buffer_free(&tar.flags);
    buffer_free(&tar.operands);
    buffer_free(&tar.long_flags);
    return is_tar;
}

/* Whether a flag that stands first is harc's own, as in "harc -C out extract a.harc". */
static bool hint_for_early_flag(char *const *words)
{
    const char *flag = words[0];
    if (flag[0] != '-' || !words[1] || (flag[1] != '-' && strlen(flag) > 2 && strchr(flag, 'f')))
        return false;
    char *const *named = command_find(words[1]) ? &words[1] : &words[2];
    if (!*named || !command_find(*named))
        return false;
    struct buffer line = {0};
    for (char *const *word = words; *word; word++)
        if (word != named)
            add_word(&line, *word);
    say(NULL, "options follow the command. Type:");
    say_more("  harc %s%s", *named, buffer_text(&line));
    buffer_free(&line);
    return true;
}

/* As in "unzip a.zip". */
static bool hint_for_bare_archive(const char *word)
{
    if (!strchr(word, '.') || access(word, F_OK) != 0)
        return false;
    struct buffer name = {0};
    add_word(&name, word);
    say(word, "a command must come first, as in:");
    say_more("  harc list%s", buffer_text(&name));
    say_more("  harc extract%s", buffer_text(&name));
    buffer_free(&name);
    return true;
}

bool hint_for_tar_command(char *const *words)
{
    return hint_for_early_flag(words) || hint_for_bare_archive(words[0]) ||
           hint_for_tar_line(words);
}

bool hint_for_tar_letters(char *const *words)
{
    const char *word = words[0];
    const size_t length = word ? strlen(word) : 0;
    return length > 2 && word[0] == '-' && strchr("cxtru", word[1]) &&
           strspn(word + 2, plain_letters) == length - 3 && word[length - 1] == 'f' &&
           hint_for_tar_line(words);
}
