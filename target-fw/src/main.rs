//! Plays the host's batches on the bus and reports what came of them. It judges nothing, and uses no interrupts.

#![no_std]
#![no_main]

mod board;
mod bus;
mod clock;
mod crash;
mod host;
mod progress;
mod start;
mod watchdog;

use lcdrig_wire::{
    BATCH_BYTES, Executor, FRAME_BYTES, PROTOCOL, REPLY_BYTES, Reply, Request, frame,
};
use rp2040_hal::{self as hal, Clock, pac};
use rtt_target::{ChannelMode, rtt_init};

use board::Board;
use host::Host;

#[unsafe(link_section = ".boot2")]
#[used]
static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

const CRYSTAL_HZ: u32 = 12_000_000;

// The HAL's entry also releases the spinlocks, which survive a reset of the core.
#[hal::entry]
fn main() -> ! {
    board::make_safe();
    // A log that nobody reads must not stall the bus, and a reply must never be lost.
    let rtt = rtt_init! {
        up: {
            0: { size: 1024, mode: ChannelMode::NoBlockSkip, name: "defmt" }
            1: { size: 20480, mode: ChannelMode::NoBlockTrim, name: "replies" }
        }
        down: { 0: { size: 20480, name: "requests" } }
    };
    rtt_target::set_defmt_channel(rtt.up.0);

    let mut chip = pac::Peripherals::take().expect("the peripherals are taken once");
    let mut tick = hal::Watchdog::new(chip.WATCHDOG);
    let clocks = hal::clocks::init_clocks_and_plls(
        CRYSTAL_HZ,
        chip.XOSC,
        chip.CLOCKS,
        chip.PLL_SYS,
        chip.PLL_USB,
        &mut chip.RESETS,
        &mut tick,
    );
    let clock_hz = clocks
        .expect("the clocks start")
        .system_clock
        .freq()
        .to_Hz();
    board::restart_peripherals(&chip.RESETS);
    clock::start();
    defmt::info!(
        "ready: protocol {=u16}, clock {=u32} Hz",
        PROTOCOL,
        clock_hz
    );
    serve(
        Executor::new(Board::new(
            chip.PIO0,
            chip.SIO,
            Host::new(rtt.down.0, rtt.up.1),
        )),
        clock_hz,
    )
}

fn serve(mut executor: Executor<Board>, clock_hz: u32) -> ! {
    let mut incoming = [0; FRAME_BYTES];
    let mut scratch = [0; FRAME_BYTES];
    let mut batch = [0; BATCH_BYTES];
    let mut loaded = 0;
    let mut data = [0; REPLY_BYTES];
    loop {
        let Some(length) = executor.hardware.host.receive(&mut incoming) else {
            if executor.is_powered() {
                executor.switch_off();
                defmt::warn!("the host fell silent, so the panel is off");
            }
            continue;
        };
        let mut run = |batch: &[u8]| {
            progress::start_batch();
            let (report, length) = executor.run(batch, &mut data);
            progress::end_batch(report.ending);
            (report, length)
        };
        let reply = match frame::decode(&mut incoming[..length]) {
            Some(Request::Hello) => Reply::Hello {
                protocol: PROTOCOL,
                clock_hz,
            },
            Some(Request::Load(ops)) if ops.len() <= BATCH_BYTES => {
                loaded = ops.len();
                batch[..loaded].copy_from_slice(ops);
                Reply::Loaded
            }
            Some(request @ (Request::Start | Request::Run(_))) => {
                let (report, length) = run(if let Request::Run(ops) = request {
                    ops
                } else {
                    &batch[..core::mem::take(&mut loaded)]
                });
                Reply::Done {
                    report,
                    data: &data[..length],
                }
            }
            _ => {
                defmt::warn!("a request of {=usize} bytes is damaged", length);
                Reply::Corrupt
            }
        };
        let frame =
            frame::encode(&reply, &mut scratch, &mut incoming).expect("every reply fits a frame");
        if !executor.hardware.host.send(frame) {
            executor.switch_off();
        }
    }
}
