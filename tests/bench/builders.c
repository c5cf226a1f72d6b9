/* Times every tree builder from 256 to a million symbols, and prints a Markdown table. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "codec/conformance_samples.h"
#include "prefix/prefix.h"
#include "tests/unit/slow_builders.h"

enum { HEAP = SLOW_QUEUES, QUEUES, BUILDERS };
enum { MOST = 1000000, ROUNDS = 3 };

/* Past this the quadratic builders take minutes, and at a million hours, unless asked to. */
enum { QUADRATIC_MOST = 16384 };

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static bool build(int builder, struct prefix_tree *tree, const uint64_t *weights, size_t count,
                  uint8_t *lengths)
{
    if (builder < SLOW_QUEUES)
        return slow_build((enum slow_queue)builder, weights, count, 2, lengths);
    if ((builder == HEAP ? prefix_build_heap : prefix_build_queues)(tree, weights, count, 2))
        return false;
    memcpy(lengths, tree->depths, count);
    return true;
}

/* Each build of a round has other weights, lest the branch predictor learn them. Negative if a
 * build failed or gave other lengths than the queues. */
static double best_seconds(int builder, struct prefix_tree *tree, const uint64_t *weights,
                           size_t count, uint8_t *lengths)
{
    const size_t builds = count < 4096 ? 256 : 1;
    double best = -1;
    for (int round = 0; round < ROUNDS; round++) {
        const double start = now();
        for (size_t i = builds; i-- > 0;)
            if (!build(builder, tree, weights + i * count, count, lengths))
                return -1;
        const double seconds = (now() - start) / (double)builds;
        if (best < 0 || seconds < best)
            best = seconds;
    }
    const bool same = prefix_build_queues(tree, weights, count, 2) == PREFIX_OK &&
                      memcmp(lengths, tree->depths, count) == 0;
    return same ? best : -1;
}

static bool print_table(struct prefix_tree *tree, size_t quadratic_most)
{
    static const size_t counts[] = {256, 4096, 16384, 65536, MOST};
    static uint64_t weights[MOST];
    static uint8_t lengths[MOST];
    uint64_t seed = 1;
    for (size_t i = 0; i < MOST; i++)
        weights[i] = 1 + sample_below(&seed, (size_t)2 << sample_below(&seed, 20));

    puts("| Symbols | Two queues | Binary heap | Fibonacci heap | Sorted list | List scan |");
    puts("|--:|--:|--:|--:|--:|--:|");
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        printf("| %zu |", counts[i]);
        for (int builder = BUILDERS; builder-- > 0;) {
            if (builder < SLOW_FIBONACCI_HEAP && counts[i] > quadratic_most) {
                printf(" |");
                continue;
            }
            const double seconds = best_seconds(builder, tree, weights, counts[i], lengths);
            if (seconds < 0)
                return false;
            printf(" %.0f |", seconds * 1e9 / (double)counts[i]);
        }
        puts("");
    }
    puts("\nNanoseconds a symbol.");
    return true;
}

int main(int count, char **words)
{
    const bool all = count == 2 && strcmp(words[1], "--all") == 0;
    if (count > 1 && !all) {
        fprintf(stderr, "usage: %s [--all]\n", words[0]);
        return 2;
    }
    struct prefix_tree tree;
    const bool done = prefix_tree_init(&tree, MOST) == PREFIX_OK &&
                      print_table(&tree, all ? MOST : QUADRATIC_MOST);
    prefix_tree_free(&tree);
    if (!done)
        fputs("\nbuilders: out of memory, or the builders disagree\n", stderr);
    return done && fflush(stdout) == 0 ? 0 : 2;
}
