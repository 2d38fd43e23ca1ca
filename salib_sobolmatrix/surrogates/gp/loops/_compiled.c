/* The loops of `loops.plain`, fused and without the GIL. `loops.compiled` calls them, and has
 * checked the shapes. Each returns -1 if memory ran out.
 *
 * Building this is optional. It needs GCC or Clang, and on x86-64 it runs only where there is AVX2.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#define FAST __attribute__((target("avx2,fma"), unused)) static
#else
#define FAST __attribute__((unused)) static
#endif
#define INLINE FAST inline __attribute__((always_inline))

#define EACH(i, count) for (Index i = 0; i < (count); i++)
#define AT(view, offset) (*(double *)((char *)(view)->buf + (offset)))
#define AT2(view, i, j) AT(view, (i) * (view)->strides[0] + (j) * (view)->strides[1])
#define AT3(view, m, i, q) \
    AT(view, (m) * (view)->strides[0] + (i) * (view)->strides[1] + (q) * (view)->strides[2])

/* ---- Product kernels: see tiles.h ---- */

typedef Py_ssize_t Index;
enum { SIDE = 16, AREA = SIDE * SIDE, CACHE_LINE = 64 };
enum Mode { SET, ADD, MULTIPLY };

typedef struct {
    Index factors, rows; /* a block has so many rows: each factor's, padded to an even number */
    const int64_t *sizes;
} Layout;

static Index blocks_of(Index points) { return (points + SIDE - 1) / SIDE; }
static Index in_block(Index block, Index points) { return Py_MIN(SIDE, points - block * SIDE); }
static Index padded(Layout layout, Index m) { return (layout.sizes[m] + 1) / 2 * 2; }

static Layout layout_of(const Py_buffer *sizes) {
    Layout layout = {sizes->shape[0], 0, sizes->buf};
    EACH(m, layout.factors) layout.rows += padded(layout, m);
    return layout;
}

/* So many bytes from the start of a cache line, within `memory`, which is to be freed. */
static void *zeros(void **memory, size_t bytes) {
    uintptr_t start = (uintptr_t)(*memory = calloc(bytes + CACHE_LINE, 1));
    return (void *)(start + CACHE_LINE - start % CACHE_LINE);
}

#define REAL double
#define NAMED(name) name##_double
#include "tiles.h"
#define REAL float
#define NAMED(name) name##_float
#include "tiles.h"

static int sweep(Py_buffer *views, int single) {
#ifdef __x86_64__ /* where denormal numbers are slow, and so are flushed to zero */
    unsigned int settings = _mm_getcsr();
    _mm_setcsr(settings | _MM_FLUSH_ZERO_ON);
#endif
    int status = (single ? sweep_float : sweep_double)(views);
#ifdef __x86_64__
    _mm_setcsr(settings);
#endif
    return status;
}

/* ---- Stationary kernels ---- */

/* e^x for x under one or so, to round-off. Unlike libm's, a compiler can vectorise it. */
INLINE double exponential(double x) {
    const double shift = 0x1.8p52; /* adding this rounds, and leaves the integer in the low bits */
    x = x < -100 ? -100 : x;
    union { double real; uint64_t bits; } power = {x * 1.4426950408889634 + shift};
    double k = power.real - shift, r = x - k * 0x1.62e42feep-1 - k * 0x1.a39ef35793c76p-33;
    double series = 1.0 / 6227020800, term = series; /* Taylor's, from 1 / 13! down */
#pragma GCC unroll 13
    for (int degree = 13; degree > 0; degree--) series = series * r + (term *= degree);
    power.bits = (power.bits + 1023) << 52; /* 2^k */
    return series * power.real;
}

FAST int profile(Py_buffer *views, int rough) {
    double *x = views[0].buf, *falls = views[1].buf;
    Index count = views[0].shape[0];
    if (!rough) EACH(i, count) x[i] = exponential(x[i]);
    else EACH(i, count) {
        double r = sqrt(fabs(10 * x[i])), decay = exponential(-r);
        falls[i] = 5.0 / 3 * (1 + r) * decay;
        x[i] = (1 + r + r * r * (1.0 / 3)) * decay;
    }
    return 0;
}

/* ---- Python ---- */

/* The arguments are a flag and then some arrays. */
static PyObject *call(int (*loop)(Py_buffer *, int), Index arrays, PyObject *arguments) {
    Py_buffer views[7];
    Index held = 0;
    int status = 0, flag;
    if (PyTuple_GET_SIZE(arguments) != 1 + arrays)
        return PyErr_Format(PyExc_TypeError, "This takes a flag and %zd arrays.", arrays);
    if ((flag = PyObject_IsTrue(PyTuple_GET_ITEM(arguments, 0))) < 0) return NULL;
    while (held < arrays
           && !PyObject_GetBuffer(PyTuple_GET_ITEM(arguments, 1 + held), views + held, PyBUF_STRIDES))
        held++;
    if (held == arrays) {
        Py_BEGIN_ALLOW_THREADS
        status = loop(views, flag);
        Py_END_ALLOW_THREADS
    }
    EACH(i, held) PyBuffer_Release(views + i);
    if (held < arrays) return NULL;
    return status ? PyErr_NoMemory() : Py_NewRef(Py_None);
}

static PyObject *call_product(PyObject *self, PyObject *own) { return call(product_double, 4, own); }
static PyObject *call_sweep(PyObject *self, PyObject *own) { return call(sweep, 7, own); }
static PyObject *call_profile(PyObject *self, PyObject *own) { return call(profile, 2, own); }

static PyMethodDef methods[] = {
    {"product", call_product, METH_VARARGS, "(lower, left, right, sizes, out)"},
    {"sweep", call_sweep, METH_VARARGS, "(single, values, weighted, sizes, weights, inverse, pushed, folded)"},
    {"profile", call_profile, METH_VARARGS, "(rough, exponents, falls)"},
    {NULL},
};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_compiled", NULL, 0, methods};

PyMODINIT_FUNC PyInit__compiled(void) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return PyErr_Format(PyExc_ImportError, "This processor lacks AVX2.");
#endif
    return PyModuleDef_Init(&module);
}
