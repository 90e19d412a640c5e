/* Uses the whole of lcdrig_agent.h 0.1.0, and plays the probe's part of protocol version 1 against it. */
#include <assert.h>
#include <stddef.h>
#include <string.h>

#include "lcdrig_agent.h"

/* SEGGER's RTT control block, with one channel each way. */
struct channel {
    const char *name;
    volatile uint8_t *buffer;
    volatile uint32_t size, written, read, flags;
};
extern struct {
    char id[16];
    uint32_t up_channels, down_channels;
    struct channel up, down;
} _LCDRIG_AGENT;

static int status;
static uint8_t ram[LCDRIG_FRAME_BYTES];
static int reads;

static int init(void) { return status; }

static int draw(const uint8_t *frame) {
    memcpy(ram, frame, LCDRIG_FRAME_BYTES);
    return status;
}

/* It fails, since a whole frame would not fit the channel while nothing else runs to empty it. */
static int read_ram(uint8_t *frame) {
    memcpy(frame, ram, LCDRIG_FRAME_BYTES);
    reads++;
    return -1;
}

static void send(const lcdrig_driver *driver, uint8_t byte) {
    struct channel *down = &_LCDRIG_AGENT.down;
    down->buffer[down->written] = byte;
    down->written = (down->written + 1) % down->size;
    lcdrig_agent_poll(driver);
}

/* Gives the code of a reply that has no frame. */
static uint8_t ask(const lcdrig_driver *driver, const uint8_t *request, size_t length) {
    struct channel *up = &_LCDRIG_AGENT.up;
    uint8_t sum = 0;
    uint8_t sum_of_sums = 0;
    for (size_t index = 0; index < length; index++) {
        sum += request[index];
        sum_of_sums += sum;
        send(driver, request[index]);
    }
    send(driver, sum);
    send(driver, sum_of_sums);
    assert((up->read + 3) % up->size == up->written);
    uint8_t code = up->buffer[up->read];
    up->read = up->written;
    return code;
}

int main(void) {
    const lcdrig_driver readable = {init, draw, read_ram};
    const lcdrig_driver write_only = {.init = init, .draw = draw, .read = NULL};
    uint8_t drawing[1 + LCDRIG_FRAME_BYTES] = {'D', 0x80, [LCDRIG_FRAME_BYTES] = 0x01};

    assert(LCDRIG_FRAME_BYTES == 1024);
    lcdrig_agent_poll(&readable);
    assert(strcmp(_LCDRIG_AGENT.id, "SEGGER RTT") == 0);
    assert(_LCDRIG_AGENT.up_channels == 1 && _LCDRIG_AGENT.down_channels == 1);
    assert(strcmp(_LCDRIG_AGENT.up.name, "lcdrig") == 0 && strcmp(_LCDRIG_AGENT.down.name, "lcdrig") == 0);

    assert(ask(&readable, (const uint8_t *)"H\1", 2) == 'K');
    assert(ask(&readable, (const uint8_t *)"I", 1) == 'K');
    assert(ask(&readable, drawing, sizeof drawing) == 'K');
    assert(memcmp(ram, drawing + 1, LCDRIG_FRAME_BYTES) == 0);
    assert(ask(&readable, (const uint8_t *)"R", 1) == 'E' && reads == 1);
    assert(ask(&write_only, (const uint8_t *)"R", 1) == 'N');
    status = 7;
    assert(ask(&readable, (const uint8_t *)"I", 1) == 'E');
    return 0;
}
