/* Finished decision diagrams: reducing them, evaluating them, and proving symmetry in them.
 *
 * Node 0 loses nothing and node 1 everything. The others follow from the deepest level up: those
 * of level l are ends[l + 1] to ends[l] - 1. A node's children are for failing, then for working.
 */
#include "common.h"

enum { LEAVES = 2 };

enum {
    NODES_PER_CALL = PER_CALL(1 << 21),
    BATCH = 64,         /* how many nodes are looked up at once, so that cache misses overlap */
    CELLS_PER_NODE = 3, /* a level's hash table is the first power of 2 above this many */
};

/* The reduction of a diagram whose inner nodes are given level by level, from the top down. It may
 * take several calls. */
typedef struct {
    const int64_t *widths; /* the number of given nodes at each level */
    /* (nodes, 2). Once a node is done, its new number takes the place of its first child. */
    int32_t *children;
    uint32_t *cells; /* scratch for the hash table of the widest level */
    int32_t *kept;   /* gets the children of the nodes that are kept */
    int64_t *ends;   /* starts as LEAVES, and gets the end of each level's kept nodes */
    int64_t level, level_end; /* the level in hand, and the end of its given nodes */
    int64_t done, count;      /* how many of those are done, and how many nodes are kept in all */
    int64_t longest_arc;      /* the most by which a kept node's number exceeds an inner child's */
} NodeReduction;

/* Give new numbers to `size` nodes of the level in hand, from `first` on.
 *
 * The hash table uses linear probing. An empty cell is 0. In any other, the bits within `wrap` are
 * a node's place among the level's kept nodes, from 1, and the rest are from the node's hash. */
INLINE void reduce_batch(NodeReduction *r, int64_t first, int size, uint32_t wrap) {
    int32_t pairs[BATCH][2];
    uint64_t hashes[BATCH];
    for (int i = 0; i < size; i++) {
        for (int works = 0; works < 2; works++)
            pairs[i][works] = r->children[2 * r->children[2 * (first + i) + works]];
        hashes[i] = folded_product((uint64_t)pairs[i][0] << 32 | pairs[i][1]);
        __builtin_prefetch(r->cells + (hashes[i] >> 32 & wrap));
    }
    const int64_t before = r->ends[r->level + 1] - 1; /* the last kept node of deeper levels */
    for (int i = 0; i < size; i++) {
        if (pairs[i][0] == pairs[i][1]) {
            r->children[2 * (first + i)] = pairs[i][0];
            continue;
        }
        const uint32_t tag = hashes[i] & ~wrap;
        uint32_t at = hashes[i] >> 32 & wrap, cell;
        while ((cell = r->cells[at]) &&
               ((cell & ~wrap) != tag ||
                memcmp(r->kept + 2 * (before + (cell & wrap)), pairs[i], sizeof pairs[i])))
            at = (at + 1) & wrap;
        if (!cell) {
            memcpy(r->kept + 2 * r->count, pairs[i], sizeof pairs[i]);
            for (int works = 0; works < 2; works++) {
                const int64_t arc = pairs[i][works] < LEAVES ? 0 : r->count - pairs[i][works];
                r->longest_arc = arc > r->longest_arc ? arc : r->longest_arc;
            }
            r->cells[at] = cell = tag | (r->count++ - before);
        }
        r->children[2 * (first + i)] = before + (cell & wrap);
    }
}

/* Go on merging equal nodes and skipping those whose children are equal, from the deepest level up.
 * Returns 1 when all levels are done, and 0 if it must be called again. */
EXPORT reduce_nodes(NodeReduction *reduction) {
    NodeReduction r = *reduction;
    for (int leaf = 0; leaf < LEAVES; leaf++)
        r.children[2 * leaf] = r.kept[2 * leaf] = r.kept[2 * leaf + 1] = leaf;
    for (int64_t work = 0; r.level >= 0 && work < NODES_PER_CALL;) {
        const int64_t width = r.widths[r.level], cells = power_of_two(CELLS_PER_NODE * width);
        const int size = smaller(BATCH, width - r.done);
        if (!r.done) memset(r.cells, 0, cells * sizeof *r.cells);
        reduce_batch(&r, r.level_end - width + r.done, size, cells - 1);
        r.done += size, work += size;
        if (r.done == width) {
            r.ends[r.level--] = r.count;
            r.level_end -= width, r.done = 0;
        }
    }
    *reduction = r;
    return r.level < 0;
}

/* The diagram of one output. Its loss is the sum of the losses at `roots`, times `amounts`. */
typedef struct {
    int64_t layers, steps;
    int64_t ring;          /* a power of 2: see `place_in_ring` */
    const int64_t *first;  /* node of each level in use, from the deepest up, and then the size */
    const int64_t *column; /* of that level's component */
    const int32_t *children;
    const int64_t *roots;
    const double *amounts;
} FlatDiagram;

typedef struct {
    int64_t outputs, components;
    const FlatDiagram *output;
} FlatDiagrams;

/* Where the probability of reaching a node is kept. That is needed only from the node's first
 * parent until the node itself, so inner nodes take turns in a ring that is longer than any arc. */
INLINE int64_t place_in_ring(int64_t node, int64_t ring) {
    return node < LEAVES ? node : LEAVES + (node & (ring - 1));
}

/* Evaluate one diagram: a pass up gives each node's expected loss, and a pass down gives the
 * probability of reaching it. A component's Birnbaum importance is the sum, over its nodes, of
 * that probability times the difference between the children's losses.
 *
 * The macro defines this once for a Value of one portfolio, and once for LANES of them. LANE
 * picks one portfolio's number out of a Value. Lanes beyond the `last` row repeat that row. */
#define PASSES(name, Value, lanes, LANE)                                                           \
    INLINE void name(const FlatDiagrams *all, int64_t index, int64_t row, int64_t last,            \
                     const double *probability, double *node_loss, double *node_reach,             \
                     double *losses, double *importances) {                                        \
        const FlatDiagram o = all->output[index];                                                  \
        Value *restrict loss = (Value *)node_loss, *restrict reach = (Value *)node_reach;          \
        const Value zero = {0};                                                                    \
        Value fails = zero, total = zero;                                                          \
        int64_t rows[lanes];                                                                       \
        for (int i = 0; i < lanes; i++) rows[i] = row + i < last ? row + i : last;                 \
        loss[0] = zero, loss[1] = zero + 1;                                                        \
        for (int64_t l = 0; l < o.layers; l++) {                                                   \
            for (int i = 0; i < lanes; i++)                                                        \
                LANE(fails, i) = probability[rows[i] * all->components + o.column[l]];             \
            const Value works = 1 - fails;                                                         \
            for (int64_t n = o.first[l], end = o.first[l + 1]; n < end; n++)                       \
                loss[n] = loss[o.children[2 * n]] * fails + loss[o.children[2 * n + 1]] * works;   \
        }                                                                                          \
        for (int64_t s = 0; s < o.steps; s++) total += o.amounts[s] * loss[o.roots[s]];            \
        for (int i = 0; i < lanes; i++) losses[rows[i] * all->outputs + index] = LANE(total, i);   \
        if (!importances) return;                                                                  \
                                                                                                   \
        for (int64_t s = 0; s < o.steps; s++)                                                      \
            reach[place_in_ring(o.roots[s], o.ring)] += o.amounts[s];                              \
        for (int64_t l = o.layers - 1; l >= 0; l--) {                                              \
            for (int i = 0; i < lanes; i++)                                                        \
                LANE(fails, i) = probability[rows[i] * all->components + o.column[l]];             \
            const Value works = 1 - fails;                                                         \
            total = zero;                                                                          \
            for (int64_t n = o.first[l + 1] - 1, end = o.first[l]; n >= end; n--) {                \
                const int32_t failed = o.children[2 * n], working = o.children[2 * n + 1];         \
                const Value here = reach[place_in_ring(n, o.ring)];                                \
                reach[place_in_ring(n, o.ring)] = zero;                                            \
                total += here * (loss[failed] - loss[working]);                                    \
                reach[place_in_ring(failed, o.ring)] += here * fails;                              \
                reach[place_in_ring(working, o.ring)] += here * works;                             \
            }                                                                                      \
            for (int i = 0; i < lanes; i++)                                                        \
                importances[(rows[i] * all->outputs + index) * all->components + o.column[l]] =    \
                    LANE(total, i) > 0 ? LANE(total, i) : 0;                                       \
        }                                                                                          \
        reach[0] = reach[1] = zero;                                                                \
    }
#define ONLY(value, i) value
#define PICK(value, i) value[i]
PASSES(pass_one, double, 1, ONLY)
PASSES(pass_lanes, Lanes, LANES, PICK)

/* From (portfolios, components) probabilities to (portfolios, outputs) losses, and unless null to
 * (portfolios, outputs, components) importances. Those and `node_reach` start as zeros.
 * `node_loss` is scratch for (nodes of the largest diagram, lanes), and `node_reach` for
 * (LEAVES and the largest ring, lanes). */
EXPORT evaluate_diagrams(const FlatDiagrams *diagrams, int64_t portfolios, int64_t lanes,
                         const double *probability, double *node_loss, double *node_reach,
                         double *losses, double *importances) {
    for (int64_t index = 0; index < diagrams->outputs; index++)
        for (int64_t row = 0; row < portfolios; row += lanes) {
            if (lanes == 1 || row == portfolios - 1)
                pass_one(diagrams, index, row, row, probability, node_loss, node_reach, losses,
                         importances);
            else
                pass_lanes(diagrams, index, row, portfolios - 1, probability, node_loss,
                           node_reach, losses, importances);
        }
    return 0;
}

/* Where a node leads once the component of level l is decided: to itself, if it does not test
 * it. */
INLINE int32_t child_at(const int32_t *level, const int32_t *children, int32_t node, int64_t l,
                        int works) {
    return level[node] == l ? children[2 * (int64_t)node + works] : node;
}

/* 1 if it never matters which of two levels' components has failed, 0 if it can, and -1 if more
 * than `room` pairs of nodes must be compared. `room` is a power of 2; `pairs` is scratch for
 * four times that. `entered_from` is the level of each node's highest parent. */
EXPORT symmetric(const int32_t *level, const int32_t *children, const int64_t *ends,
                 const int32_t *entered_from, int64_t upper, int64_t lower, int64_t room,
                 uint64_t *pairs) {
    uint64_t *seen = pairs, *waiting = pairs + 2 * room, wrap = 2 * room - 1;
    memset(seen, 0, 2 * room * sizeof *seen);
    /* Nodes above both levels test neither, so only the nodes that they lead to are checked. */
    for (int64_t node = ends[upper] - 1; node >= ends[lower + 1]; node--) {
        if (entered_from[node] >= upper) continue;
        /* Follow two paths: the upper component fails in the first, and the lower in the second.
         * They must always end at the same node. */
        int64_t count = 0;
        waiting[count++] = (uint64_t)child_at(level, children, node, upper, 0) << 32 |
                           child_at(level, children, node, upper, 1);
        while (count) {
            uint64_t pair = waiting[--count];
            int32_t one = pair >> 32, other = (uint32_t)pair;
            int64_t top = level[one] < level[other] ? level[one] : level[other];
            if (top >= lower) {
                if (child_at(level, children, one, lower, 1) !=
                    child_at(level, children, other, lower, 0))
                    return 0;
                continue;
            }
            uint64_t at = mixed(pair) & wrap;
            while (seen[at] && seen[at] != pair) at = (at + 1) & wrap;
            if (seen[at]) continue;
            if (!room--) return -1;
            seen[at] = pair;
            for (int works = 0; works < 2; works++)
                waiting[count++] = (uint64_t)child_at(level, children, one, top, works) << 32 |
                                   child_at(level, children, other, top, works);
        }
    }
    return 1;
}

/* Write the level of each node's highest parent to `entered_from`, which starts as a copy of
 * `level`. Higher nodes come later, so the last parent to write is the highest. */
EXPORT highest_parents(int64_t size, const int32_t *level, const int32_t *children,
                       int32_t *entered_from) {
    for (int64_t arc = 2 * LEAVES; arc < 2 * size; arc++)
        entered_from[children[arc]] = level[arc / 2];
    return 0;
}
