//! The qualifications before and after a soak, and what differs between them.

use lcdrig_core::{Blame, Finding, Problem, Verdict, text};
use lcdrig_record::KnownRule;
use lcdrig_record::sweep::{SoakEnd, SoakRecord};
use lcdrig_record::unit::Measurement;

use super::conclude;
use crate::artefacts::Artefacts;
use crate::qualify::{Operator, Tester};

const CURRENT: &str = "supply_current";
/// A reading that no limit judges may change by this factor before somebody has to look at it.
const MOST_DRIFT: f64 = 1.5;

pub fn qualify(
    tester: &mut Tester,
    record: &mut SoakRecord,
    artefacts: &Artefacts,
    operator: &mut dyn Operator,
    end: SoakEnd,
) -> Result<Verdict, Problem> {
    let mut unit = tester.test(&record.serial, operator, None)?;
    let lacks_the_current = tester.context.setup.spec.dc.contains_key(CURRENT)
        && unit
            .measurements
            .iter()
            .all(|measured| measured.id != CURRENT);
    if lacks_the_current && unit.verdict == Verdict::Pass {
        unit.findings.push(Finding::warning(
            "current-not-measured",
            Blame::Rig,
            "the supply current was not measured",
            "Give the bench a meter for supply_current, so that a drift shows.",
        ));
    }
    let stored = artefacts.write_file(
        end.file_name(),
        serde_json::json!(unit).to_string().as_bytes(),
    );
    if let Some(fault) = unit
        .findings
        .iter()
        .find(|finding| finding.verdict() == Verdict::RigFault)
        .filter(|_| unit.verdict == Verdict::RigFault)
    {
        return Err(Problem::rig(&fault.message, &fault.next_step));
    }
    if end == SoakEnd::After {
        unit.findings.extend(differences(
            &record.before,
            &unit.measurements,
            unit.verdict,
        ));
    }
    match end {
        SoakEnd::Before => record.before = unit.measurements,
        SoakEnd::After => record.after = unit.measurements,
    }
    let has_doubt = unit
        .findings
        .iter()
        .any(|finding| finding.verdict() == Verdict::Inconclusive);
    if unit.verdict == Verdict::Inconclusive && !has_doubt {
        record.findings.push(Finding::doubt(
            KnownRule::Unsettled.id(),
            Blame::Rig,
            end.mark("the unit's test was inconclusive"),
            format!("Its record is {} in the soak's folder.", end.file_name()),
        ));
    }
    for mut finding in unit.findings {
        finding.message = end.mark(&finding.message);
        record.findings.push(finding);
    }
    conclude(record, Verdict::Inconclusive);
    if unit.verdict == Verdict::Fail {
        artefacts.write_record(record)?;
    }
    stored.map(|()| unit.verdict)
}

fn differences(before: &[Measurement], after: &[Measurement], verdict: Verdict) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut lacking = Vec::new();
    for earlier in before {
        let later = after.iter().find(|later| later.id == earlier.id);
        let Some(later) =
            later.filter(|later| later.verdict.is_some() || earlier.verdict.is_none())
        else {
            lacking.push(earlier.title.as_str());
            continue;
        };
        if later.verdict.is_some() || later.taken.is_none() {
            continue;
        }
        let change = format!(
            "the {} is {:.3} {} and was {:.3}, and no limit judges it here",
            later.title,
            later.value(),
            later.unit,
            earlier.value()
        );
        if later.low > earlier.high * MOST_DRIFT || later.high * MOST_DRIFT < earlier.low {
            findings.push(Finding::doubt(
                "drift",
                Blame::Panel,
                change,
                "Ask the module's maker what drift is allowed.",
            ));
        } else if later.id == CURRENT {
            findings.push(Finding::warning(
                "current-not-judged",
                Blame::Rig,
                change,
                "Judge the change yourself.",
            ));
        }
    }
    // A unit that fails is not measured to the end.
    if !lacking.is_empty() && verdict != Verdict::Fail {
        findings.push(Finding::doubt(
            "weaker-test",
            Blame::Rig,
            format!(
                "these were not judged as they were at the start: {}",
                text::list(&lacking)
            ),
            "Run the same command on the bench that the soak began on.",
        ));
    }
    findings
}
