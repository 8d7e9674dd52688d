/* The frontier method: a decision diagram of whether some terminals are all connected.
 *
 * Each step decides one component. A state is what the decided ones leave for the rest: its
 * blocks, which are the connected pieces that still matter. A block is a word with a bit for each
 * slot that it touches, and MARK if it holds a terminal. A slot stands for an undecided component,
 * or for a junction that cannot fail and has an undecided neighbour. Once the terminals have met,
 * a state has no blocks. reliability/exact/connectivity.py plans the steps.
 *
 * A state is stored as a key, so that equal states have equal keys. A key is a row of fields that
 * are packed into a few words. The first field is the set of lone terminals: the junctions that
 * are each a whole block with a terminal. The other blocks follow in falling order, and then zeros.
 *
 * Mispredicted branches and cache misses would take most of the time. So LANES states advance side
 * by side without a branch on their contents, and a batch of keys is looked up together.
 */
#include "common.h"

/* A word for each of LANES states. As a condition, a word has all its bits set or none. */
typedef uint64_t Words __attribute__((vector_size(32), aligned(8), may_alias));

enum { MARK = 1 };
enum { SPARED, LOST, OPEN }; /* the first two are the diagram's leaves */
enum { PAUSED, FINISHED, NEEDS_ROOM, TOO_WIDE };
enum {
    MOST_FIELDS = 128,                   /* a longer key is TOO_WIDE for this method */
    BATCH = 32,                          /* how many states have their children looked up at once */
    FIELDS_PER_CALL = PER_CALL(1 << 22), /* how many fields of keys one call extends */
    CELLS_PER_CALL = PER_CALL(1 << 24),  /* how much of the hash table one call clears */
};

typedef struct {
    uint64_t joins;     /* if the component works, it merges the blocks that touch these slots */
    uint64_t reaches;   /* and the merged block touches these too */
    uint64_t terminals; /* the junctions that first appear now and are terminals */
    uint64_t closes;    /* the slots that are free afterwards */
    uint64_t undecided; /* the slots that afterwards stand for components */
    uint64_t bits;      /* how many bits a block needs afterwards */
    uint64_t vital;     /* whether the component is a terminal, whose failure loses all */
    uint64_t all_seen, last_vital; /* whether no terminal, and no vital component, is to come */
} FrontierStep;

typedef struct {
    int64_t step, states;        /* the next step, and the number of states that it starts from */
    int64_t words, bits, fields; /* their keys' length, a field's width, and the fields in use */
    int64_t nodes;               /* those before these states, leaves included */
    int64_t words_needed, cells_needed, nodes_needed;
    /* A step may take several calls. These say how far it has come, and are 0 between steps. */
    int64_t cells_cleared, states_read, states_written;
    int64_t most_blocks; /* in any state written so far, apart from lone terminals */
} FrontierProgress;

typedef struct {
    int64_t steps, word_room, cell_room, node_room;
    const FrontierStep *plan;
    FrontierProgress *progress;
    uint64_t *even_keys, *odd_keys; /* of the states before even and odd steps */
    uint32_t *cells;                /* a hash table of the states after the step */
    int32_t *children;              /* (nodes, 2): if the component fails, and if it works */
    int64_t *widths;                /* the number of nodes of each step */
} FrontierSweep;

/* What becomes of a batch of states if the component fails, or if it works. */
typedef struct {
    uint64_t outcome[BATCH];          /* SPARED, LOST or OPEN */
    uint64_t key[MOST_FIELDS][BATCH]; /* each word of the new key, if the outcome is OPEN */
    uint64_t hash[BATCH];
} Successors;

INLINE Words is_zero(Words x) { return (Words)(x == 0); }
INLINE Words without_lowest_bit(Words x) { return x & (x - 1); }
INLINE Words either(Words condition, Words yes, Words no) { return no ^ (condition & (yes ^ no)); }

/* Set to zero the blocks that link nothing new. Such blocks arise because several blocks may touch
 * the same undecided component. */
INLINE void drop_repeats(Words *blocks, int count, uint64_t undecided) {
    for (int i = 0; i < count; i++) {
        const Words block = blocks[i];
        Words is_covered = {0}, copies = {0};
        blocks[i] = (Words){0};
        for (int j = 0; j < count; j++) {
            is_covered |= is_zero(block & ~blocks[j]);
            copies -= (Words)(block == blocks[j]); /* A true comparison is -1. */
        }
        /* Two equal blocks with terminals are yet to be joined. A third adds nothing to that. */
        const Words is_third = (Words)((Flags)copies > 1);
        blocks[i] = block & ~(is_third | (is_covered & is_zero(block & ~undecided)));
    }
}

/* Sort blocks into falling order by insertion. They compare as signed, since no slot is bit 63. */
INLINE void sort_blocks(Words *blocks, int count) {
    for (int i = 1; i < count; i++) {
        Words least = blocks[i];
        for (int j = 0; j < i; j++) {
            const Words swap = (Words)((Flags)least > (Flags)blocks[j]) & (least ^ blocks[j]);
            blocks[j] ^= swap, least ^= swap;
        }
        blocks[i] = least;
    }
}

/* Apply one step to LANES states, with its component working or failed. `before` has `fields`
 * fields, and `after` gets one more. Returns each state's outcome: SPARED, LOST or OPEN. */
INLINE Words advance(const FrontierStep *step, const Words *before, int fields, int works,
                     Words *after) {
    const Words none = {0};
    const uint64_t joins = works ? step->joins : 0;
    Words lone = before[0] | step->terminals;
    Words merged = (~is_zero(lone & joins) & MARK) | (works ? step->reaches : 0);
    lone &= ~joins;
    for (int i = 1; i < fields; i++) {
        after[i] = before[i] & is_zero(before[i] & joins);
        merged |= before[i] ^ after[i];
    }
    after[fields] = merged;

    /* Close slots, and see whether some or several blocks have terminals, and if one is cut off. */
    Words some = ~is_zero(lone), several = ~is_zero(without_lowest_bit(lone));
    Words is_cut_off = ~is_zero(lone & step->closes);
    for (int i = 1; i <= fields; i++) {
        const Words block = after[i] & ~step->closes, slots = block & ~(uint64_t)MARK;
        const Words is_marked = (Words)(block != slots);
        several |= some & is_marked;
        some |= is_marked;
        is_cut_off |= (Words)(block == MARK);
        /* A block of one slot links nothing, so it matters only if it has a terminal. */
        const Words is_single = is_zero(without_lowest_bit(slots));
        const Words is_lone = is_single & is_marked & is_zero(slots & step->undecided);
        lone |= slots & is_lone;
        after[i] = block & ~is_lone & (is_marked | ~is_single);
    }
    after[0] = lone;
    if (step->undecided) drop_repeats(after + 1, fields, step->undecided);
    /* A failure that closes no slot leaves the blocks as they were. */
    if (works || step->closes || step->undecided) sort_blocks(after + 1, fields);

    const Words have_met = step->all_seen ? ~several : none;
    Words outcome = either(is_cut_off, none + LOST, none + OPEN);
    outcome = either(have_met, none + (step->last_vital ? SPARED : OPEN), outcome);
    if (step->vital && !works) outcome = none + LOST;
    const Words has_blocks = (Words)(outcome == OPEN) & ~have_met;
    for (int i = 0; i <= fields; i++) after[i] &= has_blocks;
    return outcome;
}

/* Read the fields of LANES keys, and return how many any of them uses. Lanes beyond the `count`
 * keys that there are repeat the last. */
INLINE int unpack(const FrontierProgress *p, const uint64_t *keys, int64_t count, Words *fields) {
    const uint64_t mask = ((uint64_t)1 << p->bits) - 1;
    for (int i = 0; i < p->fields; keys++) {
        Words word;
        for (int lane = 0; lane < LANES; lane++)
            word[lane] = keys[smaller(lane, count - 1) * p->words];
        for (int used = p->bits; used <= 64 && i < p->fields; used += p->bits, word >>= p->bits)
            fields[i++] = word & mask;
    }
    int in_use = p->fields;
    while (in_use > 1 && !any_of((Flags)fields[in_use - 1])) in_use--;
    return in_use;
}

/* Write `count` fields of `bits` bits as the keys of LANES successors, from `first` on. Each key
 * is filled up with zeros to so many `words`. */
INLINE void pack(const Words *fields, int count, int bits, int words, Successors *successors,
                 int first) {
    for (int i = 0, at = 0; at < words; at++) {
        Words word = {0};
        for (int used = 0; used + bits <= 64 && i < count; used += bits)
            word |= fields[i++] << used;
        *(Words *)&successors->key[at][first] = word;
    }
}

/* The states after a step, as a hash table with linear probing. An empty cell is 0. In any other,
 * the bits within `wrap` are a state's number plus 1, and the rest are from the state's hash. */
typedef struct {
    uint32_t *cells, wrap;
    uint64_t *keys;
    int64_t words, count;
} StateTable;

INLINE uint32_t home_cell(const StateTable *table, uint64_t hash) {
    return hash >> 32 & table->wrap;
}

/* Hash the keys of LANES successors from `first` on, and start to fetch their cells. */
INLINE void hash_keys(const StateTable *table, Successors *successors, int first) {
    for (int i = first; i < first + LANES; i++) {
        uint64_t hash = 0;
        for (int w = 0; w < table->words; w++) hash = folded_product(hash ^ successors->key[w][i]);
        successors->hash[i] = hash;
        __builtin_prefetch(table->cells + home_cell(table, hash));
    }
}

/* Return the number of the state that is the successor `i`, adding that state if it is new. */
INLINE int64_t state_number(StateTable *table, const Successors *successors, int i) {
    const uint32_t tag = successors->hash[i] & ~table->wrap;
    uint32_t at = home_cell(table, successors->hash[i]);
    for (; table->cells[at]; at = (at + 1) & table->wrap) {
        if ((table->cells[at] & ~table->wrap) != tag) continue;
        const int64_t state = (table->cells[at] & table->wrap) - 1;
        uint64_t difference = 0;
        for (int w = 0; w < table->words; w++)
            difference |= table->keys[state * table->words + w] ^ successors->key[w][i];
        if (!difference) return state;
    }
    for (int w = 0; w < table->words; w++)
        table->keys[table->count * table->words + w] = successors->key[w][i];
    table->cells[at] = tag | (table->count + 1);
    return table->count++;
}

/* Write the children of `count` states, given their successors for failing and for working. The
 * table's state 0 is the node `first`. */
INLINE void write_children(StateTable *table, const Successors *successors, int count,
                           int64_t first, int32_t *children) {
    for (int i = 0; i < count; i++)
        for (int works = 0; works < 2; works++) {
            const Successors *next = &successors[works];
            const int64_t outcome = next->outcome[i];
            *children++ = outcome == OPEN ? first + state_number(table, next, i) : outcome;
        }
}

/* The length of the keys after the next step, which adds at most one block to a state. */
INLINE int64_t words_after(const FrontierSweep *s) {
    const int64_t fields_per_word = 64 / s->plan[s->progress->step].bits;
    return s->progress->fields / fields_per_word + 1;
}

/* Go on with the current step for up to `most` states. Each state gets its two children, and the
 * hash table merges children that are equal. */
INLINE void take_step(const FrontierSweep *s, int64_t most) {
    FrontierProgress p = *s->progress;
    const FrontierStep step = s->plan[p.step];
    const uint64_t *keys = p.step & 1 ? s->odd_keys : s->even_keys;
    StateTable table = {s->cells, p.cells_needed - 1, p.step & 1 ? s->even_keys : s->odd_keys,
                        words_after(s), p.states_written};
    const int64_t first = p.nodes + p.states; /* the node of the first new state */
    const int64_t stop = smaller(p.states_read + most, p.states);
    const int is_last = p.step == s->steps - 1;
    Words before[MOST_FIELDS], after[MOST_FIELDS];
    Successors successors[2];

    while (p.states_read < stop) {
        const int count = smaller(BATCH, stop - p.states_read);
        for (int i = 0; i < count; i += LANES) {
            const int fields = unpack(&p, keys + (p.states_read + i) * p.words, count - i, before);
#pragma GCC unroll 2
            for (int works = 0; works < 2; works++) {
                Words outcome = advance(&step, before, fields, works, after);
                /* Terminals that have not met by the end never do. */
                if (is_last) outcome = ~(Words)(outcome == SPARED) & LOST;
                *(Words *)&successors[works].outcome[i] = outcome;
                pack(after, fields + 1, step.bits, table.words, &successors[works], i);
                hash_keys(&table, &successors[works], i);
                while (p.most_blocks < fields && any_of((Flags)after[1 + p.most_blocks]))
                    p.most_blocks++;
            }
        }
        write_children(&table, successors, count, first,
                       s->children + 2 * (p.nodes + p.states_read));
        p.states_read += count;
    }
    p.states_written = table.count;
    if (stop == p.states) {
        s->widths[p.step] = p.states;
        p = (FrontierProgress){.step = p.step + 1, .states = table.count, .words = table.words,
                               .bits = step.bits, .fields = 1 + p.most_blocks, .nodes = first};
    }
    *s->progress = p;
}

/* Go on with the sweep for a short while, and return PAUSED, FINISHED, NEEDS_ROOM or TOO_WIDE.
 * A step begins only if the arrays have room for the most that it can need. */
EXPORT sweep_frontier(const FrontierSweep *sweep) {
    FrontierProgress *p = sweep->progress;
    for (int64_t done = 0; p->states;) {
        if (done >= FIELDS_PER_CALL) return PAUSED;
        if (p->fields == MOST_FIELDS) return TOO_WIDE;
        p->words_needed = 2 * p->states * words_after(sweep);
        p->cells_needed = power_of_two(3 * p->states);
        p->nodes_needed = p->nodes + p->states;
        if (p->words_needed > sweep->word_room || p->cells_needed > sweep->cell_room ||
            p->nodes_needed > sweep->node_room)
            return NEEDS_ROOM;
        const int64_t clear = smaller(p->cells_needed - p->cells_cleared, CELLS_PER_CALL);
        memset(sweep->cells + p->cells_cleared, 0, clear * sizeof *sweep->cells);
        p->cells_cleared += clear;
        if (p->cells_cleared < p->cells_needed) return PAUSED;
        const int64_t states = smaller(p->states - p->states_read, FIELDS_PER_CALL / p->fields);
        done += states * p->fields;
        take_step(sweep, states);
    }
    return FINISHED;
}
