/* Bounds on the difference between two portfolios' losses over a box of probabilities.
 *
 * A portfolio gives each layer, in each scenario, a curve from the uncertain value to a failure
 * probability. The difference of two losses is linear in each value between the curves' kinks.
 */
#include "common.h"

/* An interval, as its upper end and the negative of its lower end. Both are then upper bounds, and
 * are worked on at once. */
typedef double Interval __attribute__((vector_size(16), aligned(8), may_alias));

/* A range to which a layer returns when the search through the box backs up. If it `is_pending`,
 * that is the half of a split range that is still to be explored. */
typedef struct { double low, high; int64_t layer, is_pending; } Undo;

/* A layered diagram and its product with itself, with scratch for the passes through both. */
typedef struct {
    int64_t scenarios, layers, nodes, pairs, roots;
    /* The compared criteria are viewpoints of `span` criteria each; the limited ones follow. */
    int64_t viewpoints, span, criteria;
    const double *weight;       /* of each layer that adds; 0 for one that tests a component */
    const int32_t *children;    /* (nodes, 2) */
    const int64_t *first_node;
    const int32_t *root;
    /* Pairs of nodes, one for each portfolio. The first four are the pairs of leaves. */
    const int32_t *onward;      /* (pairs, 4): it fails for both, the one, the other, neither */
    const int64_t *first_pair;
    const int32_t *root_pair;
    const double *mix;          /* (criteria, scenarios, roots) */
    Lanes *losses, *flow;       /* (scenarios, nodes) */
    /* The pairs that one claim's portfolios can reach, from the top down. See `trace`. */
    uint64_t *marks;            /* a bit for each pair, all 0 between calls */
    int32_t *traced;
    int64_t *traced_end;        /* (layers + 1): a layer's pairs follow those of the one above */
    uint8_t *differs;           /* (layers): the portfolios have different curves there */
    Interval *excess;           /* (scenarios, pairs): see `bound` */
    Lanes *reach;               /* (scenarios, pairs): see `start_reach` */
    double *points;             /* (6, 2 + 4 * scenarios) */
    double *corners;            /* (2, layers) */
    double *part;               /* (2, layers): the low and high ends of the part being explored */
    Undo *trail;                /* the way back from that part to the whole box */
    int64_t *trail_length;
    int64_t *effort;            /* counts the nodes and pairs visited */
} PairedDiagram;

typedef struct { double ceiling, factor, floor; } Curve;

/* The claim that `one` loses at most 1 + slack times what `other` does, for all values from `low`
 * to `high`. Each portfolio is given by its (layers, scenarios) curves. */
typedef struct { const Curve *one, *other; const double *low, *high; double slack; } Claim;

enum { REFUTED = -1, PROVED = -2, OPEN = -3 }; /* the verdicts on a claim */
enum { LEAF_PAIRS = 4 };
enum { EFFORT_OF_A_LAYER = 5 }; /* a layer takes as long to set up as this many nodes to visit */
static const double NOISE = 1e-13; /* relative differences below this may be rounding errors */

INLINE double lesser(double a, double b) { return a < b ? a : b; }
INLINE double greater(double a, double b) { return a > b ? a : b; }
INLINE double positive(double a) { return a > 0 ? a : 0; }

/* The failure probability that a curve gives for an uncertain value. */
INLINE double probability(Curve curve, double value) {
    return curve.floor + (1 - curve.floor) * lesser(1, lesser(value, curve.ceiling) * curve.factor);
}

/* ---- The two losses at given values */

/* A layer's probabilities of failing in scenario s; `works` gets those of working. Lanes 0 and 1
 * are the two portfolios at the first of `corners`, and lanes 2 and 3 at the second. */
INLINE Lanes chances(const PairedDiagram *b, Claim claim, int64_t layer, int64_t s, Lanes *works) {
    const Curve one = claim.one[layer * b->scenarios + s];
    const Curve other = claim.other[layer * b->scenarios + s];
    const double x = b->corners[layer], y = b->corners[b->layers + layer];
    const Lanes fails = {probability(one, x), probability(other, x), probability(one, y),
                         probability(other, y)};
    *works = 1 - fails;
    return fails + b->weight[layer]; /* A layer that adds has curves of 0. */
}

/* Compute every node's expected loss, for both portfolios at both corners. */
INLINE void evaluate(const PairedDiagram *b, Claim claim) {
    *b->effort += (b->nodes + EFFORT_OF_A_LAYER * b->layers) * b->scenarios;
    for (int64_t s = 0; s < b->scenarios; s++) {
        Lanes *loss = b->losses + s * b->nodes;
        loss[0] = (Lanes){0}, loss[1] = loss[0] + 1;
        for (int64_t layer = 0; layer < b->layers; layer++) {
            Lanes works;
            const Lanes fails = chances(b, claim, layer, s, &works);
            for (int64_t n = b->first_node[layer]; n < b->first_node[layer + 1]; n++)
                loss[n] = fails * loss[b->children[2 * n]] + works * loss[b->children[2 * n + 1]];
        }
    }
}

/* The sum of the evaluated losses at the roots, weighted by a (scenarios, roots) mix. */
INLINE Lanes mixed_loss(const PairedDiagram *b, const double *mix) {
    Lanes loss = {0};
    for (int64_t s = 0; s < b->scenarios; s++)
        for (int64_t r = 0; r < b->roots; r++)
            loss += *mix++ * b->losses[s * b->nodes + b->root[r]];
    return loss;
}

/* From one viewpoint, at each of the two corners: by how much the first portfolio exceeds what the
 * claim allows, how far apart the two losses are, and the second portfolio's loss. */
typedef struct { double excess[2], apart[2], loss[2]; } Outcome;

INLINE Outcome outcome(const PairedDiagram *b, Claim claim, int64_t viewpoint) {
    Outcome found = {0};
    const double *mix = b->mix + viewpoint * b->span * b->scenarios * b->roots;
    for (int64_t part = 0; part < b->span; part++) {
        const Lanes value = mixed_loss(b, mix + part * b->scenarios * b->roots);
        for (int i = 0; i < 2; i++) {
            const double excess = value[2 * i] - (1 + claim.slack) * value[2 * i + 1];
            found.excess[i] += part ? positive(excess) : excess;
            found.apart[i] += __builtin_fabs(value[2 * i] - value[2 * i + 1]);
            found.loss[i] += value[2 * i + 1];
        }
    }
    return found;
}

/* ---- A bound on the difference: each pair of nodes takes the value that is worst for it */

/* List the pairs that a claim's portfolios can reach. They part only at the layers where they
 * differ, so these are few of all the pairs. The passes below visit no others. */
INLINE void trace(const PairedDiagram *b, Claim claim) {
    uint64_t *marks = b->marks;
    for (int64_t r = 0; r < b->roots; r++)
        marks[b->root_pair[r] / 64] |= (uint64_t)1 << b->root_pair[r] % 64;
    int64_t count = 0;
    b->traced_end[b->layers] = 0;
    for (int64_t layer = b->layers - 1; layer >= 0; layer--) {
        const int64_t at = layer * b->scenarios, first = b->first_pair[layer], start = count;
        /* The marks of higher layers are gone, and those of lower ones must stay. */
        for (int64_t word = first / 64; word * 64 < b->first_pair[layer + 1]; word++) {
            uint64_t bits = marks[word] & ~(uint64_t)0 << (word == first / 64 ? first % 64 : 0);
            for (marks[word] ^= bits; bits; bits &= bits - 1)
                b->traced[count++] = word * 64 + __builtin_ctzll(bits);
        }
        b->traced_end[layer] = count;
        b->differs[layer] =
            memcmp(claim.one + at, claim.other + at, b->scenarios * sizeof(Curve)) != 0;
        /* Where the curves are the same, only the first and the last of the four ways are taken. */
        for (int way = 0; way < 4; way += b->differs[layer] ? 1 : 3)
            for (int64_t i = start; i < count; i++) {
                const uint32_t to = b->onward[4 * b->traced[i] + way];
                marks[to / 64] |= (uint64_t)1 << to % 64;
            }
    }
    marks[0] = 0;
}

INLINE int64_t effort_of_a_pass(const PairedDiagram *b) {
    return (b->traced_end[0] + EFFORT_OF_A_LAYER * b->layers) * b->scenarios;
}

/* Loop over the traced pairs of a layer. */
#define EACH_PAIR(n, layer)                                                                        \
    for (const int32_t *n = b->traced + b->traced_end[layer + 1],                                  \
                       *end = b->traced + b->traced_end[layer];                                    \
         n < end; n++)

/* List the values at which a layer's difference can be greatest: the ends of its range, and the
 * kinks between them. They go in the first row of `points`, and their number is returned. */
INLINE int64_t points_of(const PairedDiagram *b, Claim claim, int64_t layer) {
    const double low = claim.low[layer], high = claim.high[layer];
    int64_t count = 0;
    b->points[count++] = low;
    if (low == high) return count;
    b->points[count++] = high;
    if (!b->differs[layer] && b->scenarios == 1) return count;
    for (int64_t at = layer * b->scenarios; at < (layer + 1) * b->scenarios; at++) {
        const double kinks[] = {claim.one[at].ceiling, claim.other[at].ceiling,
                                1 / claim.one[at].factor, 1 / claim.other[at].factor};
        for (int i = 0; i < 4; i++)
            if (low < kinks[i] && kinks[i] < high) b->points[count++] = kinks[i];
    }
    return count;
}

/* For each of a layer's points, the probabilities that its component fails for both portfolios,
 * only for the first, only for the second, and for neither. */
INLINE Lanes *ways_at(const PairedDiagram *b, Claim claim, int64_t layer, int64_t s,
                      int64_t count) {
    Lanes *ways = (Lanes *)(b->points + 2 * (2 + 4 * b->scenarios));
    for (int64_t j = 0; j < count; j++) {
        const double p = probability(claim.one[layer * b->scenarios + s], b->points[j]);
        const double q = probability(claim.other[layer * b->scenarios + s], b->points[j]);
        ways[j] = (Lanes){lesser(p, q), positive(p - q), positive(q - p), 1 - (p > q ? p : q)};
        if (b->weight[layer]) ways[j] = (Lanes){b->weight[layer], 0, 0, 1};
    }
    return ways;
}

/* The least interval that holds two others. */
INLINE Interval hull(Interval x, Interval y) {
    return (Interval){greater(x[0], y[0]), greater(x[1], y[1])};
}

/* Fill `excess` with bounds on how much more the first portfolio loses than the claim allows, from
 * each traced pair of nodes on. */
INLINE void bound(const PairedDiagram *b, Claim claim) {
    *b->effort += effort_of_a_pass(b);
    const double at_leaves[LEAF_PAIRS] = {0, -1 - claim.slack, 1, -claim.slack};
    for (int64_t s = 0; s < b->scenarios; s++)
        for (int n = 0; n < LEAF_PAIRS; n++)
            b->excess[s * b->pairs + n] = (Interval){at_leaves[n], -at_leaves[n]};
    const int32_t *onward = b->onward;
    for (int64_t layer = 0; layer < b->layers; layer++) {
        const int64_t count = points_of(b, claim, layer);
        for (int64_t s = 0; s < b->scenarios; s++) {
            Interval *excess = b->excess + s * b->pairs;
            const Lanes *ways = ways_at(b, claim, layer, s, count);
            if (count <= 2 && !b->differs[layer]) {
                const Lanes first = ways[0], last = ways[count - 1];
                EACH_PAIR(n, layer) {
                    const Interval failed = excess[onward[4 * *n]];
                    const Interval working = excess[onward[4 * *n + 3]];
                    excess[*n] = hull(first[0] * failed + first[3] * working,
                                      last[0] * failed + last[3] * working);
                }
                continue;
            }
            EACH_PAIR(n, layer) {
                const int32_t *to = onward + 4 * *n;
                for (int64_t j = 0; j < count; j++) {
                    const Interval there = ways[j][0] * excess[to[0]] + ways[j][1] * excess[to[1]] +
                                           ways[j][2] * excess[to[2]] + ways[j][3] * excess[to[3]];
                    excess[*n] = j ? hull(excess[*n], there) : there;
                }
            }
        }
    }
}

/* The bounds on the excess in one criterion, once `bound` has run. */
INLINE Interval bound_on(const PairedDiagram *b, int64_t criterion) {
    const double *mix = b->mix + criterion * b->scenarios * b->roots;
    Interval total = {0};
    for (int64_t s = 0; s < b->scenarios; s++)
        for (int64_t r = 0; r < b->roots; r++)
            total += *mix++ * b->excess[s * b->pairs + b->root_pair[r]];
    return total;
}

/* The upper bound on the excess from a viewpoint, with each weight range at its worse end. */
INLINE double bound_from(const PairedDiagram *b, int64_t viewpoint) {
    double excess = bound_on(b, viewpoint * b->span)[0];
    for (int64_t part = 1; part < b->span; part++)
        excess += positive(bound_on(b, viewpoint * b->span + part)[0]);
    return excess;
}

/* ---- Narrowing the box of a claim that the bound leaves open */

/* The lanes of `reach`, which is the weight that a pair of nodes has in the excess: the least and
 * the most that it can be in the box, and what it is at the corner that is being chosen. */
enum { LEAST, MOST, AT_CORNER };

/* Give the roots their reach from a viewpoint, and all other traced pairs none. The extra part of
 * a weight with a range counts where its excess is positive. */
INLINE void start_reach(const PairedDiagram *b, int64_t viewpoint) {
    for (int64_t s = 0; s < b->scenarios; s++)
        for (int64_t i = 0; i < b->traced_end[0]; i++)
            b->reach[s * b->pairs + b->traced[i]] = (Lanes){0};
    for (int64_t part = 0, criterion = viewpoint * b->span; part < b->span; part++, criterion++) {
        const Interval excess = bound_on(b, criterion);
        const double surely = !part || -excess[1] > 0, possibly = !part || excess[0] > 0;
        const double *mix = b->mix + criterion * b->scenarios * b->roots;
        for (int64_t s = 0; s < b->scenarios; s++)
            for (int64_t r = 0; r < b->roots; r++)
                b->reach[s * b->pairs + b->root_pair[r]] +=
                    *mix++ * (Lanes){surely, possibly, possibly};
    }
}

/* The upper (end 0) or the negated lower (end 1) bounds at the four pairs that pair n leads to. */
INLINE Lanes onward_of(const PairedDiagram *b, int64_t s, int64_t n, int end) {
    const Interval *excess = b->excess + s * b->pairs;
    const int32_t *to = b->onward + 4 * n;
    return (Lanes){excess[to[0]][end], excess[to[1]][end], excess[to[2]][end], excess[to[3]][end]};
}

/* Choose the point of a layer that gives the greatest bound, with the layers above at the corner.
 * `regret` gets how far that falls short of letting each pair choose for itself. */
INLINE int64_t worst_point(const PairedDiagram *b, Claim claim, int64_t layer, int64_t count,
                           double *regret) {
    double *total = b->points + 2 + 4 * b->scenarios, bounded = 0;
    memset(total, 0, count * sizeof(double));
    for (int64_t s = 0; s < b->scenarios; s++) {
        Lanes onward = {0};
        EACH_PAIR(n, layer) {
            const double reach = b->reach[s * b->pairs + *n][AT_CORNER];
            onward += reach * onward_of(b, s, *n, 0);
            bounded += reach * b->excess[s * b->pairs + *n][0];
        }
        const Lanes *ways = ways_at(b, claim, layer, s, count);
        for (int64_t j = 0; j < count; j++) total[j] += sum_of(ways[j] * onward);
    }
    int64_t worst = 0;
    for (int64_t j = 1; j < count; j++)
        if (total[j] > total[worst]) worst = j;
    *regret = bounded - total[worst];
    return worst;
}

/* Bound how much the excess can rise when a layer's value moves from one point to another,
 * wherever in the box the other values lie. */
INLINE double rise(const PairedDiagram *b, Claim claim, int64_t layer, int64_t count, int64_t from,
                   int64_t to) {
    double total = 0;
    for (int64_t s = 0; s < b->scenarios; s++) {
        const Lanes *ways = ways_at(b, claim, layer, s, count);
        const Lanes more = positive_part(ways[to] - ways[from]);
        const Lanes less = positive_part(ways[from] - ways[to]);
        EACH_PAIR(n, layer) {
            const double most =
                sum_of(more * onward_of(b, s, *n, 0) + less * onward_of(b, s, *n, 1));
            const Lanes reach = b->reach[s * b->pairs + *n];
            total += greater(most * reach[LEAST], most * reach[MOST]);
        }
    }
    return total;
}

/* Pass the reach of a layer's pairs on to the pairs below. The corner takes the given point, and
 * so does all of the box if the layer `is_fixed`. */
INLINE void pass_down(const PairedDiagram *b, Claim claim, int64_t layer, int64_t count,
                      int64_t point, int is_fixed) {
    for (int64_t s = 0; s < b->scenarios; s++) {
        const Lanes *ways = ways_at(b, claim, layer, s, count);
        Lanes *reach = b->reach + s * b->pairs;
        for (int way = 0; way < 4; way += b->differs[layer] ? 1 : 3) {
            double least = ways[point][way], most = least;
            for (int64_t j = 0; !is_fixed && j < count; j++)
                least = lesser(least, ways[j][way]), most = greater(most, ways[j][way]);
            const Lanes share = {least, most, ways[point][way]};
            EACH_PAIR(n, layer) reach[b->onward[4 * *n + way]] += share * reach[*n];
        }
    }
}

/* Give a layer of the `part` a narrower range, and note the old one on the trail. */
INLINE void set_range(const PairedDiagram *b, int64_t layer, double low, double high) {
    b->trail[(*b->trail_length)++] = (Undo){b->part[layer], b->part[b->layers + layer], layer, 0};
    b->part[layer] = low, b->part[b->layers + layer] = high;
}

/* What one round of `narrow` has found. */
typedef struct {
    Outcome corner;   /* at the worst corner found, which is in both of `corners` */
    double most;      /* an upper bound on the excess in the box */
    int64_t fixed;    /* how many ranges were narrowed to a point */
    int64_t disputed; /* the layer that is best to split, or PROVED if the corner is the worst */
} Narrowed;

/* Follow the bound down from a viewpoint, and choose a corner on the way. The claim's box must be
 * the diagram's `part`. Where leaving the corner can only lower the excess, the range is narrowed
 * to that point; this is the monotonicity test of interval analysis. The excess at the corner, plus
 * what each other layer can add, is a second bound (the mean value form). Unlike the first, it
 * stays close when many ranges each have a small effect, as those of switches in series do. */
INLINE Narrowed narrow(const PairedDiagram *b, Claim claim, int64_t viewpoint) {
    *b->effort += 4 * effort_of_a_pass(b);
    Narrowed found = {.disputed = PROVED};
    double rises = 0, greatest_regret = 0;
    start_reach(b, viewpoint);
    for (int64_t layer = b->layers - 1; layer >= 0; layer--) {
        const int64_t count = points_of(b, claim, layer);
        double regret = 0, most_rise = 0;
        const int64_t worst = count > 1 ? worst_point(b, claim, layer, count, &regret) : 0;
        for (int64_t j = 0; j < count; j++)
            if (j != worst) most_rise = greater(most_rise, rise(b, claim, layer, count, worst, j));
        pass_down(b, claim, layer, count, worst, !most_rise);
        b->corners[layer] = b->corners[b->layers + layer] = b->points[worst];
        rises += most_rise;
        if (count == 1) continue;
        if (!most_rise)
            found.fixed++, set_range(b, layer, b->points[worst], b->points[worst]);
        else if (found.disputed == PROVED || regret > greatest_regret)
            found.disputed = layer, greatest_regret = regret;
    }
    evaluate(b, claim);
    found.corner = outcome(b, claim, viewpoint);
    /* The margin covers rounding, which at the corner can exceed the whole loss elsewhere. */
    const double rounding = NOISE * (found.corner.loss[0] + found.corner.apart[0]);
    found.most = lesser(bound_from(b, viewpoint), found.corner.excess[0] + rises + rounding);
    return found;
}
