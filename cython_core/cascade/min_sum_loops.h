/* The loops of min_sum.h, which includes them once for each width of vector.
 *
 * `V` is the type of a vector, and `F` gives a function's name for that type. A store of a vector
 * may change any memory as far as the compiler knows, so each loop first copies what it needs.
 */

/* Short loops make the plain minimum overconfident. */
static inline V F(damped)(V size, int damping) {
    V six_eighths = F(mean)(F(mean)(size, F(all)(0)), size);
    return damping == 8 ? size : damping == 7 ? F(mean)(size, six_eighths) : six_eighths;
}

static inline V F(quarter)(V size) {
    return F(mean)(F(mean)(size, F(all)(0)), F(all)(0));
}

/* The weight of either of two errors: -ln(exp(-a) + exp(-b)), as a straight line. */
static inline V F(either)(V a, V b, V range) {
    V overlap = F(excess)(range, F(size)(F(subtract)(a, b)));
    return F(subtract)(F(min)(a, b), F(quarter)(overlap));
}

/* The same for sizes, which stop at zero. In place of a minimum, it gives sum-product. */
static inline V F(either_size)(V a, V b, V range) {
    V least = F(min_size)(a, b);
    return F(excess)(
        least, F(quarter)(F(excess)(range, F(excess)(F(max_size)(a, b), least))));
}

SINTERKIT_INLINE void F(sweep)(const MinSum *job, int is_backward, int is_first, int is_soft) {
    const int32_t *starts = job->row_starts, *row_parts = job->row_parts;
    const int damping = job->damping, step = is_backward ? -1 : 1;
    const size_t num_parts = job->num_parts;
    const V *signs = (const V *)job->signs, range = F(all)(job->soft_range);
    V *current = (V *)job->current, *all_messages = (V *)job->messages;
    ptrdiff_t row = is_backward ? job->rows.end - 1 : job->rows.first;
    for (int32_t left = job->rows.end - job->rows.first; left > 0; left--, row += step) {
        const int32_t *parts = row_parts + starts[row];
        size_t count = starts[row + 1] - starts[row];
        V *messages = all_messages + starts[row];
        V sign = signs[row], least = F(all)(127), second = least;
        for (size_t entry = 0; entry < count; entry++) {
            V belief = current[sinterkit_checked(parts[entry], num_parts)];
            if (!is_first) belief = F(subtract)(belief, messages[entry]);
            messages[entry] = belief;
            sign = F(xor)(sign, belief);
            V larger = F(max_size)(least, F(size)(belief));
            second = is_soft ? F(either_size)(second, larger, range) : F(min_size)(second, larger);
            least = F(min_size)(least, F(size)(belief));
        }
        V all = is_soft ? F(either_size)(least, second, range) : least;
        V to_others = F(signed)(F(damped)(all, damping), sign);
        V to_least = F(signed)(F(damped)(second, damping), sign);
        for (size_t entry = 0; entry < count; entry++) {
            V belief = messages[entry];
            V message = F(if_equal)(F(size)(belief), least, to_least, to_others);
            V updated = current[parts[entry]] = F(add)(belief, F(signed)(message, belief));
            /* Only what was added may be taken out again, or saturated beliefs wear down. */
            messages[entry] = F(subtract)(updated, belief);
        }
    }
}

static inline V F(weight)(const int8_t *own, const int8_t *shared, int32_t column) {
    return own ? ((const V *)own)[column] : F(all)(shared[column]);
}

SINTERKIT_INLINE void F(couple)(const MinSum *given, int is_first, int has_own) {
    const MinSum job = *given;
    V *current = (V *)job.current, *costs = (V *)job.costs;
    V *priors = (V *)job.priors, *beliefs = (V *)job.beliefs;
    const V range = F(all)(job.soft_range), top = F(all)(-128);
    const int32_t *starts = job.partner_starts;
    const int8_t *own = has_own ? job.own_alone : NULL;
    const int8_t *own_merged = has_own ? job.own_merged : NULL;
    /* However sure the detectors are, some other error could flip the part instead. */
    for (int32_t part = 0; part < job.num_parts; part++) {
        V evidence = F(subtract)(current[part], priors[part]);
        V most = F(weight)(own_merged, job.merged, part);
        costs[part] = F(signed)(F(min_size)(F(size)(evidence), most), evidence);
    }
    for (int32_t part = 0; part < job.num_parts; part++) {
        V belief = current[part];
        if (starts[part] < starts[part + 1]) {
            V prior = F(weight)(own, job.alone, part), best = F(all)(127);
            for (ptrdiff_t at = starts[part], stop = starts[part + 1]; at < stop; at++) {
                Partner partner = job.partners[at];
                V pair = has_own ? ((const V *)own)[job.partner_pairs[at]]
                                     : F(all)((int8_t)partner.weight);
                pair = F(add)(pair, costs[sinterkit_checked(partner.part, job.num_parts)]);
                best = F(min)(best, pair);
            }
            prior = F(either)(prior, best, range);
            if (job.noise) prior = F(add)(prior, F(load)(job.noise + noise_place(&job, part)));
            current[part] = belief = F(add)(F(subtract)(belief, priors[part]), prior);
            priors[part] = prior;
        }
        if (!is_first) /* flipping the top bit makes the unsigned mean a signed one */
            belief = F(xor)(top, F(mean)(F(xor)(top, belief), F(xor)(top, beliefs[part])));
        beliefs[part] = belief;
    }
}

static void F(count_lit)(const MinSum *job) {
    const V *current = (const V *)job->current;
    V count = F(all)(-128), one = F(all)(1), positive = F(all)(127);
    for (int32_t row = job->rows.first; row < job->rows.end; row++) {
        V sign = ((const V *)job->signs)[row];
        for (int32_t at = job->row_starts[row]; at < job->row_starts[row + 1]; at++)
            sign = F(xor)(sign, current[job->row_parts[at]]);
        count = F(add)(count, F(min_size)(F(excess)(sign, positive), one));
    }
    *(V *)job->num_lit = count;
}

static void F(start_from_weights)(const MinSum *given) {
    const MinSum job = *given;
    V *current = (V *)job.current, *priors = (V *)job.priors;
    for (int32_t part = 0; part < job.num_parts; part++) {
        V prior = F(weight)(job.own_merged, job.merged, part);
        if (job.noise) prior = F(add)(prior, F(load)(job.noise + noise_place(&job, part)));
        current[part] = priors[part] = prior;
    }
}

static void F(propagate)(const MinSum *job) {
    F(start_from_weights)(job);
    for (int pass = 0, is_first = 1; pass < job->passes; pass++) {
        if (job->damping == 8) F(sweep)(job, pass & 1, !pass, 1);
        else if (pass) F(sweep)(job, pass & 1, 0, 0);
        else F(sweep)(job, 0, 1, 0);
        if (pass % job->period != job->phase && pass < job->passes - 1) continue;
        if (job->own_alone) F(couple)(job, is_first, 1);
        else F(couple)(job, is_first, 0);
        is_first = 0;
    }
    if (job->num_lit) F(count_lit)(job);
}
