/* A host program that uses only the original runtime's names. It loads the image in its first argument, takes one
 * call a line from standard input, and answers each with a line of JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fbdrt.h"

enum { PINS = 1024, WORDS = 1024 };
static tSignal inputs[PINS], outputs[PINS], hardware[4], nvram[WORDS];
static bool written[PINS];
static unsigned char *image;

static tSignal *place(char type, tSignal index, tSignal *pins) {
    if (index < 0 || index >= (type == FBD_HRDW ? 4 : type == FBD_PIN ? PINS : WORDS)) abort();
    return &(type == FBD_PIN ? pins : type == FBD_NVRAM ? nvram : hardware)[index];
}

tSignal FBDgetProc(char type, tSignal index) { return *place(type, index, inputs); }

void FBDsetProc(char type, tSignal index, tSignal *value) {
    *place(type, index, outputs) = *value;
    if (type == FBD_PIN) written[index] = true;
}

static const char *truth(bool value) { return value ? "true" : "false"; }

static void text(const char *bytes) {
    if (!bytes) {
        printf("null,");
        return;
    }
    putchar('"');
    for (; *bytes; bytes++) printf(*bytes == '"' || *bytes == '\\' ? "\\%c" : "%c", *bytes);
    printf("\",");
}

#define SHAPE(function, name) \
    void function(tScreenDim x1, tScreenDim y1, tScreenDim x2, tScreenDim y2, tColor color) { \
        printf("[\"" name "\",%d,%d,%d,%d,%d],", x1, y1, x2, y2, color); \
    }
SHAPE(FBDdrawRectangle, "rect")
SHAPE(FBDdrawLine, "line")
SHAPE(FBDdrawEllipse, "ellipse")

void FBDdrawText(tScreenDim x, tScreenDim y, unsigned char font, tColor color, tColor back, bool clear, char *bytes) {
    printf("[\"text\",%d,%d,%d,%d,%d,%d,", x, y, font, color, back, clear);
    text(bytes);
    printf("],");
}

void FBDdrawImage(tScreenDim x, tScreenDim y, tScreenDim index) { printf("[\"image\",%d,%d,%d],", x, y, index); }

void FBDdrawEnd(void) { printf("[\"end\"],"); }

static void start(bool cold) {
    static char *ram;
    int size = fbdInit(image);
    if (size <= 0) exit(-size);
    free(ram);
    fbdSetMemory(ram = malloc(size), cold);
}

static void describe(void) {
    tHMIdescription project;
    tModbusRTUsettings serial;
    fbdHMIgetDescription(&project);
    printf("{\"project\":[");
    text(project.name), text(project.version), text(project.btime);
    printf("],\"modbus_usage\":%d,\"serial\":", fbdModbusUsage());
    if (fbdModbusGetSerialSettings(&serial))
        printf("[%u,%d,%d,%d]", serial.timeout, serial.baudRate, serial.parity, serial.stopBits);
    else
        printf("null");
    printf(",\"hints\":[");
    for (int n = 0; n < 3 * 32; n++) {
        const char *hint = fbdHMIgetIOhint(n / 32, n % 32);
        if (hint) printf("[%d,%d,", n / 32, n % 32), text(hint), printf("],");
    }
    printf("]}");
}

static void step(tSignal dt, short screen) {
    printf("{\"draws\":[");
    fbdDoStepEx(dt, screen);
    printf("],\"outputs\":{");
    for (int pin = 0; pin < PINS; pin++)
        if (written[pin]) printf("\"%d\":%d,", pin, outputs[pin]);
    printf("}}");
}

static void hmi(void) {
    tHMIdata point;
    printf("{\"setpoints\":[");
    for (int n = 0; fbdHMIgetSP(n, &point); n++) {
        printf("{\"value\":%d,\"low\":%d,\"high\":%d,\"default\":%d,\"divider\":%d,\"step\":%d,\"caption\":",
               point.value, point.lowlimit, point.upperLimit, point.defValue, point.divider, point.step);
        text(point.caption), printf("},");
    }
    printf("],\"watch\":[");
    for (int n = 0; fbdHMIgetWP(n, &point); n++)
        printf("{\"value\":%d,\"divider\":%d,\"caption\":", point.value, point.divider), text(point.caption), printf("},");
    printf("]}");
}

static void modbus(bool tcp, bool succeeds, tSignal answer) {
    tModbusReq request;
    if (!(tcp ? fbdGetNextModbusTCPRequest : fbdGetNextModbusRTURequest)(&request)) {
        printf("null");
        return;
    }
    printf("{\"ip\":%d,\"unit\":%d,\"function\":%d,\"register\":%d,\"count\":%d,", request.ip, request.slaveAddr,
           request.funcCode, request.regAddr, request.regCount);
    if (request.funcCode > 4) printf("\"data\":%d", request.data.intData);
    printf("}");
    if (succeeds)
        (tcp ? fbdSetModbusTCPResponse : fbdSetModbusRTUResponse)(answer);
    else
        (tcp ? fbdSetModbusTCPNoResponse : fbdSetModbusRTUNoResponse)(answer);
}

static void event(const tEventLogItem *item) {
    const tEventLogItem it = *item;
    printf("[%d,", it.flags.seconds | it.flags.minutes << 6 | it.flags.hours << 12 | it.flags.day << 17 |
                       it.flags.month << 22 | it.flags.severity << 26 | it.flags.started << 28);
    text(it.message), printf("],");
}

static void events(void) {
    tEventLogItem item;
    printf("{\"active\":[");
    for (int n = 0; n < fbdTotalEventsCount(); n++) {
        if (fbdGetCurrentEvent(n, &item) != fbdCurrentEventIsActive(n)) abort();
        fbdCurrentEventIsActive(n) ? event(&item) : text(NULL);
    }
    printf("],\"confirmable\":[");
    for (int n = 0; n < fbdTotalEventsCount(); n++) printf("%s,", truth(fbdCanConfirmCurrentEvent(n)));
    printf("],\"log_length\":%d,\"newest\":[", fbdGetLogEventCount());
    for (int n = 0; n < 3 && fbdGetLogEvent(n, &item); n++) event(&item);
    printf("],\"active_changed\":%s,\"log_changed\":%s}", truth(fbdCurrentEventChanged()), truth(fbdLogEventChanged()));
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file || fseek(file, 0, SEEK_END)) return 100;
    /* No larger than the file, so that a sanitizer or a guard page would notice a read past it. */
    size_t length = ftell(file);
    rewind(file);
    if (fread(image = malloc(length), 1, length, file) != length) return 100;
    start(true);

    char call[16];
    int a, b, c;
    while (scanf("%15s %d %d %d", call, &a, &b, &c) == 4) {
        tNetVar variable = {.index = a, .value = b};
#define ON(name) else if (!strcmp(call, name))
        if (!strcmp(call, "set")) {
            *place(a, b, inputs) = c;
            continue;
        }
        ON("describe") describe();
        ON("options") printf("[%d,%d,%d,%d]", FBD_NETVAR_USE, FBD_NETVAR_PORT, FBD_NETVAR_GROUP, FBD_SCREEN_COUNT);
        ON("step") step(a, b);
        ON("hmi") hmi();
        ON("setpoint") fbdHMIsetSP(a, b), printf("null");
        ON("receive") fbdSetNetVar(&variable), printf("null");
        ON("resend") fbdChangeAllNetVars(), printf("null");
        ON("modbus") modbus(a, b, c);
        ON("events") events();
        ON("confirm") printf("%s", truth(fbdConfirmCurrentEvent(a)));
        ON("clear_log") fbdClearLogEvent(), printf("null");
        ON("send") {
            for (printf("["); fbdGetNetVar(&variable);) printf("[%d,%d],", variable.index, variable.value);
            printf("]");
        }
        ON("restart") {
            printf("{\"nvram\":[");
            for (int word = 0; word < a; word++) printf("%d,", nvram[word]);
            printf("]}");
            start(false);
        }
        else return 101;
        putchar('\n');
    }
    return 0;
}
