//! lcdrig's agent as a static library, so that firmware in C can link it. It implements `include/lcdrig_agent.h`.

#![no_std]

use core::ffi::c_int;

use agent::{Agent, Driver, Frame};

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Functions {
    init: Option<extern "C" fn() -> c_int>,
    draw: Option<extern "C" fn(&Frame) -> c_int>,
    read: Option<extern "C" fn(&mut Frame) -> c_int>,
}

fn checked(status: Option<c_int>) -> Result<(), ()> {
    if status == Some(0) { Ok(()) } else { Err(()) }
}

impl Driver for Functions {
    type Error = ();

    fn init(&mut self) -> Result<(), ()> {
        checked(self.init.map(|init| init()))
    }

    fn draw(&mut self, frame: &Frame) -> Result<(), ()> {
        checked(self.draw.map(|draw| draw(frame)))
    }

    fn read(&mut self, frame: &mut Frame) -> Option<Result<(), ()>> {
        self.read.map(|read| checked(Some(read(frame))))
    }
}

/// # Safety
///
/// Only one call may be under way at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcdrig_agent_poll(driver: Option<&Functions>) {
    static mut AGENT: Agent = Agent::new();
    let agent = &raw mut AGENT;
    if let Some(mut driver) = driver.copied() {
        // SAFETY: the caller promises that this is the only reference.
        unsafe { &mut *agent }.poll(&mut driver);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
