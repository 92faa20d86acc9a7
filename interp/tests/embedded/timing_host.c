/* Steps an image on inputs laid out as [step][pin], once for each instance, for a benchmark to time. */
#include <stdlib.h>

#include "fbdrt.h"

static const short *inputs;
static tSignal outputs[256], nvram[1024];

tSignal FBDgetProc(char type, tSignal index) { return type == FBD_PIN ? inputs[index] : nvram[index]; }

void FBDsetProc(char type, tSignal index, tSignal *value) { (type == FBD_PIN ? outputs : nvram)[index] = *value; }

const tSignal *run(const unsigned char *image, const short *all, int instances, int steps, int pins, int dt) {
    char *ram = malloc(fbdInit(image));
    inputs = all;
    for (int instance = 0; instance < instances; instance++) {
        fbdSetMemory(ram, true);
        for (int step = 0; step < steps; step++, inputs += pins) fbdDoStep(dt);
    }
    free(ram);
    return outputs;
}
