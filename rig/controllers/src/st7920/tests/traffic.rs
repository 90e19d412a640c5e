//! Makes legal traffic on either bus, one edge at a time.

use lcdrig_core::analysis::{Analysis, Checker, Resolution, Settings};
use lcdrig_core::{Edge, Image, Levels, PanelSpec, Size, Time, Verdict};
use lcdrig_panel::{Panel, Part};

/// E and SCLK, RW and SID share their bits.
pub const CLOCK: u16 = 1 << 8;
pub const RW: u16 = 1 << 9;
pub const SID: u16 = 1 << 9;
pub const RS: u16 = 1 << 10;
pub const CS: u16 = 1 << 11;
pub const RST: u16 = 1 << 13;

#[derive(Clone, Copy, PartialEq)]
pub enum Wiring {
    EightBits,
    FourBits,
    Serial,
}

pub struct Traffic {
    pub wiring: Wiring,
    pub edges: Vec<Edge>,
    pub settings: Settings,
    /// The lines that are `z`.
    pub floating: u16,
    /// After each byte, in nanoseconds.
    pub pause: i64,
    now: Time,
}

pub fn picture(x: usize, y: usize) -> bool {
    (x + 3 * y).is_multiple_of(7) && x > y
}

pub fn golden() -> Image {
    Image::from_fn(Size::USUAL, picture)
}

impl Traffic {
    pub fn starting_at(wiring: Wiring, levels: u16) -> Self {
        Self {
            wiring,
            edges: vec![Edge::new(Time::ZERO, Levels(levels))],
            settings: Settings::default(),
            floating: 0,
            pause: 80_000,
            now: Time::ZERO,
        }
    }

    /// After a reset and the start-up, with graphics on.
    pub fn initialised(wiring: Wiring) -> Self {
        let mut traffic = Self::starting_at(wiring, RST);
        traffic.reset().init();
        traffic
    }

    pub fn wait(&mut self, ns: i64) -> &mut Self {
        self.now += Time::from_ns(ns);
        self
    }

    /// Sets these lines after 300 ns.
    pub fn set(&mut self, lines: u16, levels: u16) -> &mut Self {
        self.wait(300);
        let last = self.edges[self.edges.len() - 1].levels.0;
        self.edges
            .push(Edge::new(self.now, Levels(last & !lines | levels & lines)));
        self
    }

    pub fn reset(&mut self) -> &mut Self {
        self.set(RST, 0).wait(20_000).set(RST, RST).wait(100_000)
    }

    /// One pulse of E. In a read, `byte` is what the panel gives.
    pub fn strobe(&mut self, control: u16, byte: u8) -> &mut Self {
        self.set(RS | RW | 0xFF, control | u16::from(byte))
            .set(CLOCK, CLOCK)
            .set(CLOCK, 0)
            .wait(600)
    }

    /// Clocks out a text of zeros and ones.
    pub fn bits(&mut self, bits: &str) -> &mut Self {
        for bit in bits.chars().filter(|&bit| bit != ' ') {
            self.set(CLOCK | SID, if bit == '1' { SID } else { 0 })
                .set(CLOCK, CLOCK);
        }
        self
    }

    pub fn send(&mut self, control: u16, bytes: &[u8]) -> &mut Self {
        if self.wiring == Wiring::Serial {
            self.set(CS, CS).bits(if control == RS {
                "11111010"
            } else {
                "11111000"
            });
        }
        for &byte in bytes {
            match self.wiring {
                Wiring::EightBits => self.strobe(control, byte),
                Wiring::FourBits => self.strobe(control, byte & 0xF0).strobe(control, byte << 4),
                Wiring::Serial => self.bits(&format!("{:04b}0000{:04b}0000", byte >> 4, byte & 15)),
            };
            self.wait(self.pause);
        }
        self
    }

    pub fn commands(&mut self, bytes: &[u8]) -> &mut Self {
        self.send(0, bytes)
    }

    pub fn data(&mut self, bytes: &[u8]) -> &mut Self {
        self.send(RS, bytes)
    }

    pub fn reads(&mut self, bytes: &[u8]) -> &mut Self {
        self.send(RS | RW, bytes)
    }

    /// In 4-bit mode it sends even its first function set as two nibbles, as the datasheet does.
    pub fn init(&mut self) -> &mut Self {
        let basic = if self.wiring == Wiring::FourBits {
            0x20
        } else {
            0x30
        };
        self.commands(&[basic, basic, 0x0C, 0x01])
            .wait(2_000_000)
            .commands(&[0x06, basic | 4, basic | 6])
    }

    /// Sends `picture`, each half of the glass at its own X.
    pub fn draw(&mut self) -> &mut Self {
        for y in 0..64 {
            let byte = |column: usize| {
                (0..8).fold(0, |byte, bit| {
                    byte << 1 | u8::from(picture(column * 8 + bit, y))
                })
            };
            let row: Vec<u8> = (0..16).map(byte).collect();
            self.commands(&[0x80 + y as u8 % 32, if y < 32 { 0x80 } else { 0x88 }])
                .data(&row);
        }
        self
    }

    pub fn spec(&self) -> PanelSpec {
        let name = if self.wiring == Wiring::Serial {
            "ST7920-128x64-serial"
        } else {
            "ST7920-128x64"
        };
        crate::shipped_spec(name).unwrap()
    }

    pub fn check(&self) -> Analysis {
        let mut checker = Checker::new(&self.spec(), self.settings.clone());
        let edges: Vec<_> = self
            .edges
            .iter()
            .map(|&edge| Edge {
                unknown: self.floating,
                ..edge
            })
            .collect();
        checker.feed(&edges);
        checker.finish(Resolution::Exact)
    }

    /// The ids of the findings.
    pub fn findings(&self) -> Vec<String> {
        self.check()
            .findings
            .iter()
            .map(|finding| finding.rule.to_string())
            .collect()
    }

    /// Asserts that the checker has nothing to say, and that it and the simulated part both show `picture`.
    #[track_caller]
    pub fn assert_draws(&mut self) -> Analysis {
        self.settings.golden = Some(golden());
        let analysis = self.check();
        assert_eq!(
            (analysis.verdict, &analysis.findings[..]),
            (Verdict::Pass, &[][..])
        );
        let spec = self.spec();
        let mut panel = Panel::new(&spec, Part::typical(crate::simulated(&spec), &spec, 0), &[]);
        panel.set_power(true, Time::ZERO, self.edges[0].levels);
        for edge in &self.edges {
            panel.update(edge.time, edge.levels);
        }
        assert_eq!(panel.glass(), golden());
        analysis
    }
}
