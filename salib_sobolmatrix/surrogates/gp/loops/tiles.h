/* The loops over a product kernel, in the precision REAL. Each function f is called NAMED(f).
 *
 * Points are taken in blocks of SIDE. A "row" is one mode at one block of points, and a "tile" is a
 * matrix between two blocks. Only the modes that a factor uses get rows, which is the main saving.
 */
#define Vector NAMED(vector)
#define LANES ((Index)(32 / sizeof(REAL)))
typedef REAL Vector __attribute__((vector_size(32), may_alias));

/* From an array (M, n, Q) to the rows of all its blocks or, if `back`, the other way. */
FAST void NAMED(exchange)(Layout layout, const Py_buffer *array, REAL *rows, int back) {
    Index points = array->shape[1];
    EACH(block, blocks_of(points)) EACH(m, layout.factors) {
        EACH(i, in_block(block, points)) EACH(q, layout.sizes[m]) {
            double *cell = &AT3(array, m, block * SIDE + i, q);
            if (back) *cell = rows[q * SIDE + i];
            else rows[q * SIDE + i] = *cell;
        }
        rows += padded(layout, m) * SIDE;
    }
}

/* `matmul` for a patch of `height` rows and `width` vectors, whose sums stay in registers. */
INLINE void NAMED(patch)(
    REAL *out, const REAL *a, Index down, Index along, const REAL *b, Index depth, enum Mode mode,
    Index height, Index width
) {
    Vector sums[4][4] = {0};
    EACH(k, depth) EACH(r, height) EACH(v, width) {
        sums[r][v] += a[r * down + k * along] * ((const Vector *)(b + k * SIDE))[v];
    }
    EACH(r, height) EACH(v, width) {
        Vector *cell = (Vector *)(out + r * SIDE) + v;
        if (mode == SET) *cell = sums[r][v];
        if (mode == ADD) *cell += sums[r][v];
        if (mode == MULTIPLY) *cell *= sums[r][v];
    }
}

/* Row i of `out` is set to, increased by or multiplied by the sum over k < `depth` of
 * a[i * down + k * along] times row k of b. That is for `count` rows, rounded up to be even. */
INLINE void NAMED(matmul)(
    REAL *out, const REAL *a, Index down, Index along, const REAL *b, Index count, Index depth,
    enum Mode mode
) {
    Index i = 0;
    for (; i + 2 < count; i += 4) for (Index j = 0; j < SIDE; j += 2 * LANES)
        NAMED(patch)(out + i * SIDE + j, a + i * down, down, along, b + j, depth, mode, 4, 2);
    if (i < count)
        NAMED(patch)(out + i * SIDE, a + i * down, down, along, b, depth, mode, 2, SIDE / LANES);
}

/* The arrays are left, right, sizes and the answer. */
FAST int NAMED(product)(Py_buffer *views, int lower) {
    Py_buffer *out = views + 3;
    Layout layout = layout_of(views + 2);
    Index height = out->shape[0], width = out->shape[1], step = layout.rows * SIDE;
    void *memory;
    REAL *tile = zeros(&memory, (AREA + (blocks_of(height) + blocks_of(width)) * step) * sizeof(REAL));
    if (!memory) return -1;
    REAL *left = tile + AREA, *right = left + blocks_of(height) * step;
    NAMED(exchange)(layout, views, left, 0);
    NAMED(exchange)(layout, views + 1, right, 0);
    EACH(down, blocks_of(height)) EACH(across, lower ? down + 1 : blocks_of(width)) {
        const REAL *a = left + down * step, *b = right + across * step;
        Index count = in_block(down, height), columns = in_block(across, width);
        EACH(cell, AREA) tile[cell] = 1;
        EACH(m, layout.factors) {
            NAMED(matmul)(tile, a, 1, SIDE, b, count, layout.sizes[m], MULTIPLY);
            a += padded(layout, m) * SIDE, b += padded(layout, m) * SIDE;
        }
        EACH(i, count) {
            double *row = &AT2(out, down * SIDE + i, across * SIDE);
            EACH(j, columns) row[j] = tile[i * SIDE + j];
        }
    }
    free(memory);
    return 0;
}

/* The arrays are values, weighted, sizes, weights and inverse, and the answers O diag(a) P and
 * (B * O)' P. In the latter, B is its lower triangle and half of its diagonal. */
FAST int NAMED(sweep)(Py_buffer *views) {
    Py_buffer *weights = views + 3, *inverse = views + 4;
    Layout layout = layout_of(views + 2);
    Index runs = weights->shape[0], step = layout.rows * SIDE, whole = blocks_of(runs) * step;
    void *memory;
    REAL *values = zeros(&memory, (4 * whole + (2 * layout.factors + 1) * AREA) * sizeof(REAL));
    if (!memory) return -1;
    REAL *weighted = values + whole, *pushed = weighted + whole, *folded = pushed + whole;
    REAL *factors = folded + whole, *before = factors + layout.factors * AREA;
    _Alignas(32) REAL after[AREA], precision[AREA], loaded[AREA], tied[AREA], turned[AREA];
    _Alignas(32) REAL of_rows[AREA], of_columns[AREA]; /* the weights, spread over a tile */
    NAMED(exchange)(layout, views, values, 0);
    NAMED(exchange)(layout, views + 1, weighted, 0);
    EACH(down, blocks_of(runs)) EACH(across, down + 1) {
        Index own = down * step, other = across * step, count = in_block(down, runs);
        EACH(cell, AREA) precision[cell] = of_rows[cell] = of_columns[cell] = 0;
        EACH(i, count) EACH(j, in_block(across, runs)) {
            Index row = down * SIDE + i, column = across * SIDE + j;
            of_rows[i * SIDE + j] = AT(weights, row * weights->strides[0]);
            of_columns[i * SIDE + j] = AT(weights, column * weights->strides[0]);
            if (column <= row) precision[i * SIDE + j] = AT2(inverse, row, column) / (1 + (row == column));
        }
        /* O is the product of the factors before this one, times that of those after it. */
        EACH(cell, AREA) before[cell] = after[cell] = 1;
        EACH(m, layout.factors) {
            REAL *restrict factor = factors + m * AREA, *restrict so_far = before + m * AREA;
            NAMED(matmul)(factor, weighted + own, 1, SIDE, values + other, SIDE, layout.sizes[m], SET);
            EACH(cell, AREA) so_far[AREA + cell] = so_far[cell] * factor[cell];
            own += padded(layout, m) * SIDE, other += padded(layout, m) * SIDE;
        }
        for (Index m = layout.factors - 1; m >= 0; m--) {
            Index modes = padded(layout, m);
            REAL *restrict factor = factors + m * AREA, *restrict so_far = before + m * AREA;
            own -= modes * SIDE, other -= modes * SIDE;
            EACH(cell, AREA) {
                REAL others = so_far[cell] * after[cell];
                after[cell] *= factor[cell];
                loaded[cell] = others * of_rows[cell];
                tied[cell] = others * precision[cell];
                factor[cell] = others * of_columns[cell];
            }
            NAMED(matmul)(pushed + other, values + own, SIDE, 1, loaded, modes, count, ADD);
            NAMED(matmul)(folded + other, values + own, SIDE, 1, tied, modes, count, ADD);
            if (across == down) continue; /* else the tile has a mirror above the diagonal */
            EACH(j, SIDE) EACH(i, SIDE) turned[j * SIDE + i] = factor[i * SIDE + j];
            NAMED(matmul)(pushed + own, values + other, SIDE, 1, turned, modes, SIDE, ADD);
        }
    }
    NAMED(exchange)(layout, views + 5, pushed, 1);
    NAMED(exchange)(layout, views + 6, folded, 1);
    free(memory);
    return 0;
}
#undef Vector
#undef LANES
#undef REAL
#undef NAMED
