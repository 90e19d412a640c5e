/* What an SDK would bring: the second-stage boot loader, the vectors, and RAM made ready. */
#include <stdint.h>

extern uint32_t data_start[], data_end[], data_image[], bss_end[], stack_top[];
int main(void);

__asm__(".pushsection .boot2, \"a\"\n.incbin \"boot2.bin\"\n.popsection");

void start(void) {
    const uint32_t *image = data_image;
    for (volatile uint32_t *word = data_start; word < bss_end; word++) {
        *word = word < data_end ? *image++ : 0;
    }
    main();
}

static void stop(void) {
    for (;;) {
        __asm__("bkpt");
    }
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_top, start, stop, stop};
