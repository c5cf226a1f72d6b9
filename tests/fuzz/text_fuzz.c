/* Fuzzes every parser of text that users write. The first byte picks one, and the rest is its text.
 */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harc/harc.h"
#include "io/fdio.h"
#include "prefix/prefix.h"
#include "tests/fuzz/fuzz.h"
#include "text/path.h"
#include "text/text.h"
#include "text/utf8.h"
#include "weights/weights.h"

static void fuzz_encoding(const char *data, size_t size)
{
    const struct bytes bytes = {(const uint8_t *)data, size};
    struct buffer decoded = {0};
    char why[TEXT_WHY_SIZE] = "";
    if (text_decode(bytes, NULL, &decoded, why)) {
        const char *text = buffer_text(&decoded);
        REQUIRE(strlen(text) == decoded.size && !strchr(text, '\r'));
        REQUIRE(!text_marked_encoding(bytes) || utf8_is_valid(text, decoded.size));
    } else {
        REQUIRE(strncmp(why, "line ", 5) == 0);
    }
    buffer_free(&decoded);
}

static void build_code(const struct prefix_weights *list, unsigned arity)
{
    struct prefix_tree tree;
    uint8_t *lengths = malloc(list->count);
    REQUIRE(lengths && prefix_tree_init(&tree, list->count) == PREFIX_OK);
    REQUIRE(prefix_build_queues(&tree, list->weights, list->count, arity) == PREFIX_OK);
    const unsigned limit = prefix_least_limit(list->count, arity) + 1;
    const enum prefix_status status = prefix_limit_lengths(&tree, limit, lengths);
    REQUIRE(status == PREFIX_OK || (status == PREFIX_OVERFLOW && list->decimals == 0));
    if (status == PREFIX_OK) {
        REQUIRE(prefix_build_canonical(&tree, NULL, lengths, list->count, arity) == PREFIX_OK);
        REQUIRE(prefix_height(&tree) <= limit);
    }
    prefix_tree_free(&tree);
    free(lengths);
}

static void fuzz_weights(const char *data, size_t size)
{
    struct prefix_weights list;
    uint64_t by_byte[256];
    char why[320] = "";
    const bool bytes = prefix_weights_parse_bytes(by_byte, data, size, why, sizeof why);
    if (!prefix_weights_parse(&list, data, size, why, sizeof why)) {
        REQUIRE(!bytes && (strncmp(why, "line ", 5) == 0 || !strcmp(why, "there are no weights")));
        return;
    }
    REQUIRE(list.count > 0 && list.lines[0] > list.title_line);
    for (size_t i = 0; list.names && i < list.count; i++) {
        REQUIRE(list.names[i][0] != '\0');
        REQUIRE(i == 0 ||
                (list.lines[i] > list.lines[i - 1] && strcmp(list.names[i], list.names[0]) != 0));
    }
    build_code(&list, 2 + (unsigned)(size % 3));
    prefix_weights_free(&list);
}

static void count_failure(void *context, const harc_message *message)
{
    *(unsigned *)context += message->level == HARC_FAILURE && message->text[0] != '\0';
}

/* Options are refused with a message, or else they make a codec that works. */
static void use_codec(const char *spec)
{
    static const char sample[] = "abracadabra, abracadabra\0\xff";
    unsigned failures = 0;
    const harc_monitor monitor = {sizeof monitor, &failures, count_failure, NULL, NULL};
    harc_coder *coder;
    if (harc_coder_open(&coder, spec, &monitor) != HARC_OK) {
        REQUIRE(!coder && failures == 1);
        return;
    }
    const size_t bound = harc_coder_bound(coder, sizeof sample);
    void *block = malloc(bound);
    char decoded[sizeof sample];
    size_t size;
    REQUIRE(block &&
            harc_coder_encode(coder, sample, sizeof sample, block, bound, &size) == HARC_OK);
    REQUIRE(harc_coder_decode(coder, block, size, decoded, sizeof decoded) == HARC_OK);
    REQUIRE(memcmp(decoded, sample, sizeof sample) == 0);
    free(block);
    harc_coder_free(coder);
}

static void fuzz_spec(const char *data, size_t size)
{
    char *spec = strndup(data, size);
    REQUIRE(spec);
    /* An option may name a file, which must not be a device. */
    if (!strchr(spec, '/'))
        use_codec(spec);
    free(spec);
}

static void fuzz_weights_option(const char *data, size_t size)
{
    const int fd = memfd_create("weights", 0);
    REQUIRE(fd >= 0 && fd_write(fd, data, size));
    char spec[96];
    snprintf(spec, sizeof spec, "huffman:mode=%s,arity=%zu,weights=/proc/self/fd/%d",
             size % 2 ? "static" : "canonical", 2 + size / 2 % 5, fd);
    use_codec(spec);
    fd_drop(fd);
}

/* The text is a glob, a newline and a path. */
static void fuzz_glob(const char *data, size_t size)
{
    struct arena arena = {0};
    char *text = strndup(data, size);
    REQUIRE(text);
    char *newline = strchr(text, '\n');
    if (newline)
        *newline = '\0';
    const char *const typed = text;
    const char *pattern = path_clean(&arena, typed);
    const char *path = path_clean(&arena, newline ? newline + 1 : "");
    struct globs globs;
    REQUIRE(pattern && path && globs_init(&globs, &arena, &typed, 1));
    REQUIRE(strcmp(path_clean(&arena, path), path) == 0 && path_matches(path, path));
    REQUIRE(!path_has_dot_dot(path_inside(path)) && path_inside(path)[0] != '/');
    REQUIRE(path_compare(pattern, path) == 0 || strcmp(pattern, path) != 0);

    const bool selected = path_matches(pattern, path);
    const bool excluded = globs_match(&globs, path);
    const bool plain = typed[0] != '\0' && typed[0] != '.' && typed[0] != '/' && path[0] != '/' &&
                       strcmp(path, ".") != 0 && !path_has_dot_dot(pattern);
    REQUIRE(!plain || fnmatch(pattern, path, 0) != 0 || (selected && excluded));
    arena_free(&arena);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const parsers[])(const char *, size_t) = {fuzz_encoding, fuzz_weights, fuzz_spec,
                                                            fuzz_weights_option, fuzz_glob};
    static const char letters[] = "ewsog";
    const char *letter = size > 0 ? memchr(letters, data[0], sizeof letters - 1) : NULL;
    if (letter)
        parsers[letter - letters]((const char *)data + 1, size - 1);
    return 0;
}
