/* Runs examples/thermostat.scheme from its tape, through every tape function of the header. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "fbdrt.h"
#include "thermostat.tape.h"

static unsigned char fram[256], ram[256];

static void read_fram(void *context, size_t at, void *bytes, size_t count) { memcpy(bytes, (char *)context + at, count); }

static void write_fram(void *context, size_t at, const void *bytes, size_t count) {
    memcpy((char *)context + at, bytes, count);
}

int main(void) {
    const tFbdNvram nvram = {read_fram, write_fram, fram};
    tFbdTape tape;
    tFbdPort temperature, target, heater, port;
    int needed = fbdTapeCheck(fbd_tape, sizeof fbd_tape);
    assert(needed > 0 && fbdTapeCheck(fbd_tape, sizeof fbd_tape - 1) == FBD_ERR_DAMAGED);
    assert(fbdTapeInit(&tape, fbd_tape, sizeof fbd_tape, ram, needed - 1) == FBD_ERR_MEMORY);
    assert(fbdTapeInit(&tape, fbd_tape, sizeof fbd_tape, ram, sizeof ram) == 0);
    assert(fbdTapeNvramSize(&tape) <= sizeof fram && !fbdTapeRestore(&tape, &nvram));
    fbdTapeSeed(&tape, 1);

    for (size_t index = 0; fbdTapePort(&tape, index, &port); index++)
        printf("%.*s %d\n", (int)port.nameLength, port.name, port.direction);
    assert(fbdTapeFindPort(&tape, "temperature", &temperature) && fbdTapeFindPort(&tape, "target", &target));
    assert(fbdTapeFindPort(&tape, "heater", &heater) && !fbdTapeFindPort(&tape, "heat", &port));
    assert(temperature.type == FBD_I32 && target.direction == FBD_PARAMETER);

    assert(fbdTapeScan(&tape, 10000) == 0 && fbdTapeGetInt(&tape, &heater) == 0);
    assert(!fbdTapeSetInt(&tape, &temperature, 1LL << 31) && !fbdTapeSetReal(&tape, &temperature, 0.5));
    assert(fbdTapeSetReal(&tape, &temperature, 1500) && fbdTapeSetInt(&tape, &target, 2500));
    assert(fbdTapeScan(&tape, 10000) == 0 && fbdTapeGetReal(&tape, &heater) == 1);
    fbdTapeSave(&tape, &nvram);

    assert(fbdTapeInit(&tape, fbd_tape, sizeof fbd_tape, ram, sizeof ram) == 0 && fbdTapeGetInt(&tape, &target) == 2100);
    assert(fbdTapeRestore(&tape, &nvram) && fbdTapeGetInt(&tape, &target) == 2500);
    return 0;
}
