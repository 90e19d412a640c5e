/* Takes the agent's place in rig/agent/examples/c: it draws a blank screen, and then runs the statements in ENDING.
   With IN_AGENT the agent stays, and they run at the end of the driver's draw function. */
#include "lcdrig_agent.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define VTOR REGISTER(0xE000ED08)
#define FAULT() __asm__ volatile("udf #0")
#define FINISH() __asm__ volatile("bkpt")

static volatile int sink;
static char text[64];

/* An RTT block with one channel up. */
static struct {
    char id[16];
    uint32_t channels_up, channels_down;
    const char *name;
    char *buffer;
    uint32_t size;
    volatile uint32_t written, read, flags;
} rtt = {"SEGGER RTT", 1, 0, "log", text, sizeof text, 0, 0, 0};
extern __typeof__(rtt) _SEGGER_RTT __attribute__((alias("rtt")));

void say(const char *line) {
    while (*line) {
        text[rtt.written] = *line++;
        __asm__ volatile("" ::: "memory");
        rtt.written++;
    }
}

void spin(void) {
    for (;;) {
    }
}

void pause(int turns) {
    while (turns--) {
        sink++;
    }
}

void on_hard_fault(void (*handler)(void)) {
    static void (*volatile vectors[48])(void) __attribute__((aligned(256)));
    vectors[3] = handler;
    VTOR = (uint32_t)vectors;
}

void semihost(uint32_t operation, uint32_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uint32_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt #0xAB" : : "r"(r0), "r"(r1));
}

/* Under the name that rustc gives the function through which every panic goes. */
void rust_panic(void) __asm__("_RNvNtCs0_4core9panicking9panic_fmt");
__attribute__((noipa)) void rust_panic(void) {
    say("the last words\n");
    FINISH();
}

__attribute__((noipa)) void abort(void) {
    for (;;) {
    }
}

#ifdef HANDLERS
/* Each of these takes one of the chip's four breakpoints, unless the linker discards it. */
static inline __attribute__((always_inline)) void Error_Handler(void) {
    __asm__ volatile("cpsid i");
    for (;;) {
    }
}

/* Under the name that gcc gives its copy for constant arguments. */
void assert_clone(void) __asm__("__assert_func.constprop.0");
__attribute__((noipa)) void assert_clone(void) {
    spin();
}

__attribute__((noipa)) void __assert_func(const char *file, int line, const char *function, const char *condition) {
    say(condition);
    spin();
}

/* These two end as in the Pico SDK. */
__attribute__((noipa)) void _exit(int status) {
    for (;;) {
        FINISH();
    }
}

__attribute__((noipa)) void hard_assertion_failure(void) {
    for (;;) {
        FINISH();
    }
}

void exit_clone(void) __asm__("_exit.constprop.0");
__attribute__((noipa)) void exit_clone(void) {
    FINISH();
}

__attribute__((noipa)) void Default_Handler(void) {
    for (;;) {
    }
}

void call_the_supervisor(void) {
    static void (*volatile vectors[48])(void) __attribute__((aligned(256)));
    vectors[11] = Default_Handler;
    VTOR = (uint32_t)vectors;
    __asm__ volatile("svc #0");
}
#endif

static void end(void) {
    ENDING;
}

#ifdef IN_AGENT
void __real_lcdrig_agent_poll(const lcdrig_driver *driver);
static const lcdrig_driver *inner;

static int draw(const uint8_t *frame) {
    int status = inner->draw(frame);
    end();
    return status;
}

void __wrap_lcdrig_agent_poll(const lcdrig_driver *driver) {
    static lcdrig_driver outer;
    inner = driver;
    outer.init = driver->init;
    outer.draw = draw;
    __real_lcdrig_agent_poll(&outer);
}
#else
void __wrap_lcdrig_agent_poll(const lcdrig_driver *driver) {
    static const uint8_t blank[1024];
    driver->init();
    driver->draw(blank);
    end();
    spin();
}
#endif
