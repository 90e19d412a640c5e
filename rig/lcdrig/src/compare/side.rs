//! One side of a comparison, from a record or from a capture.

use std::io::Read;
use std::path::Path;

use lcdrig_capture::{Capture, Options, Wiring};
use lcdrig_core::analysis::{Access, Analysis, Analyzer, Policy, Settings, Transaction};
use lcdrig_core::controllers::Meaning;
use lcdrig_core::{PanelSpec, Problem, Verdict};
use lcdrig_record::run::{Evidence, ScenarioResult, Snapshot};
use lcdrig_record::{BenchKind, Record};

use crate::cli::args::CaptureArgs;
use crate::files;

const MOST_TRANSACTIONS: usize = 1_000_000;

type Listed = (Transaction, Meaning);

pub struct Side {
    pub name: String,
    pub panel: String,
    pub is_simulated: bool,
    pub result: ScenarioResult,
    /// Without the status reads, whose number is the panel's doing.
    pub transactions: Option<Vec<Listed>>,
}

/// What a read gives is the panel's doing too.
pub fn content((transaction, _): &Listed) -> (Access, u8, Option<u8>) {
    (transaction.access, transaction.chips, transaction.byte.get().filter(|_| !transaction.access.is_read()))
}

pub fn describe(listed: Option<&Listed>) -> String {
    listed.map_or("nothing".into(), |(transaction, meaning)| {
        format!("{:02X} ({meaning}) at {}", transaction.byte.value, transaction.end)
    })
}

fn analyse(
    spec: &PanelSpec,
    (capture, wiring): (Capture, Wiring),
    policy: Policy,
) -> Result<(Analysis, Vec<Listed>), Problem> {
    let (mut analyzer, mut listed) =
        (Analyzer::new(spec, Settings { policy, list_transactions: true, ..wiring.settings() }), Vec::new());
    let mut keep = |analyzer: &mut Analyzer| {
        let room = MOST_TRANSACTIONS - listed.len();
        listed.extend(
            analyzer
                .take_transactions()
                .into_iter()
                .filter(|(transaction, _)| transaction.access != Access::StatusRead)
                .take(room),
        );
    };
    let summary = capture.read(&wiring, |edges| {
        analyzer.feed(edges);
        keep(&mut analyzer);
        Ok(())
    })?;
    analyzer.flush();
    keep(&mut analyzer);
    Ok((analyzer.finish(summary.resolution), listed))
}

fn of_analysis(panel: &str, analysis: Analysis, transactions: Option<Vec<Listed>>) -> Side {
    let Analysis { verdict, resolution, transactions: counts, timing, findings, frames, image, .. } = analysis;
    let snapshots = vec![Snapshot { name: "end".into(), evidence: Evidence::Replayed, image, comparison: None }];
    let result = ScenarioResult {
        resolution: Some(resolution),
        transactions: counts,
        frames,
        timing,
        snapshots,
        findings,
        ..ScenarioResult::new("", verdict)
    };
    Side { name: panel.into(), panel: panel.into(), is_simulated: false, result, transactions }
}

/// A run's own captures are read again for their transactions. A check's is not, since it may have been replaced.
pub fn read(
    path: &Path,
    spec: Option<&PanelSpec>,
    reading: &CaptureArgs,
    policy: &Policy,
) -> Result<Vec<Side>, Problem> {
    let mut head = Vec::new();
    let _ = std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut head));
    if !lcdrig_core::text::decode(&head).trim_start().starts_with('{') && !path.join(crate::artefacts::RECORD).is_file()
    {
        let spec = spec.ok_or_else(|| {
            Problem::input(format!("{} is no record, and a capture needs its module", path.display()), "add --panel")
        })?;
        let (analysis, listed) = analyse(spec, reading.open(path, spec)?, policy.clone())?;
        return Ok(vec![of_analysis(&spec.name, analysis, Some(listed))]);
    }
    let mut sides = match files::read_record(path)? {
        Record::Check(record) => vec![of_analysis(&record.panel.name, record.analysis, None)],
        Record::Run(record) => {
            let folder = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
            let listed = |panel: &str, result: &ScenarioResult| {
                let spec = spec.filter(|spec| spec.name == panel).cloned().or(PanelSpec::built_in(panel).ok())?;
                let capture = Capture::open(&folder.join(result.capture.as_ref()?), Options::default()).ok()?;
                let wiring = Wiring::new(spec.controller, capture.channels(), &[]).ok()?;
                Some(analyse(&spec, (capture, wiring), Policy::default()).ok()?.1)
            };
            let sides = record.modules.iter().flat_map(|module| {
                let (panel, is_simulated) = (&module.panel.name, module.bench.kind == BenchKind::Virtual);
                let mut results: Vec<_> =
                    module.scenarios.iter().filter(|result| result.skipped.is_none()).cloned().collect();
                // What went wrong outside any scenario must not be lost.
                let is_unexplained = results.iter().all(|result| result.verdict != module.verdict);
                results.extend(is_unexplained.then(|| ScenarioResult {
                    findings: module.findings.clone(),
                    ..ScenarioResult::new("bench", module.verdict)
                }));
                results.into_iter().map(move |result| Side {
                    name: format!("{panel} {}", result.name),
                    panel: panel.clone(),
                    is_simulated,
                    transactions: listed(panel, &result),
                    result,
                })
            });
            sides.collect()
        }
        _ => {
            return Err(Problem::input(
                format!("{} is no record of `check` or `run`", path.display()),
                "give one of those, or a capture",
            ));
        }
    };
    for result in sides.iter_mut().map(|side| &mut side.result) {
        let is_open = |result: &ScenarioResult| result.timing.iter().any(|row| row.weight() == Verdict::Inconclusive);
        let is_only_rows = is_open(result)
            && result
                .findings
                .iter()
                .all(|finding| !["undersampled", "picture-unproved", "not-emulated"].contains(&finding.rule.as_str()));
        result.timing.iter_mut().for_each(|row| row.waiver = row.waiver.take().or(policy.waive.get(&row.id).cloned()));
        if result.verdict == Verdict::Inconclusive && is_only_rows && !is_open(result) {
            result.verdict = Verdict::Pass;
        }
    }
    Ok(sides)
}
