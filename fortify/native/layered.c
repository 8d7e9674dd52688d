/* The inner loop of the layered search: extending states, and dropping those that others beat.
 *
 * A state holds, for each scenario, the expected loss at each node of a cut through the diagram.
 * Cut t lies above step t. Its nodes are padded with node 0 to a multiple of LANES.
 *
 * A kept state stands for the partial portfolios that were dropped in its favour, or in favour of
 * its ancestors. Its gap is the share by which it may lose more than they do, in any completion.
 */
#include "common.h"

typedef struct {
    int64_t scenarios, nodes, steps;
    /* The compared criteria are viewpoints of `span` criteria each; the limited ones follow. */
    int64_t viewpoints, span, criteria, keys;
    const int32_t *children;    /* (nodes, 2): if the component fails, and if it works */
    const int64_t *first_node;  /* of each layer */
    const int64_t *first_layer; /* of each step; that layer is the one that the options change */
    const double *factors;      /* (layers, scenarios, 3): the children's at the least
                                   probability, and how much greater the probability can be */
    const int32_t *cut;         /* the nodes of all the cuts */
    const int64_t *first_entry; /* of each cut */
    /* For each cut (criteria, scenarios, nodes of the cut): how much a node's loss can count. */
    double *least, *spread;
    const double *middle, *unfortified;
    const double *probes;       /* the same with keys for criteria: some ways to complete */
    const double *allowed;      /* the most that each criterion may be */
    Lanes *work;                /* (scenarios, nodes) */
    double *losses;             /* (nodes) */
    int64_t *effort;            /* a count of the work done, in rough nanoseconds */
} FlatCuts;

/* Candidates, each a state of the cut below with one of the step's options. */
typedef struct {
    const double *below, *gaps; /* the states of the cut below, and the gap of each */
    const double *probability;  /* (options, scenarios) */
    const double *surcharge;    /* (options): a factor on all the losses */
    const int32_t *parent, *option;
} CandidateStates;

typedef struct {
    int64_t next;        /* the first candidate that has been neither kept nor dropped */
    int64_t kept;        /* how many states have been kept */
    int64_t group_start; /* the first of them in the latest group */
    int64_t cheaper_end; /* the first after that which does not save the assumed sum */
} KeptCounts;

/* Candidates are sorted by group, then by cost. Only those of one group are compared. */
typedef struct {
    int64_t candidates, room, usages;
    const int32_t *group, *cost; /* costs are ranks */
    const int32_t *cheaper;      /* for each rank: lower ranks than this save the assumed sum */
    const float *usage;          /* (candidates, usages): ranks, of which lower is better */
    const float *floor;          /* (keys): no key counts as less */
    double *states;              /* (room, state) */
    double *gaps;                /* (room) */
    int32_t *kept;               /* the candidate of each state */
    int32_t *tied_with;          /* for each candidate, a kept state that it may tie with, or -1 */
    float *blocks, *shelves;     /* the states' keys by BLOCK, and the least of each SHELF blocks */
    float *query;                /* (2, keys + usages): the candidate's, and a rival's greatest */
    double *values;              /* (keys): the candidate's, in full */
    KeptCounts *counts;
} KeptStates;

/* The kept states are indexed in three tiers, so that a search can skip many of them at once. */
enum {
    BLOCK = 8,                    /* states whose keys are compared in one vector operation */
    SHELF = 8,                    /* blocks whose least keys are noted together */
    RACK = BLOCK * SHELF * BLOCK, /* states whose shelves are compared in one vector operation */
    MOST_TRIED = 64,              /* the search for a rival gives up after so many quick tests */
};
typedef float Keys __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t KeyFlags __attribute__((vector_size(32)));

/* A state is surely worse than another only by more than this share of its loss. */
static const double CLEARLY = 1e-11;

/* A call that prunes returns after this much effort. */
static const int64_t EFFORT_PER_CALL = PER_CALL(10000000);

/* The number of nodes in cut t, with the padding. */
INLINE int64_t width_of(const FlatCuts *c, int64_t t) {
    return c->first_entry[t + 1] - c->first_entry[t];
}

/* Where a row of cut t starts, in an array that has `rows` rows of reaches for every cut. */
INLINE int64_t row_of(const FlatCuts *c, int64_t t, int64_t rows, int64_t row) {
    return (c->first_entry[t] * rows + row * width_of(c, t)) * c->scenarios;
}

INLINE double dot(const double *one, const double *other, int64_t size) {
    Lanes total = {0};
    for (int64_t i = 0; i < size; i += LANES)
        total += *(const Lanes *)(one + i) * *(const Lanes *)(other + i);
    return sum_of(total);
}

/* Compute the state of the candidate `at`: take its parent's losses at the cut below, and
 * evaluate the layers of step t with its option's failure probability and surcharge. */
INLINE void extend(const FlatCuts *c, int64_t t, const CandidateStates *from, int64_t at,
                   double *state) {
    const int64_t before = t ? width_of(c, t - 1) : 0, after = width_of(c, t);
    const int32_t *below = c->cut + c->first_entry[t] - before, *above = below + before;
    const double surcharge = from->surcharge[from->option[at]];
    double *loss = c->losses;
    loss[1] = 1; /* Above the first step, the parent has this leaf's loss with its surcharges. */
    for (int64_t s = 0; s < c->scenarios; s++) {
        const double *parent = from->below + (from->parent[at] * c->scenarios + s) * before;
        for (int64_t i = 0; i < before; i++) loss[below[i]] = parent[i];
        for (int64_t layer = c->first_layer[t]; layer < c->first_layer[t + 1]; layer++) {
            const double *factors = c->factors + (layer * c->scenarios + s) * 3;
            double fails = factors[0], works = factors[1];
            if (layer == c->first_layer[t])
                fails = from->probability[from->option[at] * c->scenarios + s], works = 1 - fails;
            for (int64_t n = c->first_node[layer]; n < c->first_node[layer + 1]; n++)
                loss[n] = fails * loss[c->children[2 * n]] + works * loss[c->children[2 * n + 1]];
        }
        for (int64_t i = 0; i < after; i++) state[s * after + i] = surcharge * loss[above[i]];
    }
}

/* Write the dot product of `weights` and the state of each candidate from `start` to `stop`.
 * `state` is scratch for one state. */
EXPORT layered_values(const FlatCuts *cuts, int64_t cut, const CandidateStates *candidates,
                      int64_t start, int64_t stop, const double *weights, double *state,
                      double *values) {
    for (int64_t at = start; at < stop; at++) {
        extend(cuts, cut, candidates, at, state);
        values[at] = dot(state, weights, cuts->scenarios * width_of(cuts, cut));
    }
    return 0;
}

/* ---- Bounding what a difference in the losses at one cut can add to a criterion */

/* Carry the differences in `work` from cut `from` up to cut `to`. Each node takes whichever end
 * of its probability makes its difference greater, so the result is an upper bound. */
INLINE void carry_up(const FlatCuts *c, int64_t from, int64_t to) {
    const int32_t *children = c->children;
    const int64_t *first_node = c->first_node, *first_layer = c->first_layer;
    *c->effort +=
        c->scenarios * (first_node[first_layer[to + 1]] - first_node[first_layer[from + 1]]);
    for (int64_t s = 0; s < c->scenarios; s++) {
        Lanes *work = c->work + s * c->nodes;
        for (int64_t layer = c->first_layer[from + 1]; layer < c->first_layer[to + 1]; layer++) {
            const double *factors = c->factors + (layer * c->scenarios + s) * 3;
            const double fails = factors[0], works = factors[1], more = factors[2];
            for (int64_t n = c->first_node[layer], end = c->first_node[layer + 1]; n < end; n++) {
                const Lanes failed = work[children[2 * n]], working = work[children[2 * n + 1]];
                work[n] = fails * failed + works * working + more * positive_part(failed - working);
            }
        }
    }
}

/* An upper bound on what the differences in `work` at cut t add to a criterion. `in_the_middle`
 * gets what they add if every undecided probability lies halfway between its ends. */
INLINE Lanes at_most(const FlatCuts *c, int64_t t, int64_t criterion, Lanes *in_the_middle) {
    const int64_t width = width_of(c, t), row = row_of(c, t, c->criteria, criterion);
    const int32_t *cut = c->cut + c->first_entry[t];
    Lanes least = {0}, more = {0}, middle = {0};
    *c->effort += c->scenarios * width;
    for (int64_t s = 0, at = row; s < c->scenarios; s++)
        for (int64_t i = 0; i < width; i++, at++) {
            const Lanes difference = c->work[s * c->nodes + cut[i]];
            least += c->least[at] * difference;
            more += c->spread[at] * positive_part(difference);
            middle += c->middle[at] * difference;
        }
    *in_the_middle = middle;
    return least + more;
}

/* Fill `least` and `spread` of a cut from those of a higher cut, for the entries from `start` to
 * `stop` of its (scenarios, nodes). Both are even: the lanes carry +1 and -1 for two nodes. */
EXPORT layered_reach(const FlatCuts *cuts, int64_t cut, int64_t higher, int64_t start,
                     int64_t stop) {
    const int64_t width = width_of(cuts, cut);
    const int32_t *nodes = cuts->cut + cuts->first_entry[cut];
    for (int64_t entry = start; entry < stop; entry += 2) {
        for (int64_t s = 0; s < cuts->scenarios; s++)
            for (int64_t i = 0; i < width; i++) cuts->work[s * cuts->nodes + nodes[i]] = (Lanes){0};
        Lanes *work = cuts->work + entry / width * cuts->nodes;
        const int32_t *two = nodes + entry % width;
        if (two[0]) work[two[0]] = (Lanes){1, -1, 0, 0};
        if (two[1]) work[two[1]] = (Lanes){0, 0, 1, -1};
        carry_up(cuts, cut, higher);
        for (int64_t criterion = 0; criterion < cuts->criteria; criterion++) {
            const int64_t at = row_of(cuts, cut, cuts->criteria, criterion) + entry;
            Lanes unused, most = at_most(cuts, higher, criterion, &unused);
            for (int j = 0; j < 2; j++) {
                cuts->least[at + j] = -most[2 * j + 1];
                cuts->spread[at + j] = most[2 * j] + most[2 * j + 1];
            }
        }
    }
    return 0;
}

/* ---- Whether a rival is no worse than a state, however the two are completed */

/* The criteria on which a rival is tested: `count` viewpoints of `span` criteria each, starting at
 * the criterion `first`. The rival passes if it loses at most 1 + slack times as much. */
typedef struct { int64_t first, count, span; double slack; } Test;

/* Bound by how much a rival can lose more than a state, taking each node's reach at its worse
 * end. Returns the first viewpoint's excess that is above 0 or, if the rival passes, the least
 * excess. After a failure, `doubt` is the excess relative to the rival's usual lead: a small one
 * is a near miss. */
INLINE double quick_excess(const FlatCuts *c, int64_t t, Test test, const double *rival,
                           const double *state, double *doubt) {
    const int64_t size = c->scenarios * width_of(c, t);
    int64_t at = row_of(c, t, c->criteria, test.first);
    double least = 0;
    for (int64_t viewpoint = 0; viewpoint < test.count; viewpoint++) {
        double excess = 0, lead = 1e-300;
        *c->effort += 20 + test.span * size / 2;
        for (int64_t part = 0; part < test.span; part++) {
            Lanes most = {0}, middle = {0};
            for (int64_t i = 0; i < size; i += LANES, at += LANES) {
                const Lanes difference =
                    *(const Lanes *)(rival + i) - *(const Lanes *)(state + i) * (1 + test.slack);
                most += *(const Lanes *)(c->least + at) * difference +
                        *(const Lanes *)(c->spread + at) * positive_part(difference);
                middle += *(const Lanes *)(c->middle + at) * difference;
            }
            const double one = sum_of(most), usual = sum_of(middle);
            excess += part && one < 0 ? 0 : one;
            lead -= part && usual < 0 ? 0 : usual;
        }
        if (excess > 0) return *doubt = lead > 0 ? excess / lead : 1e300, excess;
        if (excess < least) least = excess;
    }
    return least;
}

/* Make LANES tests at once with a tighter bound, each of a rival at its own slack: carry their
 * differences from the state up the diagram, and bound them at ever higher cuts. This ends when one
 * of the first `enough` lanes has passed, or no more can pass. Returns the first lane that has
 * passed and writes its least excess, or returns -1. */
INLINE int thorough_test(const FlatCuts *c, int64_t t, Test test, const double *rivals[LANES],
                         Lanes slacks, int enough, const double *state, double *least_excess) {
    const int64_t width = width_of(c, t), top = c->steps - 1;
    const int32_t *cut = c->cut + c->first_entry[t];
    for (int64_t s = 0, at = 0; s < c->scenarios; s++)
        for (int64_t i = 0; i < width; i++, at++)
            c->work[s * c->nodes + cut[i]] =
                (Lanes){rivals[0][at], rivals[1][at], rivals[2][at], rivals[3][at]} -
                state[at] * (1 + slacks);
    Flags hopeful = {-1, -1, -1, -1};
    int first = LANES;
    for (int64_t stride = 2 + test.count * test.span / 2; t < top && any_of(hopeful); stride *= 2) {
        const int64_t to = t + stride < top ? t + stride : top;
        carry_up(c, t, to);
        t = to;
        Flags passed = hopeful;
        Lanes least = {0};
        for (int64_t view = 0, criterion = test.first; view < test.count; view++) {
            Lanes usual, more, excess = at_most(c, t, criterion++, &usual);
            for (int64_t part = 1; part < test.span; part++) {
                excess += positive_part(at_most(c, t, criterion++, &more));
                usual += positive_part(more);
            }
            passed &= excess <= 0, hopeful &= usual <= 0;
            least -= positive_part(least - excess);
            if (!any_of(passed | hopeful)) break;
        }
        for (int lane = 0; lane < first; lane++)
            if (passed[lane]) first = lane, *least_excess = least[lane];
        if (first < enough) break;
        hopeful &= (Flags){0, 1, 2, 3} < first;
    }
    return first < LANES ? first : -1;
}

/* Whether the rival meets each limit whenever the state does. */
INLINE int meets_limits(const FlatCuts *c, int64_t t, double rounding, const double *rival,
                        const double *state) {
    const int64_t size = c->scenarios * width_of(c, t);
    const double *rivals[LANES] = {rival, rival, rival, rival};
    for (int64_t criterion = c->viewpoints * c->span; criterion < c->criteria; criterion++) {
        const Test test = {criterion, 1, 1, rounding};
        const double *unfortified = c->unfortified + row_of(c, t, c->criteria, criterion);
        double unused;
        if (dot(rival, unfortified, size) > c->allowed[criterion] &&
            quick_excess(c, t, test, rival, state, &unused) > 0 &&
            thorough_test(c, t, test, rivals, (Lanes){0} + rounding, LANES, state, &unused) < 0)
            return 0;
    }
    return 1;
}

/* ---- Finding such a rival among the states kept */

/* Flag the states of a block that have no key above the query's. */
INLINE KeyFlags within(const float *block, const float *query, int64_t keys) {
    KeyFlags open = ~(KeyFlags){0};
    for (int64_t key = 0; key < keys; key++) {
        open &= *(const Keys *)(block + key * BLOCK) <= query[key];
        if (key % 4 == 3 && !any_of((Flags)open)) break;
    }
    return open;
}

/* Find one of the first `count` kept states, in the latest group, that is no worse than `state`.
 * Returns its row and writes its least excess, or returns -1.
 *
 * Keys are losses under some completions, so they rule out nearly every state that will not do.
 * The rest get the quick test, and those that only just miss it get the thorough one. */
INLINE int64_t find_rival(const FlatCuts *c, int64_t t, const KeptStates *k, int64_t count,
                          const double *state, double slack, double rounding, double *excess) {
    const int64_t size = c->scenarios * width_of(c, t), keys = c->keys + k->usages;
    const int64_t first = k->counts->group_start;
    if (count == first) return -1;
    float *query = k->query + keys;
    for (int64_t key = 0; key < keys; key++) {
        const float most = key < c->keys ? k->values[key] * (1 + slack + 1e-14) : 0;
        query[key] = most > k->query[key] ? most : k->query[key];
    }
    const Test test = {0, c->viewpoints, c->span, slack};
    const double *rivals[LANES] = {0};
    double doubts[LANES] = {1e300, 1e300, 1e300, 1e300};
    int tried = 0;
    for (int64_t rack = (count - 1) / RACK; rack >= first / RACK; rack--) {
        const KeyFlags shelves = within(k->shelves + rack * keys * BLOCK, query, keys);
        *c->effort += 3;
        if (!any_of((Flags)shelves)) continue;
        for (int64_t shelf = BLOCK - 1; shelf >= 0; shelf--) {
            const int64_t start = (rack * BLOCK + shelf) * SHELF;
            for (int64_t block = start + SHELF - 1; shelves[shelf] && block >= start; block--) {
                if (block * BLOCK >= count) continue;
                const KeyFlags open = within(k->blocks + block * keys * BLOCK, query, keys);
                *c->effort += 4;
                if (!any_of((Flags)open)) continue;
                for (int64_t lane = BLOCK - 1; lane >= 0; lane--) {
                    const int64_t row = block * BLOCK + lane;
                    if (!open[lane] || row >= count || row < first) continue;
                    const double *rival = k->states + row * size;
                    double doubt = 1e300;
                    *excess = quick_excess(c, t, test, rival, state, &doubt);
                    if (*excess <= 0 && meets_limits(c, t, rounding, rival, state)) return row;
                    int worst = 0;
                    for (int other = 1; other < LANES; other++)
                        if (doubts[other] > doubts[worst]) worst = other;
                    if (doubt < doubts[worst]) doubts[worst] = doubt, rivals[worst] = rival;
                    if (++tried == MOST_TRIED) goto thorough;
                }
            }
        }
    }
thorough:
    if (!rivals[0]) return -1;
    for (int lane = 1; lane < LANES; lane++)
        if (!rivals[lane]) rivals[lane] = rivals[0];
    const int lane = thorough_test(c, t, test, rivals, (Lanes){0} + slack, LANES, state, excess);
    if (lane < 0 || !meets_limits(c, t, rounding, rivals[lane], state)) return -1;
    return (rivals[lane] - k->states) / size;
}

/* Compute the keys of the candidate `at`, whose state is given, into `values` and `query`. */
INLINE void read_keys(const FlatCuts *c, int64_t t, const KeptStates *k, int64_t at,
                      const double *state) {
    const int64_t size = c->scenarios * width_of(c, t);
    const double *probes = c->probes + row_of(c, t, c->keys, 0);
    int64_t key = 0;
    /* This is `dot` for LANES keys at a time, whose sums the processor can work on side by side. */
    for (; key + LANES <= c->keys; key += LANES) {
        Lanes totals[LANES] = {0};
        for (int64_t i = 0; i < size; i += LANES)
            for (int one = 0; one < LANES; one++)
                totals[one] +=
                    *(const Lanes *)(state + i) * *(const Lanes *)(probes + (key + one) * size + i);
        for (int one = 0; one < LANES; one++) k->values[key + one] = sum_of(totals[one]);
    }
    for (; key < c->keys; key++) k->values[key] = dot(state, probes + key * size, size);
    for (key = 0; key < c->keys; key++) {
        const float own = k->values[key];
        k->query[key] = own > k->floor[key] ? own : k->floor[key];
    }
    memcpy(k->query + c->keys, k->usage + at * k->usages, k->usages * sizeof(float));
}

/* Keep the candidate whose state and keys have just been computed, and add it to the index. */
INLINE void keep(const FlatCuts *c, const KeptStates *k, int64_t at) {
    const int64_t keys = c->keys + k->usages, row = k->counts->kept++;
    const int64_t shelf = row / (BLOCK * SHELF);
    float *block = k->blocks + row / BLOCK * keys * BLOCK + row % BLOCK;
    float *least = k->shelves + shelf / BLOCK * keys * BLOCK + shelf % BLOCK;
    for (int64_t key = 0; key < keys; key++) {
        block[key * BLOCK] = k->query[key];
        if (k->query[key] < least[key * BLOCK]) least[key * BLOCK] = k->query[key];
    }
    k->kept[row] = at;
}

/* Let a kept state stand for a dropped one as well, and widen its gap as far as that requires. The
 * dropped `state` has this `gap`, its keys have just been computed, and the rival is known to pass
 * at this `slack`. It mostly passes at less, so a few smaller slacks are tested. */
INLINE void absorb(const FlatCuts *c, int64_t t, const KeptStates *k, int64_t rival,
                   const double *state, double gap, double slack, double rounding) {
    /* Up to this slack, the rival's gap is wide enough already. */
    double least = (1 + k->gaps[rival]) / (1 + gap) - 1, unused;
    if (least >= slack) return;
    /* No test can pass at less than the excess of a key. The keys of limits do not count. */
    const int64_t probes = c->keys - (c->criteria - c->viewpoints * c->span);
    const float *keys = k->blocks + rival / BLOCK * (c->keys + k->usages) * BLOCK + rival % BLOCK;
    Lanes shares = {0, 0.25, 0.5, 0.75};
    for (int64_t key = 0; key < probes; key++)
        if (k->values[key] > 0 && keys[key * BLOCK] > k->values[key] * (1 + least))
            least = keys[key * BLOCK] / k->values[key] - 1, shares[0] = 0.1;
    if (least < slack) {
        const Lanes slacks = least + shares * (slack - least);
        const Test test = {0, c->viewpoints, c->span, slacks[0] + rounding};
        const double *one = k->states + rival * c->scenarios * width_of(c, t);
        const double *rivals[LANES] = {one, one, one, one};
        int lane = 0;
        if (quick_excess(c, t, test, one, state, &unused) > 0)
            lane = thorough_test(c, t, test, rivals, slacks + rounding, 1, state, &unused);
        if (lane >= 0) slack = slacks[lane];
    }
    const double needed = (1 + gap) * (1 + slack) - 1;
    if (needed > k->gaps[rival]) k->gaps[rival] = needed;
}

/* Go on through the candidates for a while. Drop each one that a kept state can stand for with a
 * gap of at most `widest`, and keep the others. A state that is cheaper by the assumed sum may be
 * worse by a further `share`. If `widest` is 0, a candidate that is dropped for a state of equal
 * cost is noted as a possible tie. Returns 0 if there is no room for another state, or else 1. */
EXPORT layered_prune(const FlatCuts *cuts, int64_t cut, const CandidateStates *candidates,
                     const KeptStates *kept, double widest, double share, double rounding) {
    const int64_t size = cuts->scenarios * width_of(cuts, cut);
    KeptCounts *counts = kept->counts;
    for (*cuts->effort = 0; counts->next < kept->candidates && *cuts->effort < EFFORT_PER_CALL;) {
        if (counts->kept == kept->room) return 0;
        const int64_t at = counts->next++;
        if (at && kept->group[at] != kept->group[at - 1])
            counts->group_start = counts->cheaper_end = counts->kept;
        double *state = kept->states + counts->kept * size, excess, loss = 0;
        extend(cuts, cut, candidates, at, state);
        read_keys(cuts, cut, kept, at, state);
        *cuts->effort += 300 + size * (4 + cuts->keys / 4);
        while (counts->cheaper_end < counts->kept &&
               kept->cost[kept->kept[counts->cheaper_end]] < kept->cheaper[kept->cost[at]])
            counts->cheaper_end++;
        const double gap = candidates->gaps[candidates->parent[at]];
        const double slack = (1 + widest) / (1 + gap) - 1;
        /* First try the states that save the assumed sum, and then all of them. */
        int64_t rival = -1;
        for (int cheap = 1; cheap >= 0 && rival < 0; cheap--) {
            const int64_t count = cheap ? counts->cheaper_end : counts->kept;
            const double epsilon = slack + rounding + (cheap ? share : 0);
            rival = find_rival(cuts, cut, kept, count, state, epsilon, rounding, &excess);
        }
        if (rival < 0) {
            kept->gaps[counts->kept] = gap;
            keep(cuts, kept, at);
        } else if (widest) {
            absorb(cuts, cut, kept, rival, state, gap, slack, rounding);
        } else if (kept->cost[kept->kept[rival]] == kept->cost[at]) {
            for (int64_t criterion = 0; criterion < cuts->viewpoints * cuts->span; criterion++) {
                const int64_t row = row_of(cuts, cut, cuts->criteria, criterion);
                loss += dot(state, cuts->unfortified + row, size);
            }
            if (excess >= -CLEARLY * loss) kept->tied_with[at] = rival;
        }
    }
    return 1;
}
