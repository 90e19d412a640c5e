//! What a test asserts on.

use std::path::Path;
use std::time::Duration;
use std::{fmt, fs, io};

use lcdrig_core::analysis::{Analysis, Checker, Resolution, RowResult, RowVerdict, Settings};
use lcdrig_core::{Edge, Image, Levels, PanelSpec, Time, Verdict, Weight, vcd};

use super::wires::Wires;

/// The judgement of everything that a driver has done. `Display` gives the timing table and the findings.
pub struct Report {
    spec: PanelSpec,
    edges: Vec<Edge>,
    analysis: Analysis,
    transactions: String,
}

fn analyse(spec: &PanelSpec, edges: &[Edge], golden: Option<Image>) -> (Analysis, String) {
    let mut checker = Checker::new(
        spec,
        Settings {
            list_transactions: golden.is_none(),
            golden,
            ..Settings::default()
        },
    );
    checker.feed(edges);
    checker.flush();
    let listed = checker
        .take_transactions()
        .into_iter()
        .filter(|(transaction, _)| transaction.access != lcdrig_core::analysis::Access::StatusRead);
    let chip = |chips: u8| {
        if spec.chips() > 1 {
            format!("{:4} ", spec.bus.selects.label(chips))
        } else {
            String::new()
        }
    };
    let text = listed
        .map(|(transaction, meaning)| {
            format!(
                "{}{:02X} {meaning}\n",
                chip(transaction.chips),
                transaction.byte.value
            )
        })
        .collect();
    (checker.finish(Resolution::Exact), text)
}

fn duration(time: Time) -> Duration {
    Duration::from_nanos(time.as_ns().max(0.0) as u64)
}

impl Report {
    pub(super) fn new(wires: &Wires) -> Self {
        let (mut analysis, transactions) = analyse(&wires.spec, &wires.edges, None);
        // The levels alone do not show who drives a line. A fight comes first, since it causes other findings.
        for finding in wires.data_lines.findings().into_iter().rev() {
            analysis.verdict = analysis.verdict.max(finding.verdict());
            analysis.findings.insert(0, finding);
        }
        Self {
            spec: wires.spec.clone(),
            edges: wires.edges.clone(),
            analysis,
            transactions,
        }
    }

    /// Whether there was traffic, every interval is within its limit and no rule is broken.
    pub fn passes(&self) -> bool {
        self.analysis.verdict == Verdict::Pass
    }

    /// Panics unless it passes, with the table, the findings and each offending waveform.
    #[track_caller]
    pub fn assert_passes(&self) -> &Self {
        assert!(self.passes(), "the bus is not legal\n{self}");
        self
    }

    /// The ids of the timing rows that do not pass, such as `tAS`, then of the rules that are broken or in doubt.
    pub fn failures(&self) -> Vec<&str> {
        let rows = self
            .analysis
            .timing
            .iter()
            .filter(|row| row.verdict > RowVerdict::Pass)
            .map(|row| row.name.id.as_str());
        rows.chain(self.rules(Weight::Error))
            .chain(self.rules(Weight::Doubt))
            .collect()
    }

    /// The ids of the rules that only warn.
    pub fn warnings(&self) -> Vec<&str> {
        self.rules(Weight::Warning).collect()
    }

    fn rules(&self, weight: Weight) -> impl Iterator<Item = &str> {
        self.analysis
            .findings
            .iter()
            .filter(move |finding| finding.weight() == weight)
            .map(|finding| finding.rule.as_str())
    }

    /// A timing row's worst value, by its id or its datasheet's symbol. `None` if it was not seen.
    pub fn worst(&self, row: &str) -> Option<Duration> {
        self.analysis
            .row(self.spec.row_named(row)?)?
            .worst()
            .map(duration)
    }

    /// The longest frame, from its first write to RAM to its last.
    pub fn frame_time(&self) -> Option<Duration> {
        self.analysis
            .frames
            .longest
            .map(|frame| duration(frame.duration()))
    }

    /// The glass, replayed from the bus, as a line for each row: `#` is dark, `.` blank and `?` never written.
    pub fn picture(&self) -> String {
        self.analysis.image.to_string()
    }

    /// Panics unless exactly these dots are dark, with the likely cause. x counts from the left and y from the top.
    #[track_caller]
    pub fn assert_picture(&self, is_dark: impl FnMut(usize, usize) -> bool) -> &Self {
        let (analysis, _) = analyse(
            &self.spec,
            &self.edges,
            Some(Image::from_fn(self.spec.size, is_dark)),
        );
        let causes = analysis
            .findings
            .iter()
            .filter(|finding| finding.rule.starts_with("picture-") || finding.rule == "no-traffic");
        let causes: String = causes
            .map(|finding| format!("{}. {}\n", finding.message, finding.next_step))
            .collect();
        assert!(
            analysis
                .comparison
                .is_some_and(|comparison| comparison.verdict == Verdict::Pass),
            "{causes}{}",
            self.picture()
        );
        self
    }

    /// One line for each byte, in the datasheet's words. Times and status reads are left out, so it makes a steady snapshot.
    pub fn transactions(&self) -> &str {
        &self.transactions
    }

    /// Writes the bus as a VCD, for GTKWave, PulseView or `lcdrig check`.
    pub fn save_vcd(&self, path: impl AsRef<Path>) -> io::Result<()> {
        fs::write(path, vcd::encode(&self.spec.bus, &self.edges))
    }

    fn waveform(&self, row: &RowResult, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const COLUMNS: i64 = 72;
        let Some(worst) = &row.waveform else {
            return Ok(());
        };
        let step = ((worst.to - worst.from).max(row.limit) * 3 / COLUMNS).max(Time::from_ps(1));
        let time = |column: i64| worst.from + step * (column - COLUMNS / 3);
        let levels = |column: i64| {
            self.edges[self
                .edges
                .partition_point(|edge| edge.time <= time(column))
                .saturating_sub(1)]
            .levels
        };
        writeln!(
            f,
            "\n{} at {}, {step} to a character:",
            row.symbol, worst.from
        )?;
        for &line in self
            .spec
            .bus
            .signals()
            .iter()
            .filter(|line| !line.is_data())
        {
            writeln!(
                f,
                "{:>4} {}",
                line.name(),
                (0..COLUMNS)
                    .map(|column| if levels(column).is_high(line) {
                        '‾'
                    } else {
                        '_'
                    })
                    .collect::<String>()
            )?;
        }
        let moves =
            |column: i64| (levels(column).0 ^ levels(column - 1).0) & Levels::DATA_MASK != 0;
        if !self.spec.bus.is_serial() {
            writeln!(
                f,
                "  DB {}",
                (0..COLUMNS)
                    .map(|column| if moves(column) { 'X' } else { '=' })
                    .collect::<String>()
            )?;
        }
        let marks: String = (0..COLUMNS)
            .map(|column| {
                if (worst.from..=worst.to).contains(&time(column)) {
                    '^'
                } else {
                    ' '
                }
            })
            .collect();
        writeln!(
            f,
            "     {} {}, against a limit of {}",
            marks.trim_end(),
            worst.to - worst.from,
            row.limit
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}: {} ({})",
            self.spec.name, self.analysis.verdict, self.analysis.transactions
        )?;
        for (row, worst) in self
            .analysis
            .timing
            .iter()
            .filter_map(|row| Some((row, row.worst()?)))
        {
            let limit = format!(
                "{} {}",
                if row.name.row.is_maximum() {
                    "at most"
                } else {
                    "at least"
                },
                row.limit
            );
            writeln!(
                f,
                "{:6} {:15} {limit:17} {:>10}  {}",
                row.symbol,
                row.name.row.title(),
                worst.to_string(),
                row.verdict
            )?;
        }
        for finding in &self.analysis.findings {
            writeln!(
                f,
                "{} {}: {}. {}",
                finding.weight(),
                finding.rule,
                finding.message,
                finding.next_step
            )?;
        }
        for row in &self.analysis.timing {
            if row.verdict == RowVerdict::Fail {
                self.waveform(row, f)?;
            }
        }
        Ok(())
    }
}
