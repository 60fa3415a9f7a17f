/* RK4 on the Biswas model by hand: the widest vectors, state in registers, CHAINS at a time. */
#include <string.h>

#if defined(__AVX512F__)
#define WIDTH 8
#elif defined(__AVX__)
#define WIDTH 4
#else
#define WIDTH 2
#endif

typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef struct { vec S, I, A, T; } state;
typedef struct { vec Rs, beta, a1, a2, out_S, out_I, theta, out_A, lambda, sigma, out_T; } constants;

static inline state rates(state y, const constants *c) {
    vec incidence = c->beta * y.S * y.I / (1 + y.I * (c->a1 + c->a2 * y.I));
    return (state){c->Rs - c->out_S * y.S - incidence, incidence - c->out_I * y.I,
                   c->theta * y.I - c->out_A * y.A,
                   c->lambda * y.I + c->sigma * y.A - c->out_T * y.T};
}

static inline state plus(state y, double h, state k) {
    return (state){y.S + h * k.S, y.I + h * k.I, y.A + h * k.A, y.T + h * k.T};
}

#define EACH _Pragma("GCC unroll 8") for (int j = 0; j < CHAINS; j++)

/* p is (parameter, set) and out is (state, set); count is a multiple of WIDTH * CHAINS. */
void solve(const double *p, double *out, long count, double h, long steps) {
    for (long first = 0; first < count; first += WIDTH * CHAINS) {
        constants c[CHAINS];
        state y[CHAINS], k[CHAINS], sum[CHAINS];
        EACH {
            vec v[10], zero = {0};
            for (int i = 0; i < 10; i++) memcpy(&v[i], p + i * count + first + j * WIDTH, sizeof(vec));
            c[j] = (constants){v[0], v[1], v[2], v[3], v[4] + v[5], v[6] + v[7] + v[4], v[7],
                               v[4] + v[8], v[6], v[8], v[4] + v[9]};
            y[j] = (state){zero + 15, zero + 1, zero, zero};
        }
        for (long step = 0; step < steps; step++) {
            EACH sum[j] = k[j] = rates(y[j], &c[j]);
            EACH sum[j] = plus(sum[j], 2, k[j] = rates(plus(y[j], h / 2, k[j]), &c[j]));
            EACH sum[j] = plus(sum[j], 2, k[j] = rates(plus(y[j], h / 2, k[j]), &c[j]));
            EACH y[j] = plus(y[j], h / 6, plus(sum[j], 1, rates(plus(y[j], h, k[j]), &c[j])));
        }
        EACH {
            vec final[4] = {y[j].S, y[j].I, y[j].A, y[j].T};
            for (int i = 0; i < 4; i++) memcpy(out + i * count + first + j * WIDTH, &final[i], sizeof(vec));
        }
    }
}

/* Ten independent chains of fused multiply-adds, so 10 * WIDTH * rounds of them in all. */
long multiply_add(double x, double *out, long rounds) {
    vec sums[10], zero = {0}, factor = zero + x;
    for (int j = 0; j < 10; j++) sums[j] = zero + j;
    for (long i = 0; i < rounds; i++) {
        _Pragma("GCC unroll 10") for (int j = 0; j < 10; j++) sums[j] = sums[j] * factor + factor;
    }
    for (int j = 0; j < 10; j++) out[j] = sums[j][0];
    return 10 * WIDTH * rounds;
}
