//! Exact edges as a value change dump.

use std::fmt::Write;

use crate::{Bus, Edge};

pub fn encode(bus: &Bus, edges: &[Edge]) -> String {
    let id = |bit: u8| char::from(b'a' + bit);
    let declared: String = bus
        .signals()
        .iter()
        .map(|line| format!("$var wire 1 {} {line} $end\n", id(line.bit())))
        .collect();
    let mut text = format!(
        "$version lcdrig $end\n$timescale 1 ps $end\n$scope module lcd $end\n{declared}$upscope $end\n$enddefinitions $end\n"
    );
    let mut last = edges.first().map_or(0, |first| !first.levels.0);
    for edge in edges {
        let moved = std::mem::replace(&mut last, edge.levels.0) ^ edge.levels.0;
        let _ = writeln!(text, "#{}", edge.time.as_ps());
        for &line in bus.signals().iter().filter(|line| moved & line.mask() != 0) {
            let _ = writeln!(
                text,
                "{}{}",
                u8::from(edge.levels.is_high(line)),
                id(line.bit())
            );
        }
    }
    text
}
