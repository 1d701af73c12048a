/* Successive cancellation of one frame. `llrs` holds n values, and has room for n more. */
#include <math.h>
#include <stdint.h>

void sc(int n, float *llrs, const uint8_t *frozen, uint8_t *bits) {
    if (n == 1) {
        bits[0] = !frozen[0] && llrs[0] < 0;
        return;
    }
    int half = n / 2;
    float *a = llrs, *b = llrs + half, *child = llrs + n;
    for (int i = 0; i < half; i++) child[i] = fmaxf(fminf(a[i], b[i]), -fmaxf(a[i], b[i]));
    sc(half, child, frozen, bits);
    for (int i = 0; i < half; i++) child[i] = bits[i] ? b[i] - a[i] : b[i] + a[i];
    sc(half, child, frozen + half, bits + half);
    for (int i = 0; i < half; i++) bits[i] ^= bits[half + i];
}
