//! Uses the whole documented API of `lcdrig-agent` 0.1.0.

use lcdrig_agent::{Agent, Driver, Frame};

/// Keeps the frame, and fails to draw before it is set up.
struct Readable {
    is_set_up: bool,
    ram: [u8; 1024],
}

impl Driver for Readable {
    type Error = &'static str;

    fn init(&mut self) -> Result<(), Self::Error> {
        self.is_set_up = true;
        Ok(())
    }

    fn draw(&mut self, frame: &Frame) -> Result<(), Self::Error> {
        if !self.is_set_up {
            return Err("it is not set up");
        }
        self.ram = *frame;
        Ok(())
    }

    fn read(&mut self, frame: &mut Frame) -> Option<Result<(), Self::Error>> {
        *frame = self.ram;
        Some(Ok(()))
    }
}

/// Has only the methods that a driver must have.
struct WriteOnly;

impl Driver for WriteOnly {
    type Error = ();

    fn init(&mut self) -> Result<(), ()> {
        Ok(())
    }

    fn draw(&mut self, _frame: &Frame) -> Result<(), ()> {
        Ok(())
    }
}

/// One turn of the main loop of a firmware whose driver can read.
pub fn readable_firmware() -> impl FnMut() + Send {
    let mut agent = const { Agent::new() };
    let mut driver = Readable { is_set_up: false, ram: [0; 1024] };
    move || agent.poll(&mut driver)
}

/// Likewise, with a driver that cannot.
pub fn write_only_firmware() -> impl FnMut() + Send {
    let mut agent = Agent::default();
    move || agent.poll(&mut WriteOnly)
}
