//! The fixture that the first release describes, so that the same checks can judge it.

use lcdrig_core::{PanelSpec, Problem};
use lcdrig_wire::pins::{CONTROL_DISABLE, DATA_DISABLE, POWER};

use crate::figures::HOLDING_TRANSLATOR;
use crate::netlist::{Board, Circuit, GROUND, Kind, gpio_net};
use crate::parts::{self, left, right, wire_link};
use crate::{adapter, base};

impl Circuit {
    /// Two translators with bus hold, 100 Ω in each line, and a switch for VDD alone. It names no makers' parts, so
    /// only its checks and paths mean anything.
    pub fn released(spec: &PanelSpec) -> Result<Self, Problem> {
        let mut circuit = Self::empty(spec)?;
        let driver = |reference, first_bit, disable, direction| {
            base::driver(
                reference,
                first_bit,
                &gpio_net(disable),
                &HOLDING_TRANSLATOR,
                direction,
                100.0,
            )
        };
        let switch = vec![
            left(1, "IN", "VDD_IN"),
            left(2, "ON", &gpio_net(POWER)),
            right(3, "OUT", "VSW"),
        ];
        let mut all = base::pico();
        all.extend(driver("U1", 0, DATA_DISABLE, "DIR"));
        all.extend(driver("U2", 8, CONTROL_DISABLE, "3V3"));
        all.extend([
            parts::part("U3", Kind::LoadSwitch, ("", "", "Load switch"), switch),
            parts::resistor("R41", 1e3, ["VSW", GROUND]),
            base::analyser_header(),
            wire_link("W1", [&gpio_net(circuit.pinout.data_direction()), "DIR"]),
            wire_link("W2", ["VSW", "VMOD"]),
            wire_link("W3", ["LED_IN", "VLED"]),
            wire_link("W4", ["NEG_IN", "VNEG"]),
        ]);
        circuit.add(Board::Base, "Fixture", all);
        adapter::add_module(&mut circuit);
        Ok(circuit)
    }
}
