//! The only code that runs from flash, before cortex-m-rt sets RAM up. It copies the rest of the code to RAM.
//!
//! After a hang it stands still instead, so that the host can read from RAM what the panel had answered. The pads are
//! in reset then, and the next reset starts the firmware as usual.

use lcdrig_wire::watchdog::{CONTROL, HUNG, NOTE, STOPPED, WATCHING};

core::arch::global_asm!(
    ".section .Reset, \"ax\"",
    ".global __pre_init",
    ".type __pre_init, %function",
    ".thumb_func",
    "__pre_init:",
    "    ldr r0, ={control}",
    // REASON is zero unless the watchdog has made a reset.
    "    ldr r1, [r0, #8]",
    "    cmp r1, #0",
    "    beq 3f",
    // It may be an old one. Only a fresh one leaves IO_BANK0, which is bit 5 of RESET_DONE, in reset.
    "    ldr r1, =0x4000C008",
    "    ldr r1, [r1]",
    "    lsrs r1, r1, #6",
    "    bcs 3f",
    "    ldr r1, [r0, #{note}]",
    "    ldr r2, ={watching}",
    "    cmp r1, r2",
    "    bne 3f",
    "    ldr r1, ={stopped}",
    "    str r1, [r0]",
    "    ldr r1, ={hung}",
    "    str r1, [r0, #{note}]",
    "2:  b 2b",
    "3:  ldr r0, =__ram_code_start",
    "    ldr r1, =__ram_code_end",
    "    ldr r2, =__ram_code_source",
    "4:  ldm r2!, {{r3}}",
    "    stm r0!, {{r3}}",
    "    cmp r0, r1",
    "    bne 4b",
    "    bx lr",
    ".ltorg",
    ".size __pre_init, . - __pre_init",
    control = const CONTROL,
    note = const NOTE - CONTROL,
    watching = const WATCHING,
    stopped = const STOPPED,
    hung = const HUNG,
);
