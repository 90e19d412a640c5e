//! What the parts add to the bus's times, and whether they turn it round within the dead time that PIO leaves.

use std::f64::consts::LN_2;

use lcdrig_core::Signal;
use lcdrig_wire::pins::DATA_DISABLE;
use lcdrig_wire::{CLOCK_NS, Parallel};

use crate::figures::{self, LOAD_PF, PADS, Span};
use crate::module;
use crate::netlist::{Circuit, Kind, Part, gpio_net};
use crate::report::{Bound, Report};

/// PIO's leading program waits this many clocks after a disable before it lets the Pico's data pins drive.
const CLOCKS_BEFORE_PADS_DRIVE: u16 = 3;

/// The figures for a bench file's `[fixture]`, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delays {
    /// The least and the most that the fixture adds to an access time. A write-only bus has none.
    pub round_trip: Option<(f64, f64)>,
    /// Between two lines at the module, at half the supply.
    pub skew: f64,
}

impl Circuit {
    /// `None` if a signal does not reach the module.
    pub fn delays(&self) -> Option<Delays> {
        let bus = &self.spec.bus;
        let mut earliest = f64::INFINITY;
        let mut latest = 0.0_f64;
        for &signal in bus.signals() {
            let (least, most) = self.delay_to_module(signal, (LN_2, LN_2))?;
            earliest = earliest.min(least);
            latest = latest.max(most);
        }
        let round_trip = if bus.is_readable() {
            Some(self.round_trip()?)
        } else {
            None
        };
        Some(Delays {
            round_trip,
            skew: latest - earliest,
        })
    }

    /// The strobe counts from when it leaves one of the module's levels at the earliest, to when it reaches the other.
    fn round_trip(&self) -> Option<Span> {
        let strobe = *self.spec.bus.strobes.last()?;
        let vdd = self.spec.supply.min_v;
        let (low, high) = module::thresholds(&self.spec, strobe, vdd);
        let is_falling = self.spec.bus.idle & strobe.mask() != 0;
        let left = if is_falling {
            (high / vdd, low / vdd)
        } else {
            (1.0 - low / vdd, 1.0 - high / vdd)
        };
        let out = self.delay_to_module(strobe, (-left.0.ln(), -left.1.ln()))?;
        let Kind::Buffer(reader) = self.reader(Signal::DB0)?.0.kind else {
            return None;
        };
        let back = (reader.delay_ns)(3.3);
        let pads = (PADS.delay_ns)(3.3);
        Some((out.0 + back.0 + pads.0, out.1 + back.1 + pads.1))
    }

    /// The translator's delay, and this many time constants of the line.
    fn delay_to_module(&self, signal: Signal, constants: Span) -> Option<Span> {
        let drive = self.drive(signal)?;
        let Kind::Buffer(family) = drive.chip.kind else {
            return None;
        };
        let supply = &self.spec.supply;
        let least_ohms = drive.ohms * (1.0 - figures::RESISTOR_TOLERANCE);
        let most_ohms =
            drive.ohms * (1.0 + figures::RESISTOR_TOLERANCE) + (family.output_ohms)(supply.min_v);
        Some((
            (family.delay_ns)(supply.max_v).0 + constants.0 * least_ohms * LOAD_PF.0 / 1e3,
            (family.delay_ns)(supply.min_v).1 + constants.1 * most_ohms * LOAD_PF.1 / 1e3,
        ))
    }

    /// From the Pico's data disable to a buffer's outputs. It takes for ever if the disable does not reach it.
    fn switching_ns(&self, chip: &Part) -> f64 {
        let (Kind::Buffer(family), Some(enable)) = (chip.kind, chip.net("/OE")) else {
            return f64::INFINITY;
        };
        let disable = gpio_net(DATA_DISABLE);
        let gate_ns = self
            .pins_on(enable)
            .find_map(|(gate, pin)| match gate.kind {
                Kind::Pico if enable == disable => Some(0.0),
                Kind::Decoder(family) if pin.name.starts_with("1Y") => {
                    (gate.net("/1G") == Some(disable.as_str())).then_some(family.switch_ns)
                }
                _ => None,
            });
        family.switch_ns + gate_ns.unwrap_or(f64::INFINITY)
    }

    pub(crate) fn check_turning(&self, report: &mut Report) {
        if !self.spec.bus.is_readable() {
            return;
        }
        let (Some(drive), Some((reader, ..))) = (self.drive(Signal::DB0), self.reader(Signal::DB0))
        else {
            return report
                .doubt("DB0 has no driver or no reader, so turning the bus is not judged.".into());
        };
        let rows = [
            (
                "reader off before the Pico drives",
                reader,
                CLOCKS_BEFORE_PADS_DRIVE,
            ),
            (
                "driver on before a cycle starts",
                drive.chip,
                Parallel::ENABLE_LEAD,
            ),
            (
                "driver off before a read starts",
                drive.chip,
                Parallel::TURN_ROUND,
            ),
        ];
        for (title, chip, clocks) in rows {
            let most = Bound::AtMost(f64::from(u32::from(clocks) * CLOCK_NS));
            report.judge(
                (title, "ns"),
                self.switching_ns(chip),
                most,
                &chip.reference,
                "the PIO program",
            );
        }
    }
}
