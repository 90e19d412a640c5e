//! Carries a batch out. The firmware runs this on PIO; a simulation can run it straight on a panel's pins.

use crate::march::Rest;
use crate::pins::Pinout;
use crate::{
    Cycle, Ending, March, Miss, Op, Parallel, PioBus, Port, Ready, Report, Serial, Shape, Step, ops,
};

/// The host is listened for after this many strobes or this long a wait.
const STROBES_BETWEEN_CHECKS: u32 = 256;
const LONGEST_SLEEP_US: u32 = 20_000;

pub trait Hardware {
    /// Called with everything off. Leaves the buffers disabled.
    fn load(&mut self, bus: PioBus, pinout: Pinout, idle: u16);
    fn switch_supply_on(&mut self);
    /// Enables the buffers, and switches the negative supply and the backlight on.
    fn enable_lines(&mut self);
    /// Undoes `enable_lines`, lets the negative supply discharge, and then switches the supply off.
    fn switch_off(&mut self);
    fn set_shape(&mut self, cycle: Cycle, shape: &Shape);
    /// Plays a cycle as soon as those before it have ended. At most two are ever uncollected.
    fn queue(&mut self, cycle: Cycle, during: u16, after: u16, rest: u16);
    /// Waits for the oldest uncollected cycle's sample, which may come before that cycle's end.
    fn collect(&mut self) -> u8;
    fn micros(&mut self) -> u32;
    fn sleep(&mut self, us: u32);
    /// False once the host has asked to stop or has fallen silent.
    fn may_go_on(&mut self) -> bool;
    /// Takes the reply's data so far, after each operation and after each miss of a march.
    fn note_progress(&mut self, _data: &[u8]) {}
}

/// The small fields come first, where one Thumb instruction reaches them.
#[repr(C)]
pub struct Executor<H> {
    /// `None` while the panel is off.
    bus: Option<PioBus>,
    held: u16,
    idle: u16,
    /// As the last cycle left them.
    levels: u16,
    uncollected: u8,
    strobes: u32,
    vain_polls: u16,
    next_check: u32,
    patience_us: u32,
    leads_in: bool,
    pub hardware: H,
}

struct Output<'a> {
    buffer: &'a mut [u8],
    length: usize,
}

impl Output<'_> {
    fn data(&self) -> &[u8] {
        &self.buffer[..self.length]
    }

    fn push<const N: usize>(&mut self, bytes: [u8; N]) -> Result<(), Ending> {
        *self.buffer[self.length..]
            .first_chunk_mut()
            .ok_or(Ending::ReplyTooLong)? = bytes;
        self.length += N;
        Ok(())
    }
}

impl<H: Hardware> Executor<H> {
    pub fn new(hardware: H) -> Self {
        Self {
            hardware,
            bus: None,
            held: 0,
            idle: 0,
            levels: 0,
            uncollected: 0,
            strobes: 0,
            vain_polls: 0,
            next_check: 0,
            patience_us: 0,
            leads_in: false,
        }
    }

    pub fn is_powered(&self) -> bool {
        self.bus.is_some()
    }

    pub fn switch_off(&mut self) {
        if self.bus.take().is_some() {
            self.settle();
        }
        self.hardware.switch_off();
    }

    /// Also gives the length of the reply's data.
    pub fn run(&mut self, batch: &[u8], reply: &mut [u8]) -> (Report, usize) {
        let started = self.hardware.micros();
        let mut output = Output {
            buffer: reply,
            length: 0,
        };
        let mut done = 0;
        self.strobes = 0;
        self.next_check = STROBES_BETWEEN_CHECKS;
        let result = ops(batch).try_for_each(|op| {
            let result = self.execute(op.ok_or(Ending::Malformed)?, &mut output);
            self.hardware.note_progress(output.data());
            result.map(|()| done += 1)
        });
        if result == Err(Ending::Stopped) {
            self.switch_off();
        } else if self.is_powered() {
            self.settle();
        }
        let micros = self.hardware.micros().wrapping_sub(started);
        (
            Report {
                ending: result.err().unwrap_or(Ending::Finished),
                ops: done,
                strobes: self.strobes,
                micros,
            },
            output.length,
        )
    }

    fn execute(&mut self, op: Op, output: &mut Output) -> Result<(), Ending> {
        match op {
            Op::PowerOn {
                bus,
                pinout,
                idle,
                settle_us,
            } => return self.power_on(bus, pinout, idle, settle_us),
            Op::PowerOff => self.switch_off(),
            Op::Delay { us } => return self.delay(us),
            _ if !self.is_powered() => return Err(Ending::Unpowered),
            Op::Shape(cycle, shape)
                if shape.is_playable()
                    && matches!(shape, Shape::Serial(_)) == (self.bus == Some(PioBus::Serial)) =>
            {
                self.hardware.set_shape(cycle, &shape);
            }
            Op::Shape(..) => return Err(Ending::Malformed),
            Op::Patience { us } => self.patience_us = us,
            Op::LeadIn(leads_in) => self.leads_in = leads_in,
            Op::Idle(idle) => {
                self.idle = idle;
                self.levels = idle & 0xFF00 | self.levels & 0xFF;
                self.settle();
            }
            Op::Pulse { lines } => self.post(
                Cycle::Pulse,
                self.levels ^ u16::from(lines) << 8,
                self.levels,
            ),
            Op::Poll(ready) => self.wait_for(ready)?,
            Op::Write { port, bytes } => bytes
                .iter()
                .try_for_each(|&byte| self.write(&port, byte, 0))?,
            Op::Fill { port, byte, count } => {
                (0..count).try_for_each(|_| self.write(&port, byte, 0))?
            }
            Op::Read { port, count } => {
                (0..count).try_for_each(|_| output.push([self.read(&port, None, 0)?]))?
            }
            Op::ChargedRead { port, charges } => charges
                .iter()
                .try_for_each(|&charge| output.push([self.read(&port, Some(charge), 0)?]))?,
            Op::TimeBusy { port, byte, ready } => self.time_busy(port, byte, ready, output)?,
            Op::March(march) => self.march(&march, output)?,
        }
        Ok(())
    }

    fn power_on(
        &mut self,
        bus: PioBus,
        pinout: Pinout,
        idle: u16,
        settle_us: u32,
    ) -> Result<(), Ending> {
        self.switch_off();
        self.hardware.load(bus, pinout, idle);
        let shortest = if bus == PioBus::Serial {
            Shape::Serial(Serial::idle(2))
        } else {
            Shape::Parallel(Parallel::idle(4))
        };
        for cycle in [
            Cycle::Write,
            Cycle::Read,
            Cycle::Poll,
            Cycle::Pause,
            Cycle::Pulse,
            Cycle::Charge,
            Cycle::Idle,
        ] {
            self.hardware.set_shape(cycle, &shortest);
        }
        self.hardware.switch_supply_on();
        self.delay(settle_us)?;
        self.hardware.enable_lines();
        self.bus = Some(bus);
        self.held = bus.held_lines();
        self.idle = idle;
        self.levels = idle;
        self.leads_in = false;
        Ok(())
    }

    fn delay(&mut self, mut us: u32) -> Result<(), Ending> {
        if self.is_powered() {
            self.settle();
        }
        while us > 0 {
            self.hardware.sleep(us.min(LONGEST_SLEEP_US));
            us = us.saturating_sub(LONGEST_SLEEP_US);
            self.check_host()?;
        }
        Ok(())
    }

    #[cold]
    fn check_host(&mut self) -> Result<(), Ending> {
        self.next_check = self.strobes.wrapping_add(STROBES_BETWEEN_CHECKS);
        if self.hardware.may_go_on() {
            Ok(())
        } else {
            Err(Ending::Stopped)
        }
    }

    #[inline(always)]
    fn post(&mut self, cycle: Cycle, during: u16, after: u16) {
        self.post_and_rest(cycle, during, after, 0);
    }

    #[inline(always)]
    fn post_and_rest(&mut self, cycle: Cycle, during: u16, after: u16, rest: u16) {
        if self.uncollected == 2 {
            self.hardware.collect();
        } else {
            self.uncollected += 1;
        }
        self.hardware.queue(cycle, during, after, rest);
        self.levels = after;
    }

    /// The newest cycle's sample.
    #[inline(always)]
    fn sample(&mut self) -> u8 {
        if core::mem::take(&mut self.uncollected) == 2 {
            self.hardware.collect();
        }
        self.hardware.collect()
    }

    /// Returns once every cycle so far has ended.
    fn settle(&mut self) {
        self.post(Cycle::Idle, self.levels, self.levels);
        self.sample();
    }

    #[inline(always)]
    fn strobe(&mut self, cycle: Cycle, lines: u8, byte: u8, rest: u16) -> Result<(), Ending> {
        if self.strobes == self.next_check {
            self.check_host()?;
        }
        self.strobes = self.strobes.wrapping_add(1);
        let during = (self.idle ^ u16::from(lines) << 8) & 0xFF00 | u16::from(byte);
        self.post_and_rest(
            cycle,
            during,
            self.idle & !self.held | !during & self.held,
            rest,
        );
        Ok(())
    }

    #[inline(always)]
    fn status(&mut self, ready: Ready) -> Result<u8, Ending> {
        self.strobe(Cycle::Poll, ready.lines, self.levels as u8, 0)?;
        Ok(self.sample())
    }

    #[inline(always)]
    fn wait_for(&mut self, ready: Ready) -> Result<(), Ending> {
        if self.status(ready)? & ready.mask == ready.value {
            Ok(())
        } else {
            self.go_on_waiting(ready)
        }
    }

    #[cold]
    #[inline(never)]
    fn go_on_waiting(&mut self, ready: Ready) -> Result<(), Ending> {
        let started = self.hardware.micros();
        loop {
            self.vain_polls = self.vain_polls.saturating_add(1);
            self.post(Cycle::Pause, self.levels, self.levels);
            let status = self.status(ready)?;
            if status & ready.mask == ready.value {
                return Ok(());
            } else if self.hardware.micros().wrapping_sub(started) > self.patience_us {
                return Err(Ending::NotReady {
                    lines: ready.lines,
                    status,
                });
            }
        }
    }

    #[inline(always)]
    fn lead_in(&mut self, port: &Port) -> Result<(), Ending> {
        match port.ready {
            Some(ready) if self.leads_in => {
                self.strobe(Cycle::Poll, ready.lines, self.levels as u8, 0)
            }
            _ => Ok(()),
        }
    }

    fn write(&mut self, port: &Port, byte: u8, rest: u16) -> Result<(), Ending> {
        if let Some(ready) = port.ready {
            self.wait_for(ready)?;
        }
        self.lead_in(port)?;
        self.strobe(Cycle::Write, port.lines, byte, rest)
    }

    fn read(&mut self, port: &Port, charge: Option<u8>, rest: u16) -> Result<u8, Ending> {
        if let Some(ready) = port.ready {
            self.wait_for(ready)?;
        }
        match charge.map(|charge| self.levels & 0xFF00 | u16::from(charge)) {
            Some(levels) => self.post(Cycle::Charge, levels, levels),
            None => self.lead_in(port)?,
        }
        self.strobe(Cycle::Read, port.lines, self.levels as u8, rest)?;
        Ok(self.sample())
    }

    /// The timer is read on the safe side of each event, so the bounds hold however long the CPU takes.
    fn time_busy(
        &mut self,
        port: Port,
        byte: u8,
        ready: Ready,
        output: &mut Output,
    ) -> Result<(), Ending> {
        self.wait_for(ready)?;
        self.settle();
        let before = self.hardware.micros();
        self.strobe(Cycle::Write, port.lines, byte, 0)?;
        self.settle();
        let after = self.hardware.micros();
        let mut least = 0;
        loop {
            let asked = self.hardware.micros().wrapping_sub(after);
            let status = self.status(ready)?;
            if status & ready.mask == ready.value {
                output.push(u32::to_le_bytes(least))?;
                return output
                    .push((self.hardware.micros().wrapping_sub(before) + 1).to_le_bytes());
            } else if asked > self.patience_us {
                return Err(Ending::NotReady {
                    lines: ready.lines,
                    status,
                });
            }
            least = asked.saturating_sub(1);
        }
    }

    #[inline(never)]
    fn march(&mut self, march: &March, output: &mut Output) -> Result<(), Ending> {
        let total_at = output.length;
        let mut misses = 0_u32;
        let mut rests = [Rest::default(); 10];
        let mut rested = 0;
        output.push([0; 4])?;
        for index in 0..march.count {
            let cell = march.first.wrapping_add(if march.is_descending {
                march.count - 1 - index
            } else {
                index
            });
            let pattern = march.background.at(cell);
            if index % March::PAGE_CELLS == 0 {
                for &(ref port, step) in march.page_steps.iter().map_while(Option::as_ref) {
                    self.step(port, step, cell, pattern, 0)?;
                }
                self.vain_polls = 0;
            }
            for (number, &(ref port, step)) in
                march.steps.iter().map_while(Option::as_ref).enumerate()
            {
                let ends_turn = !march.has_two_chips || number % 2 == 1;
                let rest = if ends_turn { rests[number].take() } else { 0 };
                let miss = self.step(port, step, cell, pattern, rest)?;
                if self.vain_polls > 0 {
                    rests[rested].lengthen(core::mem::take(&mut self.vain_polls));
                }
                rested = if ends_turn { number } else { rested };
                if let Some(read) = miss {
                    misses += 1;
                    output.buffer[total_at..][..4].copy_from_slice(&misses.to_le_bytes());
                    if misses <= march.listed.into() {
                        output.push(
                            Miss {
                                cell,
                                step: number as u8,
                                read,
                            }
                            .to_bytes(),
                        )?;
                        self.hardware.note_progress(output.data());
                    }
                }
            }
        }
        Ok(())
    }

    /// Gives a byte that was read and should have been another.
    #[inline(always)]
    fn step(
        &mut self,
        port: &Port,
        step: Step,
        cell: u16,
        pattern: u8,
        rest: u16,
    ) -> Result<Option<u8>, Ending> {
        let byte = match step {
            Step::Send(byte) => byte,
            Step::SendColumn(opcode) => opcode | cell as u8 & 0x3F,
            Step::SendPage(opcode) => opcode | (cell >> 6) as u8 & 7,
            Step::SendPattern(flips) => pattern ^ flips,
            Step::Discard => return self.read(port, None, rest).map(|_| None),
            Step::Expect(flips) => {
                let expected = pattern ^ flips;
                return self
                    .read(port, Some(!expected), rest)
                    .map(|read| (read != expected).then_some(read));
            }
        };
        self.write(port, byte, rest).map(|()| None)
    }
}
