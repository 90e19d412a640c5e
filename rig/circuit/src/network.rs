//! A linear network of resistors and sources, and its voltages by nodal analysis.

use std::collections::BTreeMap;

use crate::netlist::GROUND;

/// Every net has this to ground, so that one which floats still has a voltage.
pub const INSULATION_OHMS: f64 = 1e10;

/// A resistor in series with a source, which holds `from` that many volts above `to` when no current flows.
#[derive(Clone, Debug)]
pub struct Branch<'a> {
    /// The part that it stands for, and which of its pins or roles.
    pub owner: (&'a str, &'a str),
    pub from: &'a str,
    pub to: &'a str,
    pub ohms: f64,
    pub volts: f64,
}

/// A network with its voltages. The default has none, as before anything is plugged in.
#[derive(Clone, Debug, Default)]
pub struct Solution<'a> {
    pub branches: Vec<Branch<'a>>,
    voltages: BTreeMap<&'a str, f64>,
}

impl<'a> Solution<'a> {
    pub fn of(branches: Vec<Branch<'a>>) -> Self {
        let mut nodes = BTreeMap::from([(GROUND, 0)]);
        let mut node_of = |net| {
            let next = nodes.len();
            *nodes.entry(net).or_insert(next)
        };
        let ends: Vec<_> = branches
            .iter()
            .map(|branch| (node_of(branch.from), node_of(branch.to)))
            .collect();
        let count = nodes.len();
        // Each row is one node's currents, with those of the sources in the last column.
        let mut rows = vec![vec![0.0; count + 1]; count];
        for (branch, (from, to)) in branches.iter().zip(ends) {
            let siemens = 1.0 / branch.ohms;
            for (near, far, sign) in [(from, to, 1.0), (to, from, -1.0)] {
                rows[near][near] += siemens;
                rows[near][far] -= siemens;
                rows[near][count] += sign * branch.volts * siemens;
            }
        }
        rows[0].fill(0.0);
        for (node, row) in rows.iter_mut().enumerate() {
            row[node] += 1.0 / INSULATION_OHMS;
        }
        let solved = eliminate(rows);
        Self {
            branches,
            voltages: nodes
                .into_iter()
                .map(|(net, node)| (net, solved[node]))
                .collect(),
        }
    }

    /// An open pin, or a net that nothing reaches, is at 0 V.
    pub fn volts(&self, net: Option<&str>) -> f64 {
        net.and_then(|net| self.voltages.get(net))
            .copied()
            .unwrap_or(0.0)
    }

    pub fn branch(&self, owner: (&str, &str)) -> Option<&Branch<'a>> {
        self.branches.iter().find(|branch| branch.owner == owner)
    }

    /// The current through a branch from `from` to `to`, or 0 if there is no such branch.
    pub fn milliamperes(&self, owner: (&str, &str)) -> f64 {
        self.branch(owner).map_or(0.0, |branch| {
            let across = self.volts(Some(branch.from)) - self.volts(Some(branch.to));
            (across - branch.volts) / branch.ohms * 1e3
        })
    }

    pub fn is_close_to(&self, other: &Self) -> bool {
        let is_close = |(net, volts): (&&str, &f64)| (volts - other.volts(Some(net))).abs() < 1e-4;
        self.voltages.iter().all(is_close)
    }
}

/// Gauss's method. The diagonal dominates, so it needs no pivoting. It starts from the last node, since the rails
/// come first and would fill every row.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let count = rows.len();
    for node in (0..count).rev() {
        let (earlier, rest) = rows.split_at_mut(node);
        let pivot = &rest[0];
        for row in earlier.iter_mut().filter(|row| row[node] != 0.0) {
            let factor = row[node] / pivot[node];
            for (cell, subtracted) in row.iter_mut().zip(pivot) {
                *cell -= factor * subtracted;
            }
        }
    }
    let mut voltages: Vec<f64> = Vec::new();
    for (node, row) in rows.iter().enumerate() {
        let known: f64 = row
            .iter()
            .zip(&voltages)
            .map(|(cell, volts)| cell * volts)
            .sum();
        voltages.push((row[count] - known) / row[node]);
    }
    voltages
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loaded_divider_has_the_voltages_of_ohms_law() {
        let branch = |name, from, to, ohms, volts| Branch {
            owner: (name, ""),
            from,
            to,
            ohms,
            volts,
        };
        let solution = Solution::of(vec![
            branch("source", "top", GROUND, 100.0, 5.0),
            branch("upper", "top", "tap", 400.0, 0.0),
            branch("lower", "tap", GROUND, 1000.0, 0.0),
            branch("load", GROUND, "tap", 1000.0, 0.0),
        ]);
        assert!((solution.volts(Some("tap")) - 2.5).abs() < 1e-6);
        assert!((solution.milliamperes(("source", "")) + 5.0).abs() < 1e-5);
    }
}
