/* Sparse multilinear polynomials: their values, planes that lie below them over a box, and the
 * terms that count in a state. */
#include "common.h"

/* Term t is the product of the probabilities of its members, times a coefficient for each of its
 * columns. Its members run from `first_member[t]` to `first_member[t + 1]`, in rising order, and
 * its columns and coefficients likewise from `first_entry[t]`. */
typedef struct {
    int64_t terms, components, columns;
    const int64_t *first_member;
    const int32_t *member;
    const int64_t *first_entry;
    const int32_t *column;
    const double *coefficient;
} FlatTerms;

/* Add the polynomial at each of the (rows, components) probabilities to (rows, columns) values. */
EXPORT polynomial_values(const FlatTerms *terms, int64_t rows, const double *probability,
                         double *values) {
    const FlatTerms f = *terms;
    for (int64_t row = 0; row < rows; row++, probability += f.components, values += f.columns)
        for (int64_t term = 0; term < f.terms; term++) {
            double product = 1;
            for (int64_t at = f.first_member[term]; at < f.first_member[term + 1]; at++)
                product *= probability[f.member[at]];
            for (int64_t at = f.first_entry[term]; at < f.first_entry[term + 1]; at++)
                values[f.column[at]] += f.coefficient[at] * product;
        }
    return 0;
}

/* Write the slopes of a plane that lies above a product over the box, and return its level.
 *
 * The plane passes through the corners that are reached by lowering the members one by one, in
 * their order. It is a face of the product's concave envelope. */
INLINE double plane_above(const int32_t *member, int64_t size, const double *high,
                          const double *low, double *slope) {
    double before = 1, after = 1, level = 1;
    for (int64_t at = 0; at < size; at++) {
        slope[at] = before;
        before *= low[member[at]];
        level *= high[member[at]];
    }
    for (int64_t at = size - 1; at >= 0; at--) {
        slope[at] *= after;
        after *= high[member[at]];
    }
    return level;
}

/* Write the slopes of a plane that lies below a product over the box, and return its level.
 *
 * The plane touches the product at the corner where just the `lowered` members are low. Raising
 * one of those adds at least what it adds at that corner. Lowering any other takes off at most
 * what it takes off where all are high. */
INLINE double plane_below(const int32_t *member, int64_t size, const double *high,
                          const double *low, const uint8_t *lowered, double *slope) {
    double all_high = 1, corner = 1;
    for (int64_t at = 0; at < size; at++) {
        const int32_t one = member[at];
        slope[at] = lowered[one] ? corner : all_high;
        corner *= lowered[one] ? low[one] : high[one];
        all_high *= high[one];
    }
    double level = corner;
    all_high = corner = 1;
    for (int64_t at = size - 1; at >= 0; at--) {
        const int32_t one = member[at];
        slope[at] *= lowered[one] ? corner : all_high;
        if (lowered[one]) level += slope[at] * (high[one] - low[one]);
        corner *= lowered[one] ? low[one] : high[one];
        all_high *= high[one];
    }
    return level;
}

/* For each row's box from `low` to `high`, add a plane below the polynomial to the (rows, columns)
 * `levels` and the (rows, columns, components) `slopes`. A level is the plane's value at `high`.
 * The scratch holds two numbers for each component. */
EXPORT polynomial_planes(const FlatTerms *terms, int64_t rows, const double *high,
                         const double *low, const uint8_t *lowered, double *scratch,
                         double *levels, double *slopes) {
    const FlatTerms f = *terms;
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t term = 0; term < f.terms; term++) {
            const int32_t *member = f.member + f.first_member[term];
            const int64_t size = f.first_member[term + 1] - f.first_member[term];
            /* A positive coefficient needs the plane below the product, and a negative the other. */
            double level[2] = {0, 0};
            int known[2] = {0, 0};
            for (int64_t entry = f.first_entry[term]; entry < f.first_entry[term + 1]; entry++) {
                const double coefficient = f.coefficient[entry];
                const int negative = coefficient < 0;
                double *slope = scratch + negative * size;
                if (!known[negative])
                    level[negative] = negative ? plane_above(member, size, high, low, slope)
                                               : plane_below(member, size, high, low, lowered, slope);
                known[negative] = 1;
                levels[f.column[entry]] += coefficient * level[negative];
                double *total = slopes + f.column[entry] * f.components;
                for (int64_t at = 0; at < size; at++) total[member[at]] += coefficient * slope[at];
            }
        }
        high += f.components, low += f.components, lowered += f.components;
        levels += f.columns, slopes += f.columns * f.components;
    }
    return 0;
}

/* A prefix tree of outages, which are sets of components. Node 0 is the root. The children of a
 * node run from `first_child[node]` to `first_child[node + 1]`, and each adds its `component` to
 * the set. `outage` is the number of the outage that ends at a node, or -1. `child_of_root` has the
 * root's child for each component, or 0 for none. */
typedef struct {
    const int64_t *first_child, *component, *outage, *child_of_root;
} PrefixTree;

/* List in `found` the outages whose components have all failed, for one state after another.
 *
 * A state's failed components run from `first_failed[state]` to `first_failed[state + 1]`, and
 * `counts` gets the length of its list. Stop once `enough` outages are listed, and return the
 * number of states done. So `found` needs room for `enough` and for every outage once more.
 * `is_failed` has a 0 for each component, and `queue` has room for every node and one more. */
EXPORT outages_within(const PrefixTree *prefix_tree, int64_t states, const int64_t *first_failed,
                      const int32_t *failed, uint8_t *is_failed, int64_t *queue, int64_t enough,
                      int32_t *found, int64_t *counts) {
    const PrefixTree tree = *prefix_tree;
    int64_t state = 0, listed = 0;
    for (; state < states && listed < enough; state++) {
        int64_t queued = 1, before = listed;
        queue[0] = 0;
        /* The root may have a child for every component, so its children are looked up. */
        for (int64_t at = first_failed[state]; at < first_failed[state + 1]; at++) {
            int64_t child = tree.child_of_root[failed[at]];
            if (child && !is_failed[failed[at]]) queue[queued++] = child;
            is_failed[failed[at]] = 1;
        }
        /* Every child is written to the queue, but stays only if its component has failed. */
        for (int64_t next = 1; next < queued; next++) {
            int64_t node = queue[next], end = tree.first_child[node + 1];
            for (int64_t child = tree.first_child[node]; child < end; child++) {
                queue[queued] = child;
                queued += is_failed[tree.component[child]];
            }
        }
        for (int64_t at = 0; at < queued; at++)
            if (tree.outage[queue[at]] >= 0) found[listed++] = (int32_t)tree.outage[queue[at]];
        counts[state] = listed - before;
        for (int64_t at = first_failed[state]; at < first_failed[state + 1]; at++)
            is_failed[failed[at]] = 0;
    }
    return state;
}
