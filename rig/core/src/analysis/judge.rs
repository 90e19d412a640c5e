//! From measurements to a verdict.

use super::resolution::samples_in;
use super::rows::judge_row;
use super::tally::Evidence;
use super::{Analysis, Analyzer, Resolution, RowResult, RowVerdict, Rule, UnsureSignal, diagnosis};
use crate::controllers::Picture;
use crate::{Blame, Finding, Row, Signal, Time, Verdict, Weight};

const STROBES: [Row; 6] = [Row::Pweh, Row::Pwel, Row::Wr, Row::Rd, Row::Shw, Row::Slw];

/// Everything that the bus shows, before any cause is sought.
pub(super) struct Assessment {
    pub evidence: Evidence,
    pub timing: Vec<RowResult>,
    pub rules: Vec<(Rule, Finding)>,
    pub doubtful_strobes: Vec<Finding>,
    /// Doubts and warnings about the capture itself.
    pub remarks: Vec<Finding>,
    pub picture: Picture,
}

impl Assessment {
    /// The broken rules that rule out a pass.
    pub fn faults(&self) -> impl Iterator<Item = &(Rule, Finding)> {
        self.rules.iter().filter(|(_, finding)| finding.weight() > Weight::Warning)
    }

    pub fn has_fault(&self, is_wanted: impl Fn(Rule) -> bool) -> bool {
        self.faults().any(|(rule, _)| is_wanted(*rule))
    }

    /// Whether something is proved wrong.
    pub fn has_failure(&self) -> bool {
        self.timing.iter().any(|row| row.verdict == RowVerdict::Fail)
            || self.faults().any(|(_, finding)| finding.weight() == Weight::Error)
    }
}

pub(super) fn conclude(mut analyzer: Analyzer, resolution: Resolution) -> Analysis {
    let mut assessment = assess(&mut analyzer, resolution);
    let (findings, comparison) = diagnosis::explain(&analyzer, &mut assessment);
    let rows = assessment.timing.iter().map(RowResult::weight);
    let picture = comparison.as_ref().map(|comparison| comparison.verdict);
    Analysis {
        verdict: Verdict::of_all(rows.chain(findings.iter().map(Finding::verdict)).chain(picture)),
        resolution,
        skew: analyzer.settings.skew,
        clock: analyzer.settings.clock,
        span: analyzer.span.unwrap_or_default(),
        transactions: analyzer.out.counts,
        strobes: Some(analyzer.out.strobes.counts),
        timing: assessment.timing,
        findings,
        policy: analyzer.settings.policy,
        frames: analyzer.out.framer.finish(),
        image: assessment.picture.image,
        assumed: assessment.picture.assumed.into_iter().map(String::from).collect(),
        settings: analyzer.out.replay.settings(),
        comparison,
    }
}

pub(super) fn assess(analyzer: &mut Analyzer, resolution: Resolution) -> Assessment {
    let are_edges_exact = resolution == Resolution::Exact && analyzer.settings.skew == Time::ZERO;
    let doubtful_strobes = analyzer.out.strobes.close(are_edges_exact);
    let undersampling = sign_of_undersampling(analyzer, resolution);
    let shortest_legal = STROBES.into_iter().filter_map(|row| analyzer.spec.limit(row)).min();
    let evidence = Evidence {
        resolution,
        skew: analyzer.settings.skew,
        is_undersampled: undersampling.is_some(),
        can_miss_legal_strobes: resolution.rate().is_some_and(|rate| Some(rate.period()) > shortest_legal),
        may_misread_writes: may_misread_writes(analyzer, resolution),
        may_misread_reads: may_misread_reads(analyzer, resolution),
        first_lost: analyzer.out.strobes.first_lost,
    };

    let picture = analyzer.out.replay.picture();
    note_coincidences(analyzer, resolution);
    measure_late_status(analyzer, resolution);
    note_font_select(analyzer);
    note_access_before_reset(analyzer);
    analyzer.out.replay.finish(&analyzer.spec, &mut analyzer.out.tally);
    if !analyzer.settings.is_scripted {
        diagnosis::note_lack_of_progress(analyzer, &picture);
    }

    let mut timing = Vec::new();
    for (&row, limit) in &analyzer.spec.timing {
        timing.push(judge_row(analyzer, row, &limit.symbol, &evidence));
    }
    if analyzer.spec.clock.is_some() {
        timing.push(judge_row(analyzer, Row::Busy, Row::Busy.id(), &evidence));
    }

    let mut remarks: Vec<_> = analyzer.settings.unmatched.iter().map(remark_on_absence).collect();
    if let Some(sign) = undersampling {
        let message = format!("the capture looks undersampled: {sign}");
        remarks.push(Finding::doubt("undersampled", Blame::Rig, message, "Sample faster, or slow the bus down."));
    }
    let rules = analyzer.out.tally.weigh(&analyzer.settings.policy, &evidence);
    Assessment { evidence, timing, rules, doubtful_strobes, remarks, picture }
}

fn sign_of_undersampling(analyzer: &Analyzer, resolution: Resolution) -> Option<String> {
    let rate = resolution.rate()?;
    for row in STROBES {
        let stats = analyzer.out.meter.stats(row);
        if stats.count > 0 && samples_in(stats.min, rate) <= 1 {
            return Some(format!("{} lasts a single sample", row.title()));
        }
    }
    analyzer.out.tally.has(Rule::PartialByte).then(|| "some bytes do not have 8 bits".into())
}

/// How far from an edge a change can be that the capture shows at the same time.
fn reach(analyzer: &Analyzer, resolution: Resolution) -> Time {
    resolution.rate().map_or(Time::ZERO, |rate| rate.period()) + analyzer.settings.skew * 2
}

/// Where the set-up time is longer than that reach, a change before the edge is a failure too, so nothing is in doubt.
fn may_misread_writes(analyzer: &Analyzer, resolution: Resolution) -> bool {
    let pairs =
        [(Row::Dsw, Row::Dhw), (Row::Ds, Row::Dh), (Row::Cds, Row::Cdh), (Row::Sds, Row::Sdh), (Row::Sas, Row::Sah)];
    pairs.into_iter().any(|(setup, hold)| {
        analyzer.spec.limit(setup).is_some_and(|limit| limit < reach(analyzer, resolution))
            && analyzer.out.meter.stats(hold).coincident.is_some()
    })
}

/// The same for a read that ends so soon that its data may legally settle in the last sample.
fn may_misread_reads(analyzer: &Analyzer, resolution: Resolution) -> bool {
    let reach = reach(analyzer, resolution);
    [(Row::Pweh, Row::Ddr, Row::Dhr), (Row::Rd, Row::Acc, Row::Oh)].into_iter().any(|(pulse, access, hold)| {
        reach > Time::ZERO
            && analyzer.spec.limit(access).is_some_and(|limit| analyzer.out.meter.stats(pulse).min < limit + reach * 2)
            && analyzer.out.meter.stats(hold).coincident.is_some()
    })
}

fn note_coincidences(analyzer: &mut Analyzer, resolution: Resolution) {
    if resolution.rate().is_none() {
        return;
    }
    let reach = reach(analyzer, resolution);
    for (&row, limit) in analyzer.spec.timing.iter().filter(|(row, _)| row.side() == Blame::Host) {
        let Some((first, count, other)) = analyzer.out.meter.stats(row).coincident else { continue };
        let Some(other) = analyzer.spec.timing.get(&other) else { continue };
        if limit.min >= Some(reach) && other.min >= Some(reach) {
            analyzer.out.tally.note_times(Rule::SetupOrHold, first, count, || {
                format!(
                    "a line changes in the same sample as the latching edge, so {} or {} is broken",
                    other.symbol, limit.symbol
                )
            });
        }
    }
}

fn measure_late_status(analyzer: &mut Analyzer, resolution: Resolution) {
    let meter = &mut analyzer.out.meter;
    let (Some((from, to)), Some(limit)) = (meter.slowest_status, analyzer.spec.limit(Row::Ddr)) else { return };
    if resolution.bounds(to - from, meter.skew).is_some_and(|(_, most)| most > limit) {
        meter.measure(Row::Ddr, from, to);
    }
}

/// Pull-ups can hold a strobe and a select active from power-up until the driver sets its pins up. That is judged like
/// any strobe, so the user is told what it may be.
fn note_access_before_reset(analyzer: &mut Analyzer) {
    let total = analyzer.out.counts.total();
    if let Some((fell, accesses @ 1..=2)) = analyzer.out.last_reset.filter(|_| analyzer.starts_unpowered)
        && total > accesses
    {
        analyzer.out.tally.note_times(Rule::AccessBeforeReset, fell, accesses, || {
            format!("a strobe comes between the power-up and the reset at {}, and is judged too", fell.exact())
        });
    }
}

/// The picture depends on FS's level at the end.
fn note_font_select(analyzer: &mut Analyzer) {
    let line = analyzer.out.roles.font_select;
    let (start, end) = analyzer.span.unwrap_or_default();
    if analyzer.out.counts.data_writes == 0 {
        return;
    }
    if analyzer.settings.absent & line != 0 {
        analyzer.out.tally.note(Rule::FsAssumed, start, || {
            format!("{} is not in the capture, so the picture assumes 8 dots to a byte", Signal::Fs)
        });
    } else if analyzer.lines.last.unknown & line != 0 {
        analyzer.out.tally.note(Rule::UndefinedControl, end, || {
            format!("{} is x or z at the end, so the number of dots to a byte is not known", Signal::Fs)
        });
    }
}

fn remark_on_absence(absent: &UnsureSignal) -> Finding {
    const RULE: &str = "signal-absent";
    let UnsureSignal { signal, taken, unused, lookalike } = absent;
    if let (Some(taken), Some(rival)) = (taken, lookalike) {
        return Finding::doubt(
            "signal-ambiguous",
            Blame::Rig,
            format!("{signal} is taken from the channel {taken}, but the unused {rival} looks more like it"),
            format!("Say which it is, with --map \"{signal}={rival}\" or --map \"{signal}={taken}\"."),
        );
    }
    let message =
        format!("{signal} is taken as absent, so nothing on it is checked; the channels left unused are {unused}");
    match lookalike {
        Some(channel) => Finding::doubt(
            RULE,
            Blame::Rig,
            format!("{message}, and {channel} looks like it"),
            format!(
                "Give --map \"{signal}={channel}\" if that is the line, or --map {signal}=none if it was not captured."
            ),
        ),
        None => Finding::warning(
            RULE,
            Blame::Rig,
            message,
            format!("If one of them is the line, give --map {signal}=CHANNEL. If none is, give --map {signal}=none."),
        ),
    }
}
