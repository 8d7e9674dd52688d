/* Thinning a list of portfolios by greedy set cover.
 *
 * Each portfolio is a row. One row covers another if it costs no more, and loses at most
 * 1 + tolerance times as much for all weights.
 */
#include "common.h"

typedef struct {
    int64_t rows, viewpoints, span;
    const double *performance; /* (rows, viewpoints, span), with the least overall loss first */
    const int64_t *cost;
    int64_t uncovered; /* the number of rows that no picked row covers */
    int64_t *left;     /* those rows, cheapest first */
    int64_t picks;     /* the number of rows picked */
    int64_t *picked;
    double *loosest;   /* (viewpoints): scratch for the least losses among the rows tried */
} GreedyCover;

/* In choosing a row to stand for others, only this many of the best are tried. */
enum { MOST_TRIED = 16 };

/* A call returns after it has looked at about this many rows. */
static const int64_t ROWS_PER_CALL = PER_CALL(10000000);

/* Whether a row loses at most `factor` times as much as another, as `no_worse` in dominance.py. */
INLINE int comes_within(const GreedyCover *c, int64_t row, int64_t other, double factor) {
    if (row == other) return 1; /* The loops rely on this, even if a loss is rounded below 0. */
    const double *ours = c->performance + row * c->viewpoints * c->span;
    const double *theirs = c->performance + other * c->viewpoints * c->span;
    for (int64_t view = 0; view < c->viewpoints; view++, ours += c->span, theirs += c->span) {
        double raised = 0;
        for (int64_t part = 1; part < c->span; part++)
            if (ours[part] > theirs[part] * factor) raised += ours[part] - theirs[part] * factor;
        if (ours[0] - theirs[0] * factor + raised > 0) return 0;
    }
    return 1;
}

/* Whether any of the rows tried may come within `factor` of this one. Most rows fail this test. */
INLINE int within_reach(const GreedyCover *c, int64_t row, double factor) {
    for (int64_t view = 0; view < c->viewpoints; view++)
        if (c->loosest[view] > c->performance[(row * c->viewpoints + view) * c->span] * factor)
            return 0;
    return 1;
}

/* Of the best few rows that cover the cheapest one left, return that which covers the most. There
 * is at least one, since a row covers itself. */
INLINE int64_t best_cover(const GreedyCover *c, double factor) {
    const int64_t cheapest = c->left[0];
    int64_t tried[MOST_TRIED], covered[MOST_TRIED] = {0}, count = 0, best = 0;
    for (int64_t row = 0; row < c->rows && count < MOST_TRIED; row++) {
        if (c->cost[row] > c->cost[cheapest] || !comes_within(c, row, cheapest, factor)) continue;
        for (int64_t view = 0; view < c->viewpoints; view++) {
            const double loss = c->performance[(row * c->viewpoints + view) * c->span];
            if (!count || loss < c->loosest[view]) c->loosest[view] = loss;
        }
        tried[count++] = row;
    }
    for (int64_t at = 0; count > 1 && at < c->uncovered; at++)
        if (within_reach(c, c->left[at], factor))
            for (int64_t one = 0; one < count; one++)
                covered[one] += comes_within(c, tried[one], c->left[at], factor);
    for (int64_t one = 1; one < count; one++)
        if (covered[one] > covered[best]) best = one;
    return tried[best];
}

/* Pick rows for a while, and take those that they cover out of `left`. */
EXPORT cover_greedily(GreedyCover *cover, double tolerance) {
    for (int64_t seen = 0; cover->uncovered && seen < ROWS_PER_CALL; seen += cover->rows) {
        const int64_t row = cover->picked[cover->picks++] = best_cover(cover, 1 + tolerance);
        int64_t still = 0;
        for (int64_t at = 0; at < cover->uncovered; at++)
            if (!comes_within(cover, row, cover->left[at], 1 + tolerance))
                cover->left[still++] = cover->left[at];
        cover->uncovered = still;
    }
    return 0;
}
