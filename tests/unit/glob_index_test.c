/* Holds the index of globs to two promises: it misses no match, and it offers few that fail. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <string.h>

#include "text/glob_index.h"
#include "text/path.h"

static size_t random_below(uint64_t *state, size_t limit)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (size_t)(*state >> 33) % limit;
}

/* Joins up to six of the first `choices` parts. The first nine make paths, and the rest globs. */
static const char *random_text(struct arena *arena, uint64_t *state, size_t choices)
{
    static const char *const parts[] = {"a",    "b",    "ab",   "/",          "/", "\xe9",
                                        "[",    "]",    "*",    "*",          "?", "\\",
                                        "[ab]", "[!a]", "[]a]", "[[:alpha:]]"};
    char text[80] = "";
    for (size_t left = 1 + random_below(state, 6); left > 0; left--) {
        const size_t used = strlen(text);
        snprintf(text + used, sizeof text - used, "%s", parts[random_below(state, choices)]);
    }
    return path_inside(path_clean(arena, arena_string(arena, text)));
}

static bool mark(void *context, size_t number)
{
    bool *offered = context;
    offered[number] = true;
    return false;
}

static void no_glob_that_matches_is_missed(void **unused)
{
    (void)unused;
    enum { GLOBS = 60, ROUNDS = 100, PATHS = 100 };
    uint64_t state = 1;
    size_t matches = 0;
    for (int round = 0; round < ROUNDS; round++) {
        struct arena arena = {0};
        const char *globs[GLOBS];
        for (size_t i = 0; i < GLOBS; i++)
            globs[i] = random_text(&arena, &state, 16);
        struct glob_index index;
        assert_true(glob_index_init(&index, &arena, globs, GLOBS));
        for (int tried = 0; tried < PATHS; tried++) {
            const char *path = random_text(&arena, &state, 9);
            bool offered[GLOBS] = {false};
            assert_false(glob_index_search(&index, path, mark, offered));
            for (size_t i = 0; i < GLOBS; i++) {
                for (const char *rest = path; rest; rest = path_strip(rest, 1)) {
                    if (!path_matches(globs[i], rest))
                        continue;
                    if (!offered[i])
                        fail_msg("'%s' was not offered for '%s'", globs[i], path);
                    matches++;
                }
            }
        }
        arena_free(&arena);
    }
    assert_true(matches > (size_t)ROUNDS * PATHS);
}

static bool count_offer(void *context, size_t number)
{
    (void)number;
    size_t *offers = context;
    ++*offers;
    return false;
}

static void a_long_list_offers_one_glob(void **unused)
{
    (void)unused;
    enum { GLOBS = 10000 };
    static const char *const shapes[][2] = {
        {"project/source/f", ".c"}, {"f", ".*"},   {"*", ".c"}, {"*/f", "*"},
        {"project/source/*", "*"},  {"[ef]", ".?"}};
    static const char *globs[GLOBS];
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
        struct arena arena = {0};
        for (size_t i = 0; i < GLOBS; i++) {
            char text[64];
            snprintf(text, sizeof text, "%s%04zu%s", shapes[shape][0], i, shapes[shape][1]);
            globs[i] = arena_string(&arena, text);
        }
        struct glob_index index;
        assert_true(glob_index_init(&index, &arena, globs, GLOBS));
        size_t offers = 0;
        glob_index_search(&index, "project/source/f1234.c", count_offer, &offers);
        assert_int_equal(offers, 1);
        arena_free(&arena);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_glob_that_matches_is_missed),
        cmocka_unit_test(a_long_list_offers_one_glob),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
