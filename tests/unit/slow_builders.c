/* Builds trees by the book: with real padding leaves, and with heights compared outright. */
#include "tests/unit/slow_builders.h"

#include <stdlib.h>

struct node {
    uint64_t weight;
    unsigned height;
    unsigned depth;
    struct node *parent;
    struct node *next;  /* In the queue's list, or among its siblings in the Fibonacci heap. */
    struct node *child; /* In the Fibonacci heap. */
    unsigned degree;
};

static bool precedes(const struct node *a, const struct node *b)
{
    if (a->weight != b->weight)
        return a->weight < b->weight;
    return a->height != b->height ? a->height < b->height : a < b;
}

static void push_front(struct node **list, struct node *node)
{
    node->next = *list;
    *list = node;
}

static void push_in_order(struct node **list, struct node *node)
{
    while (*list && precedes(*list, node))
        list = &(*list)->next;
    push_front(list, node);
}

static struct node *pop_front(struct node **list)
{
    struct node *first = *list;
    if (!first)
        abort();
    *list = first->next;
    return first;
}

static struct node *pop_by_scan(struct node **list)
{
    struct node **least = list;
    for (; *list; list = &(*list)->next)
        if (precedes(*list, *least))
            least = list;
    return pop_front(least);
}

/* Fredman and Tarjan's heap: a push only adds a root, and a pop first links roots of equal degree.
 * Huffman never lowers a key, so there are no cuts and no marks. */
static struct node *pop_fibonacci(struct node **roots)
{
    struct node *by_degree[32] = {0};
    while (*roots) {
        struct node *tree = pop_front(roots);
        for (struct node *other; (other = by_degree[tree->degree]); tree->degree++) {
            by_degree[tree->degree] = NULL;
            struct node *loser = precedes(tree, other) ? other : tree;
            tree = loser == tree ? other : tree;
            push_front(&tree->child, loser);
        }
        by_degree[tree->degree] = tree;
    }
    for (size_t degree = 0; degree < sizeof by_degree / sizeof *by_degree; degree++)
        if (by_degree[degree])
            push_front(roots, by_degree[degree]);
    struct node *least = pop_by_scan(roots);
    while (least->child)
        push_front(roots, pop_front(&least->child));
    return least;
}

static const struct {
    void (*push)(struct node **, struct node *);
    struct node *(*pop)(struct node **);
} queues[SLOW_QUEUES] = {[SLOW_LIST_SCAN] = {push_front, pop_by_scan},
                         [SLOW_SORTED_LIST] = {push_in_order, pop_front},
                         [SLOW_FIBONACCI_HEAP] = {push_front, pop_fibonacci}};

bool slow_build(enum slow_queue queue, const uint64_t *weights, size_t count, unsigned arity,
                uint8_t *lengths)
{
    size_t leaves = count;
    while (leaves < 2 || (leaves - 1) % (arity - 1) != 0)
        leaves++;
    const size_t padding = leaves - count;
    const size_t total = leaves + (leaves - 1) / (arity - 1);
    struct node *nodes = calloc(total, sizeof *nodes);
    if (!nodes)
        return false;

    struct node *waiting = NULL;
    for (size_t i = 0; i < total; i++) {
        struct node *node = &nodes[i];
        if (i >= padding && i < leaves)
            node->weight = weights[i - padding];
        for (unsigned digit = 0; i >= leaves && digit < arity; digit++) {
            struct node *child = queues[queue].pop(&waiting);
            child->parent = node;
            node->weight += child->weight;
            if (child->height >= node->height)
                node->height = child->height + 1;
        }
        queues[queue].push(&waiting, node);
    }
    for (size_t i = total; i-- > 0;)
        nodes[i].depth = nodes[i].parent ? nodes[i].parent->depth + 1 : 0;
    for (size_t i = 0; i < count; i++)
        lengths[i] = (uint8_t)nodes[padding + i].depth;
    free(nodes);
    return true;
}
