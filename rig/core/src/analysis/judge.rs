//! From measurements to verdicts.

use super::busy::BusyBounds;
use super::meter::Stats;
use super::resolution::{rate_with_period, samples_in};
use super::rules::Evidence;
use super::{Analysis, Analyzer, Resolution, RowResult, RowVerdict, Rule, diagnosis};
use crate::{Blame, Finding, Rate, Row, Signal, Time, Verdict};

const STROBES: [Row; 6] = [Row::Pweh, Row::Pwel, Row::Wr, Row::Rd, Row::Shw, Row::Slw];

pub(super) fn conclude(mut analyzer: Analyzer, resolution: Resolution) -> Analysis {
    let (evidence, sign) = weigh_evidence(&analyzer, resolution);
    note_coincidences(&mut analyzer, resolution);
    diagnosis::note_missing_writes(&mut analyzer);
    let picture = analyzer.out.replay.picture();
    if analyzer.settings.absent & Signal::Fs.mask() != 0 && analyzer.out.counts.data_writes > 0 {
        let start = analyzer.span.unwrap_or_default().0;
        analyzer.out.tally.note(Rule::FsAssumed, start, || {
            "FS is not in the capture, so the picture assumes 8 dots to a byte".into()
        });
    }

    let rows = analyzer.spec.timing.iter().map(|(&row, limit)| (row, limit.symbol.as_str()));
    let busy = analyzer.spec.clock.as_ref().map(|_| (Row::Busy, Row::Busy.id()));
    let timing: Vec<_> = rows.chain(busy).map(|(row, symbol)| judge_row(&analyzer, row, symbol, &evidence)).collect();

    let (mut findings, is_unsettled) =
        std::mem::take(&mut analyzer.out.tally).weigh(&analyzer.settings.policy, &evidence);
    let has_traffic = analyzer.out.counts.total() > 0;
    if let Some(sign) = sign {
        let message = format!("the capture looks undersampled: {sign}");
        findings.push(Finding::warning("undersampled", Blame::Rig, message, "Sample faster, or slow the bus down."));
    }
    if !has_traffic {
        findings.push(diagnosis::no_traffic(&analyzer));
    }
    let comparison = analyzer.settings.golden.as_ref().map(|golden| {
        let (comparison, finding) = diagnosis::judge_picture(&analyzer, &picture, golden, evidence.is_undersampled);
        findings.extend(finding.filter(|_| has_traffic));
        comparison
    });
    findings.sort_by_key(|finding| (std::cmp::Reverse(finding.severity), finding.first));

    let doubt = (is_unsettled || evidence.is_undersampled).then_some(Verdict::Inconclusive);
    let parts = timing.iter().map(RowResult::weight).chain(findings.iter().map(Finding::verdict));
    Analysis {
        verdict: Verdict::of_all(parts.chain(doubt).chain(comparison.as_ref().map(|comparison| comparison.verdict))),
        resolution,
        skew: analyzer.settings.skew,
        clock: analyzer.settings.clock,
        span: analyzer.span.unwrap_or_default(),
        transactions: analyzer.out.counts,
        timing,
        findings,
        policy: analyzer.settings.policy,
        frames: analyzer.out.framer.frames,
        image: picture.image,
        assumed: picture.assumed.into_iter().map(String::from).collect(),
        comparison,
    }
}

/// Also gives the sign of undersampling, if there is one.
fn weigh_evidence(analyzer: &Analyzer, resolution: Resolution) -> (Evidence, Option<String>) {
    let sign = resolution.rate().and_then(|rate| {
        let is_one_sample = |row: &Row| {
            let stats = analyzer.out.meter.stats(*row);
            stats.count > 0 && samples_in(stats.min, rate) <= 1
        };
        let pulse = STROBES.into_iter().find(is_one_sample).map(|row| format!("{} lasts a single sample", row.title()));
        pulse.or_else(|| analyzer.out.tally.has(Rule::PartialByte).then(|| "some bytes do not have 8 bits".into()))
    });
    let shortest_legal = STROBES.into_iter().filter_map(|row| analyzer.spec.limit(row)).min();
    let can_miss_legal_strobes = resolution.rate().is_some_and(|rate| Some(rate.period()) > shortest_legal);
    (
        Evidence { resolution, skew: analyzer.settings.skew, is_undersampled: sign.is_some(), can_miss_legal_strobes },
        sign,
    )
}

fn note_coincidences(analyzer: &mut Analyzer, resolution: Resolution) {
    let Some(rate) = resolution.rate() else { return };
    let reach = rate.period() + analyzer.settings.skew * 2;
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

type Judgement = (RowVerdict, Option<String>, Option<Rate>);

fn judge_row(analyzer: &Analyzer, row: Row, symbol: &str, evidence: &Evidence) -> RowResult {
    let (stats, policy) = (&analyzer.out.meter.stats(row), &analyzer.settings.policy);
    let limit =
        if row == Row::Busy { analyzer.out.clocks.busy_limit } else { analyzer.spec.limit(row).unwrap_or(Time::ZERO) };
    let is_seen = stats.count > 0;
    let mut bounds = evidence
        .resolution
        .bounds(if row.is_maximum() { stats.max } else { stats.min }, evidence.skew)
        .filter(|_| is_seen);
    let is_doubted = stats.is_doubted && (evidence.resolution != Resolution::Exact || evidence.skew > Time::ZERO);
    let unsettled = |note: &str| (RowVerdict::Inconclusive, Some(note.to_owned()), None);

    let (mut verdict, mut note, mut settling_rate) = if !row.is_measurable() {
        (RowVerdict::NotMeasurable, Some("a logic analyser cannot see it".into()), None)
    } else if !(is_seen || is_doubted || row == Row::Busy && analyzer.out.busy.unsettled.is_some()) {
        (RowVerdict::NotSeen, None, None)
    } else if evidence.resolution == Resolution::Unknown {
        unsettled("the time stamps fit no sample rate; give it with --samplerate")
    } else if row == Row::Busy {
        judge_busy(analyzer.out.busy, limit, evidence, &mut bounds)
    } else {
        judge_interval(row, stats, limit, is_doubted, evidence)
    };
    let may_be_false = row.is_maximum() || matches!(row, Row::Sas | Row::Sah);
    if evidence.is_undersampled && (verdict == RowVerdict::Pass || verdict == RowVerdict::Fail && may_be_false) {
        (verdict, note, _) = unsettled("the capture looks undersampled");
        settling_rate = evidence.resolution.rate().and_then(|rate| rate_with_period(rate.period() / 3, rate));
    }
    if verdict <= RowVerdict::NotSeen && policy.require.contains(&row) {
        (verdict, note, _) = unsettled("it is required, and this capture does not show it");
    }
    if verdict == RowVerdict::Pass && matches!(row, Row::Dhr | Row::Oh) {
        note = Some("an undriven bus keeps its level, so this pass proves little".into());
    }
    RowResult {
        id: row,
        symbol: symbol.into(),
        side: row.side(),
        limit,
        min: is_seen.then_some(stats.min),
        max: is_seen.then_some(stats.max),
        count: stats.count,
        beyond_limit: stats.beyond_limit,
        bounds,
        verdict,
        note,
        settling_rate,
        waiver: policy.waive.get(&row).filter(|_| verdict == RowVerdict::Inconclusive).cloned(),
        histogram: stats.histogram(),
        waveform: stats.waveform.clone(),
    }
}

fn judge_interval(row: Row, stats: &Stats, limit: Time, is_doubted: bool, evidence: &Evidence) -> Judgement {
    let worst = match (row.is_maximum(), is_doubted) {
        (true, _) => stats.max,
        (false, true) => stats.ordered_min,
        (false, false) => stats.min,
    };
    let is_measured = stats.count > 0 && worst != Time::MAX;
    let bounds = evidence.resolution.bounds(worst, evidence.skew).filter(|_| is_measured);
    let (passes, fails) = bounds.map_or((false, false), |(least, most)| {
        if row.is_maximum() { (most <= limit, least > limit) } else { (least >= limit, most < limit) }
    });
    let faster = |period: Time| evidence.resolution.rate().and_then(|rate| rate_with_period(period, rate));
    if fails {
        (RowVerdict::Fail, None, None)
    } else if is_doubted {
        (
            RowVerdict::Inconclusive,
            Some("a line changes with the latching edge, on either side of it".into()),
            faster(limit / 2),
        )
    } else if passes {
        (RowVerdict::Pass, None, None)
    } else {
        // At the limit itself no rate is sure to settle it, so ask for one that narrows the doubt tenfold.
        let room = (worst - limit).abs() - evidence.skew;
        let tenfold = evidence.resolution.rate().map_or(Time::ZERO, |rate| rate.period() / 10);
        (
            RowVerdict::Inconclusive,
            Some("the limit lies within the uncertainty".into()),
            faster((room / 2).max(tenfold)),
        )
    }
}

/// A late poll says no more than no poll does, unless the chip was seen busy for longer than it ever was otherwise.
fn judge_busy(busy: BusyBounds, limit: Time, evidence: &Evidence, bounds: &mut Option<(Time, Time)>) -> Judgement {
    let widen = |time: Time| evidence.resolution.bounds(time, evidence.skew).unwrap_or((time, time));
    let (least, most) = (widen(busy.at_least).0.max(Time::ZERO), busy.at_most.map(|time| widen(time).1));
    if least > limit {
        return (RowVerdict::Fail, None, None);
    }
    match most.filter(|&most| most <= limit && busy.unsettled < Some(most) && busy.at_least <= limit) {
        Some(most) => {
            *bounds = Some((least, most));
            (RowVerdict::Pass, None, None)
        }
        None => (
            RowVerdict::Inconclusive,
            Some(format!("a chip is busy for at least {least}, and the next poll is too late to settle it")),
            None,
        ),
    }
}
