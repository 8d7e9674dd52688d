/* Deciding which portfolios dominate others over a box of probabilities. box.h has the bounds. */
#include "box.h"

enum { FEW_FIXED = 4 }; /* after a round that fixes more ranges, another is better than a split */
enum { MOST_PASSES = 500 }; /* a scan leaves a claim open after this many passes over its pairs */
enum { MOST_TRIED = 4 }; /* a scan that need not be exact gives up after so many unrefuted rivals */
enum { EFFORT_AT_ONCE = PER_CALL(20000000) }; /* about the number of nodes that one call visits */

/* ---- Branch and bound over the box, for one claim */

/* Handle a claim whose portfolios tie at the worst corner, where no bound will be tight enough.
 * Returns a layer on which the tie depends, to be split. If there is none and they tie at a
 * random point too, they tie everywhere, and the claim is PROVED. Failing both, it returns
 * `otherwise`. */
INLINE int64_t what_the_tie_needs(const PairedDiagram *b, Claim claim, int64_t viewpoint,
                                  int64_t otherwise) {
    double *moved = b->corners + b->layers;
    for (int64_t layer = 0; layer < b->layers; layer++) {
        const double low = claim.low[layer], high = claim.high[layer];
        if (low == high) continue;
        if (points_of(b, claim, layer) > 2) return layer;
        moved[layer] = b->corners[layer] == low ? high : low;
        evaluate(b, claim);
        moved[layer] = b->corners[layer];
        const Outcome found = outcome(b, claim, viewpoint);
        if (found.apart[1] > NOISE * found.loss[1]) return layer;
    }
    uint64_t chance = 1;
    for (int64_t at = 0; at < 2 * b->layers; at++) {
        /* Where the curve has levelled off, the point would not be arbitrary. */
        const Curve curve = claim.one[at % b->layers * b->scenarios];
        const double low = claim.low[at % b->layers];
        const double level = lesser(curve.ceiling, 1 / curve.factor);
        const double high = lesser(claim.high[at % b->layers], level > low ? level : 1);
        /* A linear congruential generator, whose top 53 bits give a number between 0 and 1. */
        chance = chance * 6364136223846793005u + 1442695040888963407u;
        b->corners[at] = low + (high - low) * (chance >> 11) * 0x1p-53;
    }
    evaluate(b, claim);
    const Outcome found = outcome(b, claim, viewpoint);
    const int tied =
        found.apart[0] <= NOISE * found.loss[0] && found.apart[1] <= NOISE * found.loss[1];
    return tied ? PROVED : otherwise;
}

/* Make a claim's whole box the part to be explored. */
INLINE void start_exploring(const PairedDiagram *b, Claim claim) {
    memcpy(b->part, claim.low, b->layers * sizeof(double));
    memcpy(b->part + b->layers, claim.high, b->layers * sizeof(double));
    *b->trail_length = 0;
}

/* Split a layer's range at a kink, or else into its two ends. The half that holds the latest corner
 * is explored first, as it is the likelier to refute the claim. */
INLINE void split(const PairedDiagram *b, Claim claim, int64_t layer) {
    const double low = claim.low[layer], high = claim.high[layer];
    const int has_kink = points_of(b, claim, layer) > 2;
    const Undo halves[] = {{low, has_kink ? b->points[2] : low, layer, 1},
                           {has_kink ? b->points[2] : high, high, layer, 1}};
    const int first = b->corners[layer] > halves[0].high;
    set_range(b, layer, halves[first].low, halves[first].high);
    b->trail[(*b->trail_length)++] = halves[!first];
}

/* Go back to the latest half that is pending. Returns 0 if there is none. */
INLINE int back_up(const PairedDiagram *b) {
    while (*b->trail_length) {
        const Undo undo = b->trail[--*b->trail_length];
        b->part[undo.layer] = undo.low, b->part[b->layers + undo.layer] = undo.high;
        if (undo.is_pending) return 1;
    }
    return 0;
}

/* The aim and the state of a search through the box. It proves or refutes the claim, unless it
 * `maximises`: then it finds the greatest excess, to `within` that share of the loss. */
typedef struct {
    int64_t maximises;
    double within;
    double reached; /* the greatest excess at any corner so far */
    double most;    /* a bound on the excess in the parts that are done */
} Exploration;

/* Explore the box of a traced claim from one viewpoint, depth first. Returns REFUTED, or PROVED
 * when all parts are done. Past the effort `pause_at` it returns OPEN, and can be resumed. */
INLINE int64_t explore(const PairedDiagram *b, Claim claim, int64_t viewpoint, Exploration *search,
                       int64_t pause_at) {
    claim.low = b->part, claim.high = b->part + b->layers;
    while (*b->effort <= pause_at) {
        bound(b, claim);
        double most = bound_from(b, viewpoint), enough = search->maximises ? search->reached : 0;
        if (most > enough) {
            const Narrowed found = narrow(b, claim, viewpoint);
            const Outcome corner = found.corner;
            search->reached = greater(search->reached, corner.excess[0]);
            if (search->maximises)
                enough = search->reached + search->within * (corner.loss[0] + corner.apart[0]);
            else if (search->reached > 0)
                return REFUTED;
            most = lesser(found.most, enough);
            int64_t layer = found.most > enough ? found.disputed : PROVED;
            if (layer >= 0 && found.fixed > FEW_FIXED) continue;
            if (layer >= 0 && !search->maximises && corner.apart[0] <= NOISE * corner.loss[0])
                layer = what_the_tie_needs(b, claim, viewpoint, layer);
            if (layer >= 0) {
                split(b, claim, layer);
                continue;
            }
        }
        search->most = greater(search->most, most);
        if (!back_up(b)) return PROVED;
    }
    return OPEN;
}

/* Claims about pairs of portfolios, each of which is explored from every viewpoint in turn. */
typedef struct {
    int64_t count, maximises;
    const Curve *curves;  /* (portfolios, layers, scenarios) */
    const int64_t *pairs; /* (count, 2): one portfolio and the other */
    const double *low, *high;
    double *reached;      /* (count): the greatest excess at any corner so far */
    int64_t *progress;    /* the explorations that are done, and whether the next one has begun */
} ClaimBatch;

/* Raise each pair's `reached`: to its greatest excess if the batch `maximises`, and otherwise above
 * 0 if its claim is false. Losses that differ by the share `within` count as equal. Returns 0 if it
 * must be called again to go on. */
EXPORT box_explore(const PairedDiagram *diagram, const ClaimBatch *batch, double within) {
    const int64_t size = diagram->layers * diagram->scenarios;
    const int64_t pause_at = *diagram->effort + EFFORT_AT_ONCE;
    int64_t *done = batch->progress, *has_begun = batch->progress + 1;
    for (; *done < batch->count * diagram->viewpoints; ++*done) {
        const int64_t at = *done / diagram->viewpoints, viewpoint = *done % diagram->viewpoints;
        if (!batch->maximises && batch->reached[at] > 0) continue;
        const Claim claim = {batch->curves + batch->pairs[2 * at] * size,
                             batch->curves + batch->pairs[2 * at + 1] * size, batch->low,
                             batch->high, batch->maximises ? 0 : within};
        if (!viewpoint) trace(diagram, claim);
        if (!*has_begun) start_exploring(diagram, claim);
        Exploration search = {batch->maximises, within, batch->reached[at]};
        *has_begun = explore(diagram, claim, viewpoint, &search, pause_at) == OPEN;
        batch->reached[at] = search.reached;
        if (*has_begun) return 0;
    }
    return 1;
}

/* ---- Looking for a rival that dominates a portfolio */

/* The keys of some portfolios: their losses at sample corners of the box. */
typedef struct {
    int64_t count, samples, mixes;
    const Curve *curves;   /* (count, layers, scenarios) */
    const double *corners; /* (samples, layers); their number is even */
    const double *mix;     /* (samples, mixes, scenarios, roots): the weights of each key */
    double *key;           /* (count, samples, mixes) */
} SampledLosses;

/* Write the keys of the portfolios from `start` on, two portfolios and two corners at a time.
 * Returns the portfolio at which to go on. */
EXPORT box_keys(const PairedDiagram *b, const SampledLosses *keys, int64_t start) {
    const int64_t size = b->layers * b->scenarios, pause_at = *b->effort + EFFORT_AT_ONCE;
    int64_t one = start;
    for (; one < keys->count && *b->effort <= pause_at; one += 2) {
        const int64_t other = smaller(one + 1, keys->count - 1);
        const Claim claim = {keys->curves + one * size, keys->curves + other * size};
        for (int64_t sample = 0; sample < keys->samples; sample++) {
            const int64_t lane = sample % 2 * 2;
            if (!lane) {
                const double *corners = keys->corners + sample * b->layers;
                memcpy(b->corners, corners, 2 * b->layers * sizeof(double));
                evaluate(b, claim);
            }
            for (int64_t m = 0; m < keys->mixes; m++) {
                const int64_t at = (sample * keys->mixes + m) * b->scenarios * b->roots;
                const Lanes loss = mixed_loss(b, keys->mix + at);
                keys->key[(one * keys->samples + sample) * keys->mixes + m] = loss[lane];
                keys->key[(other * keys->samples + sample) * keys->mixes + m] = loss[lane + 1];
            }
        }
    }
    return one;
}

/* A search, for each of many portfolios, for a rival that dominates it. */
typedef struct {
    /* A rival may exceed none of the keys. The first `loss_keys` are losses, and get the slack. */
    int64_t keys, loss_keys, exact, drops, step;
    const Curve *curves;
    const double *key, *low, *high;
    const double *least_for_limits; /* the upper ends, except where the actions are undecided */
    const int64_t *cost;        /* ranks; a rival of equal cost must be strictly better */
    const int64_t *family;      /* portfolios of one family are not compared */
    const uint8_t *safe;        /* it meets the limits as it stands */
    uint8_t *alive;
    int64_t *cursor;            /* for each portfolio the next rival, which moves by `step` */
    const int64_t *stop;
    int64_t *rival, *verdict;
} RivalScan;

/* Take one step of gradient ascent: move each value of both corners to the end of its range that
 * raises the excess from a viewpoint, going by the slopes at the evaluated corners. */
INLINE void climb(const PairedDiagram *b, Claim claim, int64_t viewpoint) {
    memset(b->flow, 0, b->scenarios * b->nodes * sizeof(Lanes));
    const double *mix = b->mix + viewpoint * b->span * b->scenarios * b->roots;
    for (int64_t at = 0; at < b->span * b->scenarios * b->roots; at++)
        b->flow[at / b->roots % b->scenarios * b->nodes + b->root[at % b->roots]] += mix[at];
    for (int64_t layer = b->layers - 1; layer >= 0; layer--) {
        const double low = claim.low[layer], high = claim.high[layer];
        Lanes rise = {0};
        for (int64_t s = 0; s < b->scenarios; s++) {
            const Lanes *loss = b->losses + s * b->nodes;
            Lanes *flow = b->flow + s * b->nodes, works, importance = {0};
            const Lanes fails = chances(b, claim, layer, s, &works);
            for (int64_t n = b->first_node[layer]; n < b->first_node[layer + 1]; n++) {
                const int32_t failed = b->children[2 * n], working = b->children[2 * n + 1];
                importance += flow[n] * (loss[failed] - loss[working]);
                flow[failed] += fails * flow[n], flow[working] += works * flow[n];
            }
            const int64_t at = layer * b->scenarios + s;
            const double one = probability(claim.one[at], high) - probability(claim.one[at], low);
            const double other =
                probability(claim.other[at], high) - probability(claim.other[at], low);
            rise += importance * (Lanes){one, other, one, other};
        }
        b->corners[layer] = rise[0] > rise[1] ? high : low;
        b->corners[b->layers + layer] = rise[2] > rise[3] ? high : low;
    }
}

/* Look for a quick counterexample. Try the corners at which the portfolios' differences count
 * most against the first, and then the corners uphill from there. Returns whether one refutes
 * the claim. If not, `loss` gets the second portfolio's greatest loss there. */
INLINE int refuted_at_once(const PairedDiagram *b, Claim claim, double *loss) {
    for (int64_t layer = 0; layer < b->layers; layer++) {
        const double low = claim.low[layer], high = claim.high[layer];
        double rise = 0;
        for (int64_t at = layer * b->scenarios; at < (layer + 1) * b->scenarios; at++)
            rise += (probability(claim.one[at], high) - probability(claim.other[at], high)) -
                    (probability(claim.one[at], low) - probability(claim.other[at], low));
        /* Where the two do not differ, the first corner is low. The second stays at the end that it
         * had for the last claim, since what refuted one rival often refutes the next. */
        double *second = b->corners + b->layers + layer;
        b->corners[layer] = rise > 0 ? high : low;
        *second = rise > 0 || (rise == 0 && *second > low) ? high : low;
    }
    for (int64_t round = 0, nearest = 0; round < 2; round++) {
        if (round) climb(b, claim, nearest);
        evaluate(b, claim);
        double greatest = -1;
        *loss = 0;
        for (int64_t viewpoint = 0; viewpoint < b->viewpoints; viewpoint++) {
            const Outcome found = outcome(b, claim, viewpoint);
            if (found.excess[0] > 0 || found.excess[1] > 0) return 1;
            if (found.excess[1] > greatest) greatest = found.excess[1], nearest = viewpoint;
            if (found.loss[1] > *loss) *loss = found.loss[1];
        }
    }
    return 0;
}

/* Whether a rival's keys allow it to come within the slack of a portfolio. */
INLINE int keys_allow(const RivalScan *scan, int64_t rival, int64_t row, double slack) {
    const double *keys = scan->key + rival * scan->keys, *most = scan->key + row * scan->keys;
    for (int64_t key = 0; key < scan->keys; key += LANES) {
        const double factor = key < scan->loss_keys ? 1 + slack + NOISE : 1;
        if (any_of(*(const Lanes *)(keys + key) > *(const Lanes *)(most + key) * factor)) return 0;
    }
    return 1;
}

/* Whether the bound shows the first portfolio of a traced claim to be no worse on each limited
 * criterion. Whatever the claim's slack, it may be worse only by the share `within`. */
INLINE int meets_limits(const PairedDiagram *b, const RivalScan *scan, Claim claim, double within) {
    if (b->criteria == b->viewpoints * b->span) return 0;
    claim.low = scan->least_for_limits, claim.slack = within;
    bound(b, claim);
    for (int64_t criterion = b->viewpoints * b->span; criterion < b->criteria; criterion++)
        if (bound_on(b, criterion)[0] > 0) return 0;
    return 1;
}

/* Judge a claim from every viewpoint with limited effort. Returns PROVED, REFUTED or OPEN. If it is
 * proved, `lowest` gets the lowest of the viewpoints' bounds on the excess. */
INLINE int64_t judge(const PairedDiagram *b, Claim claim, double *lowest) {
    trace(b, claim);
    const int64_t pause_at =
        *b->effort + smaller(MOST_PASSES * effort_of_a_pass(b), EFFORT_AT_ONCE);
    *lowest = 0;
    for (int64_t viewpoint = 0, is_bounded = 0; viewpoint < b->viewpoints; viewpoint++) {
        if (!is_bounded) bound(b, claim);
        double most = bound_from(b, viewpoint);
        is_bounded = most <= 0; /* Exploring overwrites the bounds of the whole box. */
        if (most > 0) {
            Exploration search = {.most = -__builtin_inf()};
            start_exploring(b, claim);
            const int64_t verdict = explore(b, claim, viewpoint, &search, pause_at);
            if (verdict != PROVED) return verdict;
            most = search.most;
        }
        *lowest = lesser(*lowest, most);
    }
    return PROVED;
}

/* Move the cursor of each portfolio in `rows` on to a rival that is PROVED to beat it or, in an
 * exact scan, to one that is left OPEN. A rival may lose more by the share `slack`, and on a limit
 * by the share `within`. One of equal cost must be ahead by `clearly` times the loss. Returns how
 * many rows are done; if that is not all, call again with the rest. */
EXPORT box_scan(const PairedDiagram *diagram, const RivalScan *scan, const int64_t *rows,
                int64_t count, double slack, double within, double clearly) {
    const int64_t size = diagram->layers * diagram->scenarios;
    const int64_t pause_at = *diagram->effort + EFFORT_AT_ONCE;
    for (int64_t done = 0; done < count; done++) {
        const int64_t row = rows[done];
        int64_t verdict = REFUTED, rival = scan->cursor[row], tries = 0;
        for (; verdict == REFUTED && rival != scan->stop[row]; rival += scan->step) {
            if (++*diagram->effort > pause_at) return scan->cursor[row] = rival, done;
            if (scan->family[rival] == scan->family[row] || !scan->alive[rival]) continue;
            if (!keys_allow(scan, rival, row, slack)) continue;
            const Claim claim = {scan->curves + rival * size, scan->curves + row * size, scan->low,
                                 scan->high, slack};
            double loss, lowest;
            if (refuted_at_once(diagram, claim, &loss)) continue;
            const int64_t found = judge(diagram, claim, &lowest);
            if (found == REFUTED) continue;
            const int ahead = scan->cost[rival] != scan->cost[row] || lowest < -clearly * loss;
            if (found == PROVED && ahead &&
                (scan->safe[rival] || meets_limits(diagram, scan, claim, within)))
                verdict = PROVED;
            else if (scan->exact)
                verdict = OPEN;
            scan->rival[row] = rival;
            if (!scan->exact && ++tries == MOST_TRIED) break;
        }
        scan->cursor[row] = rival, scan->verdict[row] = verdict;
        if (verdict == PROVED && scan->drops) scan->alive[row] = 0;
    }
    return count;
}
