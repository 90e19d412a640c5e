//! Each rule with traffic that breaks it, and a twin that does not.

use lcdrig_core::Verdict::{self, Fail, Inconclusive, Pass};

use super::traffic::Wiring::{self, EightBits, FourBits, Serial};
use super::traffic::{CLOCK, CS, RS, RW, Traffic};

/// The traffic follows an initialisation, and breaks the rule if it is given `true`.
type Case = (
    &'static str,
    Verdict,
    Wiring,
    fn(&mut Traffic, bool) -> &mut Traffic,
);

fn pick<T>(is_broken: bool, broken: T, sound: T) -> T {
    if is_broken { broken } else { sound }
}

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("bad-padding", Fail, Serial, |bus, bad| bus.bits(pick(bad, "0011 0010 0110 0000", "0011 0000 0110 0000"))),
    ("bad-padding", Fail, Serial, |bus, bad| bus.bits(pick(bad, "11111001", "11111000"))),
    ("serial-read", Fail, Serial, |bus, bad| bus.bits(pick(bad, "11111100", "11111000"))),
    ("missing-sync", Fail, Serial, |bus, bad| bus.set(CS, pick(bad, 0, CS)).set(CS, CS).bits("0011 0000 0110 0000")),
    ("stray-clocks", Pass, Serial, |bus, bad| bus.set(CS, 0).set(CS, CS).bits(pick(bad, "0", "")).commands(&[0x36])),
    ("clock-while-deselected", Pass, Serial, |bus, bad| bus.set(CS, 0).bits(pick(bad, "11111000", "0"))),
    ("partial-byte", Fail, Serial, |bus, bad| bus.bits(pick(bad, "0011 0000 0110 000", "0011 0000 0110 0000")).set(CS, 0)),
    ("partial-byte", Fail, Serial, |bus, bad| bus.bits(pick(bad, "111", "11111000")).set(CS, 0)),
    ("odd-nibble", Fail, FourBits, |bus, bad| if bad {
        bus.strobe(RW, 0).commands(&[0x26])
    } else {
        bus.send(RW, &[0]).commands(&[0x26])
    }),
    ("low-lines-unknown", Inconclusive, EightBits, |bus, bad| {
        bus.settings.absent = pick(bad, 0x0F, 0);
        bus
    }),
    ("e-rests-high", Pass, EightBits, |bus, bad| {
        bus.commands(&[0x80]).set(0xFF, 0x80).set(CLOCK, CLOCK).wait(80_000).set(CLOCK, 0);
        bus.set(RS, pick(bad, 0, RS)).set(CLOCK, CLOCK).wait(80_000).set(RS, RS).set(CLOCK, 0).wait(80_000).data(&[0])
    }),
    // E rests low here, so RS is simply late.
    ("address-moved", Fail, EightBits, |bus, bad| {
        bus.commands(&[0x80, 0x80]).set(RS, pick(bad, 0, RS)).set(CLOCK, CLOCK).set(RS, RS).set(CLOCK, 0).wait(80_000).data(&[0])
    }),
    ("half-address", Fail, EightBits, |bus, bad| bus.commands(pick(bad, &[0x81][..], &[0x81, 0x80])).data(&[1, 2])),
    ("odd-byte", Pass, Serial, |bus, bad| bus.commands(&[0x80, 0x80]).data(pick(bad, &[1][..], &[1, 2])).commands(&[0x81, 0x80])),
    ("missing-dummy-read", Fail, EightBits, |bus, bad| bus.commands(&[0x80, 0x80]).reads(pick(bad, &[0][..], &[0; 3])).commands(&[0x81, 0x80])),
    ("half-word-read", Pass, FourBits, |bus, bad| bus.commands(&[0x80, 0x80]).reads(pick(bad, &[0; 2][..], &[0; 3])).commands(&[0x81, 0x80])),
    ("read-mismatch", Fail, FourBits, |bus, bad| bus.commands(&[0x80, 0x80]).data(&[0x12, 0x34]).commands(&[0x80, 0x80]).reads(&[0, 0x12, pick(bad, 0x35, 0x34)])),
    ("unlisted-opcode", Pass, EightBits, |bus, bad| bus.commands(&[pick(bad, 0x36, 0x30), 0x14])),
    ("unlisted-opcode", Pass, Serial, |bus, bad| bus.commands(&[pick(bad, 0x36, 0x30), 0x0C])),
    ("undefined-opcode", Fail, EightBits, |bus, bad| bus.commands(&[0x80, pick(bad, 0x90, 0x8F)])),
    ("wrong-sr", Pass, EightBits, |bus, bad| bus.commands(&[pick(bad, 0x02, 0x03), 0x45])),
    ("wrong-sr", Pass, EightBits, |bus, bad| bus.commands(&[pick(bad, 0x03, 0x02), 0x30, 0x45])),
    ("access-while-busy", Fail, Serial, |bus, bad| bus.commands(&[0x30, 0x01]).wait(pick(bad, 1_300_000, 1_600_000)).commands(&[0x06])),
    ("busy-not-awaited", Pass, EightBits, |bus, bad| bus.commands(&[0x30, 0x01]).wait(pick(bad, 1_400_000, 1_600_000)).commands(&[0x06])),
    // A strobe takes 1500 ns, so the twin's gap is exactly 72 µs.
    ("busy-not-awaited", Pass, EightBits, |bus, bad| bus.strobe(0, 0x36).wait(pick(bad, 70_499, 70_500)).strobe(0, 0x36)),
    ("busy-ignored", Fail, EightBits, |bus, bad| bus.strobe(0, 0x36).wait(20_000).strobe(RW, pick(bad, 0x80, 0)).strobe(0, 0x36)),
    ("busy-ignored", Fail, FourBits, |bus, bad| {
        bus.strobe(0, 0x20).strobe(0, 0x60).wait(20_000);
        bus.strobe(RW, pick(bad, 0x80, 0)).strobe(RW, pick(bad, 0, 0x80)).commands(&[0x26])
    }),
];

#[test]
fn each_rule_is_raised_by_its_case_and_not_by_the_twin() {
    for (index, &(rule, verdict, wiring, play)) in CASES.iter().enumerate() {
        let mut broken = Traffic::initialised(wiring);
        let findings = play(&mut broken, true).findings();
        assert!(
            findings.iter().any(|found| found == rule),
            "case {index}, {rule}: {findings:?}"
        );
        assert_eq!(
            broken.check().verdict,
            verdict,
            "case {index}, {rule}: {findings:?}"
        );
        let twin = play(&mut Traffic::initialised(wiring), false).check();
        assert_eq!(
            (twin.verdict, twin.findings),
            (Pass, vec![]),
            "twin {index}, {rule}"
        );
    }
}

#[test]
fn each_own_rule_has_a_case() {
    for rule in crate::st7920::rules::ALL {
        assert!(CASES.iter().any(|case| case.0 == rule.id()), "{rule}");
    }
}

#[test]
fn short_gaps_warn_with_the_shortest_of_each_pairing_and_fail_if_denied() {
    let mut bus = Traffic::initialised(EightBits);
    for (control, byte, gap_us) in [
        (0, 0x80, 11),
        (0, 0x80, 22),
        (RS, 1, 44),
        (RS, 2, 33),
        (0, 0x36, 50),
        (0, 0x36, 0),
    ] {
        bus.strobe(control, byte)
            .wait((gap_us * 1000 - 1500).max(0));
    }
    let analysis = bus.check();
    assert_eq!(
        (
            analysis.verdict,
            analysis.findings.len(),
            analysis.findings[0].count
        ),
        (Pass, 1, 5)
    );
    let message = &analysis.findings[0].message;
    assert!(message.contains("11 µs command to command, 22 µs command to data, 33 µs data to command, 44 µs data to data"), "{message}");
    bus.settings.policy.deny.insert("busy-not-awaited".into());
    assert_eq!(bus.check().verdict, Fail);
}

#[test]
fn a_clear_that_outlasts_the_slowest_clock_does_not_pass() {
    // 1.6 ms at 540 kHz is 1.8 ms at 480 kHz.
    for (busy_us, verdict) in [(1700, Pass), (1900, Inconclusive)] {
        let mut bus = Traffic::initialised(EightBits);
        bus.commands(&[0x30]).strobe(0, 0x01).wait(busy_us * 1000);
        bus.strobe(RW, 0x80).strobe(RW, 0x00).commands(&[0x36]);
        assert_eq!(bus.check().verdict, verdict, "{busy_us}");
    }
}

#[test]
fn a_nibble_during_a_clear_does_not_pass() {
    for (before_us, verdict) in [(1700, Pass), (2, Inconclusive)] {
        let mut bus = Traffic::initialised(FourBits);
        bus.commands(&[0x20])
            .strobe(0, 0x00)
            .strobe(0, 0x10)
            .wait(before_us * 1000);
        bus.strobe(0, 0x00).wait(3_000_000).strobe(0, 0xC0);
        assert_eq!(bus.check().verdict, verdict, "{before_us}");
    }
}
