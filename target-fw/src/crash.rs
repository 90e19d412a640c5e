//! A panic or a hard fault switches everything off, and tells the host why.

use core::fmt::{self, Write};
use core::panic::PanicInfo;

use cortex_m_rt::{ExceptionFrame, exception};
use lcdrig_wire::{Reply, frame};
use rtt_target::UpChannel;

const REPLIES: usize = 1;

struct Message {
    bytes: [u8; 200],
    length: usize,
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let text = &text.as_bytes()[..text.floor_char_boundary(self.bytes.len() - self.length)];
        self.bytes[self.length..][..text.len()].copy_from_slice(text);
        self.length += text.len();
        Ok(())
    }
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    crate::board::make_safe();
    crate::progress::note_crash();
    let mut message = Message {
        bytes: [0; 200],
        length: 0,
    };
    let _ = write!(message, "{}", info.message());
    if let Some(place) = info.location() {
        let _ = write!(message, " ({}:{})", place.file(), place.line());
    }
    let reply =
        Reply::Panicked(str::from_utf8(&message.bytes[..message.length]).unwrap_or_default());
    // SAFETY: the channel's owner never runs again.
    if let Some(mut replies) = unsafe { UpChannel::conjure(REPLIES) } {
        // The zero ends any frame that was half sent.
        replies.write(&[0]);
        replies.write(frame::encode(&reply, &mut [0; 256], &mut [0; 256]).unwrap_or_default());
    }
    loop {
        core::hint::spin_loop();
    }
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#010x}", frame.pc())
}
