/* Chooses the compression by a flag, by the program that -I names, or by the archive's ending. */
#include "cli/tar/compression.h"

#include "cli/output/message.h"
#include "text/path.h"

#include <stdio.h>
#include <string.h>

struct tar_compressor {
    const char *name; /* Of tar's flag, and of the library's codec. */
    const char *format;
    const char *programs; /* These two are lists of words. */
    const char *endings;
};

static const struct tar_compressor compressors[] = {
    {"gzip", "tar.gz", "gzip gunzip pigz unpigz", "gz tgz taz"},
    {"bzip2", "tar.bz2", "bzip2 bunzip2 pbzip2 lbzip2", "bz2 tbz tbz2 tz2"},
    {"xz", "tar.xz", "xz unxz pixz", "xz txz"},
    {"zstd", "tar.zst", "zstd unzstd zstdmt pzstd", "zst tzst"},
    {"lz4", "tar.lz4", "lz4 unlz4", "lz4"},
};

enum { COMPRESSORS = sizeof compressors / sizeof *compressors };

/* Those that tar's -a knows, and harc cannot write. */
static const char other_endings[] = "Z taZ lz lzma tlz lzo";

struct word {
    char text[256];
};

/* Moves past a word and the blanks after it. One that is too long is cut short. */
static struct word take_word(const char **text)
{
    struct word word;
    const size_t length = strcspn(*text, " ");
    snprintf(word.text, sizeof word.text, "%.*s", (int)length, *text);
    *text += length + strspn(*text + length, " ");
    return word;
}

static bool is_among(const char *text, const char *words)
{
    while (*words)
        if (strcmp(take_word(&words).text, text) == 0)
            return true;
    return false;
}

static bool is_number_after(const char *word, const char *lead)
{
    if (strncmp(word, lead, strlen(lead)) != 0)
        return false;
    const char *digits = word + strlen(lead);
    return *digits && !digits[strspn(digits, "0123456789")];
}

/* They choose threads or the direction, or keep a name and a time out of a gzip header. */
static bool leaves_output_alone(const char *option)
{
    return is_among(option, "-d -c -q -n --no-name --ultra") || is_number_after(option, "-T") ||
           is_number_after(option, "-p") || is_number_after(option, "--threads=");
}

static bool take_program(struct tar_compression *compression, const char *command)
{
    const struct word program = take_word(&command);
    const struct tar_compressor *compressor = compressors;
    while (!is_among(path_base(program.text), compressor->programs)) {
        if (++compressor == compressors + COMPRESSORS) {
            say(NULL,
                "-I %s is not supported: harc tar runs no program, and stands in only for "
                "those of gzip, bzip2, xz, zstd and lz4",
                program.text);
            return false;
        }
    }
    compression->format = compressor->format;
    while (*command) {
        const struct word option = take_word(&command);
        if (is_number_after(option.text, "-")) {
            snprintf(compression->codec, sizeof compression->codec, "%s:level=%.8s",
                     compressor->name, option.text + 1);
        } else if (!leaves_output_alone(option.text)) {
            say(NULL, "the option %s of -I %s is not supported", option.text, program.text);
            return false;
        }
    }
    return true;
}

static bool take_ending(struct tar_compression *compression, const char *archive)
{
    const char *dot = strrchr(archive, '.');
    const char *ending = dot ? dot + 1 : "";
    if (is_among(ending, other_endings)) {
        say(archive, "the compression that this ending stands for is not supported");
        return false;
    }
    for (size_t at = 0; at < COMPRESSORS; at++)
        if (is_among(ending, compressors[at].endings))
            compression->format = compressors[at].format;
    return true;
}

bool tar_choose_compression(struct tar_compression *compression, const struct args *args,
                            const char *archive)
{
    *compression = (struct tar_compression){.format = "tar"};
    const char *command = args_value(args, "use-compress-program");
    size_t choices = command != NULL;
    for (size_t at = 0; at < COMPRESSORS; at++) {
        if (args_has(args, compressors[at].name)) {
            compression->format = compressors[at].format;
            choices++;
        }
    }
    if (choices > 1) {
        say(NULL, "only one kind of compression can be chosen");
        return false;
    }
    if (command)
        return take_program(compression, command);
    const bool goes_by_name = args_has(args, "auto-compress") && args_has(args, "create");
    return !goes_by_name || take_ending(compression, archive);
}
