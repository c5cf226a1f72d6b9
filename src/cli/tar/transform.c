/* Parses and applies the substitutions of --transform. */
#include "cli/tar/transform.h"

#include "cli/output/message.h"
#include "cli/tar/spelling.h"

#include <ctype.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>

enum {
    ALL_KINDS = TAR_MEMBER_NAME | TAR_SYMLINK_TEXT | TAR_HARD_LINK_TARGET,
    GROUPS = 10 /* The whole match, and \1 to \9. */
};

struct substitution {
    struct substitution *next;
    regex_t regex;
    const char *replacement; /* As typed. */
    char delimiter;
    unsigned spared_kinds;
    bool is_global;
    unsigned long first_match; /* The matches before this one, counted from 1, stay. */
};

static bool refuse(const char *text, const char *why)
{
    return say_fail(NULL, "--transform cannot use '%s': %s", text, why);
}

/* "r", "s" and "h" choose a kind of name, and their capitals spare it. False for other letters. */
static bool take_kind(char letter, unsigned *spared_kinds)
{
    static const char letters[] = "rsh";
    const char *found = letter ? strchr(letters, tolower((uint8_t)letter)) : NULL;
    if (!found)
        return false;
    const unsigned kind = 1U << (found - letters);
    *spared_kinds = isupper((uint8_t)letter) ? *spared_kinds | kind : *spared_kinds & ~kind;
    return true;
}

/* Copies the text up to the delimiter, and moves past that. NULL if it is missing. */
static const char *take_part(struct arena *arena, const char **text, char delimiter)
{
    const char *start = *text;
    const char *end = start;
    for (; *end != delimiter; end += *end == '\\' && end[1] ? 2 : 1)
        if (!*end)
            return NULL;
    *text = end + 1;
    return arena_text(arena, start, (size_t)(end - start));
}

/* Moves past the flags. Returns those for regcomp(). */
static int take_flags(struct substitution *substitution, const char **text)
{
    int regex_flags = 0;
    while (**text) {
        const char letter = **text;
        if (isdigit((uint8_t)letter)) {
            char *end;
            substitution->first_match = strtoul(*text, &end, 10);
            *text = end;
            continue;
        }
        if (letter == 'g')
            substitution->is_global = true;
        else if (letter == 'i' || letter == 'x')
            regex_flags |= letter == 'i' ? REG_ICASE : REG_EXTENDED;
        else if (!take_kind(letter, &substitution->spared_kinds))
            break;
        (*text)++;
    }
    return regex_flags;
}

static bool has_its_groups(const struct substitution *substitution)
{
    const char *at = strchr(substitution->replacement, '\\');
    for (; at && at[1]; at = strchr(at + 2, '\\'))
        if (isdigit((uint8_t)at[1]) && (size_t)(at[1] - '0') > substitution->regex.re_nsub)
            return false;
    return true;
}

static bool take_substitution(struct tar_transform *transform, const char **text)
{
    const char *start = *text;
    if (start[0] != 's' || !start[1])
        return refuse(start, "it is not s/REGEX/REPLACEMENT/FLAGS");
    struct substitution *substitution = arena_alloc(&transform->arena, sizeof *substitution);
    if (!substitution)
        return say_no_memory();
    *substitution =
        (struct substitution){.delimiter = start[1], .spared_kinds = transform->spared_kinds};
    *text += 2;
    const char *regex = take_part(&transform->arena, text, start[1]);
    substitution->replacement = take_part(&transform->arena, text, start[1]);
    if (transform->arena.failed)
        return say_no_memory();
    if (!regex || !substitution->replacement)
        return refuse(start, "it is not s/REGEX/REPLACEMENT/FLAGS");
    const int error = regcomp(&substitution->regex, regex, take_flags(substitution, text));
    if (error) {
        char why[128];
        regerror(error, &substitution->regex, why, sizeof why);
        return refuse(start, why);
    }
    *(transform->last ? &transform->last->next : &transform->first) = substitution;
    transform->last = substitution;
    return has_its_groups(substitution) || refuse(start, "it refers to a group that it lacks");
}

bool tar_transform_add(struct tar_transform *transform, const char *text)
{
    static const char defaults[] = "flags=";
    for (const char *at = text; *at; at += *at == ';') {
        if (strncmp(at, defaults, strlen(defaults)) == 0) {
            transform->spared_kinds = ALL_KINDS;
            at += strlen(defaults);
            while (take_kind(*at, &transform->spared_kinds))
                at++;
        } else if (!take_substitution(transform, &at)) {
            return false;
        }
        if (*at && *at != ';')
            return refuse(text, "its flags are not among g, i, x, r, s, h, R, S, H and a number");
    }
    return true;
}

/* Each is the letter of the escape that is in force: 'L' or 'U', 'l' or 'u', or else 0 or 'E'. */
struct casing {
    char of_rest;
    char of_next;
};

static void add_cased(struct buffer *out, const char *text, size_t length, struct casing *casing)
{
    for (size_t at = 0; at < length; at++) {
        const int wanted = toupper((uint8_t)(casing->of_next ? casing->of_next : casing->of_rest));
        const uint8_t byte = (uint8_t)text[at];
        const char cased = (char)(wanted == 'U'   ? toupper(byte)
                                  : wanted == 'L' ? tolower(byte)
                                                  : byte);
        buffer_append_text(out, &cased, 1);
        casing->of_next = '\0';
    }
}

static void add_group(struct buffer *out, const char *name, regmatch_t group, struct casing *casing)
{
    if (group.rm_so >= 0)
        add_cased(out, name + group.rm_so, (size_t)(group.rm_eo - group.rm_so), casing);
}

static void add_replacement(struct buffer *out, const struct substitution *substitution,
                            const char *name, const regmatch_t groups[GROUPS])
{
    struct casing casing = {0};
    for (const char *at = substitution->replacement; *at; at++) {
        if (*at == '&') {
            add_group(out, name, groups[0], &casing);
            continue;
        }
        if (*at != '\\') {
            add_cased(out, at, 1, &casing);
            continue;
        }
        at++;
        const char escaped = tar_escaped_byte(*at);
        if (*at == '&' || *at == substitution->delimiter)
            add_cased(out, at, 1, &casing);
        else if (isdigit((uint8_t)*at))
            add_group(out, name, groups[*at - '0'], &casing);
        else if (strchr("LUE", *at))
            casing.of_rest = *at;
        else if (strchr("lu", *at))
            casing.of_next = *at;
        else if (escaped)
            add_cased(out, &escaped, 1, &casing);
        else
            add_cased(out, at - 1, 2, &casing);
    }
}

static void substitute(const struct substitution *substitution, const char *name,
                       struct buffer *out)
{
    regmatch_t groups[GROUPS];
    for (unsigned long number = 1; *name; number++) {
        const int result =
            regexec(&substitution->regex, name, GROUPS, groups, number > 1 ? REG_NOTBOL : 0);
        out->failed |= result == REG_ESPACE;
        if (result != 0)
            break;
        const bool replaces = number >= substitution->first_match;
        buffer_append_text(out, name, (size_t)(replaces ? groups[0].rm_so : groups[0].rm_eo));
        if (replaces)
            add_replacement(out, substitution, name, groups);
        name += groups[0].rm_eo;
        if (replaces && !substitution->is_global)
            break;
        /* An empty match would be found again. */
        if (groups[0].rm_so == groups[0].rm_eo && *name)
            buffer_append_text(out, name++, 1);
    }
    buffer_append_text(out, name, strlen(name));
}

void tar_transform_apply(struct tar_transform *transform, enum tar_name_kind kind,
                         struct buffer *name)
{
    struct buffer *result = &transform->scratch;
    for (const struct substitution *at = transform->first; at && !name->failed; at = at->next) {
        if (at->spared_kinds & kind)
            continue;
        buffer_clear(result);
        substitute(at, buffer_text(name), result);
        buffer_set_text(name, buffer_text(result), result->size);
        name->failed |= result->failed;
    }
}

void tar_transform_free(struct tar_transform *transform)
{
    for (struct substitution *at = transform->first; at; at = at->next)
        regfree(&at->regex);
    buffer_free(&transform->scratch);
    arena_free(&transform->arena);
}
