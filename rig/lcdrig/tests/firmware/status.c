/* Switches a YM12864J on, writes a byte and reads its status, with OUTPUTS as the pins that are driven in the read. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

enum { E = 1 << 8, READ = 1 << 9, DATA = 1 << 10, CS1 = 1 << 11, RUN = 1 << 13, ALL = 0x3FFF };

static void put(uint32_t levels, uint32_t outputs) {
    REGISTER(0xD0000010) = levels | CS1 | RUN;
    REGISTER(0xD0000020) = outputs;
    for (volatile int turn = 0; turn < 400; turn++) {
    }
}

static void cycle(uint32_t levels, uint32_t outputs) {
    put(levels, outputs);
    put(levels | E, outputs);
    put(levels, outputs);
}

int main(void) {
    REGISTER(0x4000F000) = 1 << 5 | 1 << 8;
    put(0, ALL);
    for (int pin = 0; pin < 14; pin++) {
        REGISTER(0x40014004 + 8 * pin) = 5;
    }
    cycle(0x3F, ALL);
    cycle(0xB8, ALL);
    cycle(0x40, ALL);
    cycle(DATA | 0x55, ALL);
    cycle(DATA | 0xAA, ALL);
    cycle(READ, OUTPUTS);
    __asm__("bkpt");
}
