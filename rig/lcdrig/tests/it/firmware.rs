//! Tests the rig's firmware and the link to it, on the emulated chip.

use std::sync::Arc;
use std::time::Duration;

use lcdrig_core::{PanelSpec, Time};
use lcdrig_link::{Firmware, Link, Remote, Reopener};
use lcdrig_panel::{Panel, Part};
use lcdrig_scenario::timing::Timing;
use lcdrig_vbench::{Options, VirtualBench};
use lcdrig_wire::host::Batch;
use lcdrig_wire::pins::Pinout;
use lcdrig_wire::{Background, Ending, March, Op, PioBus, Port, REPLY_BYTES, Step};

use crate::common::wait_until;

const PATIENCE: Duration = Duration::from_secs(60);

fn spec() -> PanelSpec {
    lcdrig_controllers::shipped_spec("YM12864J").unwrap()
}

fn bench(options: Options) -> VirtualBench {
    VirtualBench::new(
        Panel::new(
            &spec(),
            Part::typical(lcdrig_controllers::simulated(&spec()), &spec(), 0),
            &[],
        ),
        options,
    )
}

fn powered(bench: &VirtualBench) -> Link {
    let own = bench.clone();
    let mut link = Link::connect(Box::new(move || own.open_probe()), PATIENCE).unwrap();
    link.run(
        &Batch::of([Op::PowerOn {
            bus: PioBus::Motorola6800,
            pinout: Pinout::Narrow,
            idle: spec().bus.idle,
            settle_us: 100,
        }]),
        PATIENCE,
    )
    .unwrap();
    assert!(bench.observe().unwrap().is_powered);
    link
}

#[test]
fn a_target_that_holds_the_build_is_not_flashed_again() {
    let bench = bench(Options::default());
    assert_eq!(
        [(); 2].map(|()| powered(&bench).remote.firmware.flashed),
        [true, false]
    );
    let observed = bench.observe().unwrap();
    assert_eq!(
        (observed.is_powered, observed.hazards, observed.missing),
        (false, vec![], vec![])
    );
}

#[test]
fn silence_switches_the_panel_off() {
    let bench = bench(Options::default());
    let mut link = powered(&bench);
    link.remote.keep_alive(None);
    link.take_log();
    bench.let_pass(Time::from_ms(2100));
    assert!(!bench.observe().unwrap().is_powered);
    assert_eq!(
        link.run(&Batch::of([Op::Idle(0)]), PATIENCE)
            .unwrap()
            .0
            .ending,
        Ending::Unpowered
    );
    let log = link.take_log();
    assert!(
        log.iter().any(|line| line.message.contains("fell silent")),
        "{log:?}"
    );
}

#[test]
fn a_long_wait_is_no_silence_unless_the_keep_alives_stop() {
    let bench = bench(Options::default());
    let mut link = powered(&bench);
    let wait = Batch::of([Op::Delay { us: 3_000_000 }]);
    assert_eq!(
        link.run(&wait, PATIENCE).unwrap().0.ending,
        Ending::Finished
    );
    assert!(bench.observe().unwrap().is_powered);
    link.remote.keep_alive(None);
    assert_eq!(link.run(&wait, PATIENCE).unwrap().0.ending, Ending::Stopped);
    assert!(!bench.observe().unwrap().is_powered);
}

/// It is longer than the RTT buffer that carries it. No chip is selected, so the bus gives back its charge.
#[test]
fn the_longest_reply_arrives_whole() {
    let mut link = powered(&bench(Options::default()));
    let port = Port {
        lines: 0,
        ready: None,
    };
    let shapes = Timing::default()
        .shapes(&spec())
        .unwrap()
        .shapes
        .into_iter()
        .map(|(cycle, shape)| Op::Shape(cycle, shape));
    let reads = [
        Op::ChargedRead {
            port,
            charges: &[0x5A],
        },
        Op::Read {
            port,
            count: REPLY_BYTES as u16 - 1,
        },
    ];
    let (report, data) = link.run(&Batch::of(shapes.chain(reads)), PATIENCE).unwrap();
    assert!(
        report.ending == Ending::Finished && data == [0x5A; REPLY_BYTES],
        "{report:?}, {} bytes",
        data.len()
    );
}

#[test]
fn a_panic_switches_off_and_reaches_the_user() {
    let options = Options::default();
    let bench = bench(options.clone());
    let mut link = powered(&bench);
    options
        .faults
        .add(lcdrig_vbench::RigFault::FirmwareCrash, "")
        .unwrap();
    let problem = std::iter::repeat_with(|| link.run(&Batch::default(), PATIENCE))
        .take(1000)
        .find_map(Result::err)
        .unwrap();
    assert!(
        problem
            .cause
            .starts_with("the firmware panicked: hard fault at 0x3000"),
        "{problem}"
    );
    assert!(!bench.observe().unwrap().is_powered);
}

/// No chip is selected, so each read gives back its charge, which is the opposite of what is expected.
#[rstest::rstest]
fn the_misses_of_a_march_are_salvaged_when_its_reply_is_lost(
    #[values("lost-probe", "firmware-crash")] fault: &str,
) {
    let options = Options::default();
    let bench = bench(options.clone());
    let own = bench.clone();
    let reopen: Reopener = Arc::new(move || own.open_probe());
    let own = bench.clone();
    let mut link = Link::connect(Box::new(move || own.open_probe()), PATIENCE).unwrap();
    let read = (
        Port {
            lines: 0,
            ready: None,
        },
        Step::Expect(0),
    );
    let march = March {
        first: 7,
        count: 2,
        is_descending: false,
        background: Background {
            byte: 0x0F,
            is_addressed: false,
        },
        has_two_chips: false,
        listed: 2,
        page_steps: [None; 6],
        steps: std::array::from_fn(|index| (index == 0).then_some(read)),
    };
    let mut batch = Batch::of([Op::PowerOn {
        bus: PioBus::Motorola6800,
        pinout: Pinout::Narrow,
        idle: spec().bus.idle,
        settle_us: 0,
    }]);
    for (cycle, shape) in Timing::default().shapes(&spec()).unwrap().shapes {
        batch.push(Op::Shape(cycle, shape));
    }
    batch.push(Op::March(march));
    batch.push(Op::Delay { us: 30_000_000 });
    // It strikes only while the panel is on, and so during the batch.
    options
        .faults
        .add(lcdrig_vbench::RigFault::named(fault).unwrap(), "")
        .unwrap();
    let problem = link.run(&batch, PATIENCE).unwrap_err();
    let broken = link.salvage(problem, &reopen);
    assert_eq!(
        (broken.data, broken.report),
        (vec![2, 0, 0, 0, 7, 0, 0, 0xF0, 8, 0, 0, 0xF0], None)
    );
}

#[test]
fn the_pins_are_made_safe_before_a_halt() {
    let bench = bench(Options::default());
    let _link = powered(&bench);
    let own = bench.clone();
    _link.remote.keep_alive(None);
    std::thread::sleep(Duration::from_millis(300));
    let options = lcdrig_link::Options {
        chip: "RP2040".into(),
        has_fixture: true,
        patience: PATIENCE,
    };
    let _halted = Remote::connect(
        Box::new(move || own.open_probe()),
        Firmware::shipped(),
        &options,
    )
    .unwrap();
    let observed = bench.observe().unwrap();
    assert_eq!((observed.is_powered, observed.hazards), (false, vec![]));
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn skipping_waits_changes_no_edge() {
    let trace = |runs_every_clock: bool| {
        let bench = bench(Options {
            runs_every_clock,
            ..Options::default()
        });
        let mut link = powered(&bench);
        let ports = lcdrig_controllers::driven(&spec()).ports(&spec(), 0);
        link.remote.keep_alive(None);
        let shapes = Timing::default()
            .shapes(&spec())
            .unwrap()
            .shapes
            .into_iter()
            .map(|(cycle, shape)| Op::Shape(cycle, shape));
        let work = [
            Op::Patience { us: 100 },
            Op::Write {
                port: ports.write,
                bytes: &[0x55, 0, 0xFF, 7],
            },
            Op::Read {
                port: ports.read,
                count: 8,
            },
        ];
        let mut listener = bench.listen(None);
        let mut edges = Vec::new();
        bench.let_pass(Time::from_us(1));
        link.run(&Batch::of(shapes.chain(work)), PATIENCE).unwrap();
        wait_until("the edges arrive", || {
            let (more, until) = listener.edges();
            edges.extend(more);
            edges
                .get(1)
                .is_some_and(|first| until > first.time + Time::from_ms(1))
        });
        edges[1..]
            .iter()
            .map(|edge| (edge.time - edges[1].time, edge.levels))
            .collect::<Vec<_>>()
    };
    let skipping = trace(false);
    assert!(skipping.len() > 150);
    assert_eq!(skipping, trace(true));
}
