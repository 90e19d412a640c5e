//! The stages in their order, and the one verdict that comes of them.

use std::collections::BTreeMap;

use lcdrig_core::analysis::Policy;
use lcdrig_core::{Blame, Edge, Finding, Problem, Time, Verdict, Weight};
use lcdrig_record::run::{Attempt, ScenarioResult};
use lcdrig_record::unit::{BadCell, Corner, Diagnosis, Inspection, Measurement, Stage, UnitRecord};
use lcdrig_record::{BenchInfo, FirmwareInfo, Header, LogLine};
use lcdrig_scenario::driver::{Driver, Setup};
use lcdrig_scenario::{Compiled, Outcome, Pattern, Use, play};
use lcdrig_wire::host::Bench;

use crate::probe::{Probe, REJECT, RESEAT, Stop, fault};
use crate::ram::Ram;
use crate::{Plan, Quantity, contact, corner, own_timing, quantities};

/// All that stays the same from unit to unit.
pub struct Context {
    pub setup: Setup,
    pub plan: Plan,
    /// The least and the most that the fixture adds to an access time.
    pub round_trip: (Time, Time),
    /// Between two lines at the panel.
    pub skew: Time,
    pub scenarios: Vec<Compiled>,
    pub policy: Policy,
}

/// The panel's own timing comes before the corner and the scenarios, which a slow part would fail for another reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Contact,
    Ram,
    Timing,
    Corner,
    Instructions,
    Margins,
}

impl Step {
    pub const ALL: [Self; 6] =
        [Self::Contact, Self::Ram, Self::Timing, Self::Corner, Self::Instructions, Self::Margins];

    pub fn name(self) -> &'static str {
        ["contact", "RAM", "timing", "corner", "instructions", "margins"][self as usize]
    }
}

/// What a record says besides the results.
pub struct Identity {
    pub header: Header,
    pub serial: String,
    pub operator: String,
    pub station: String,
    pub bench: BenchInfo,
    pub firmware: Option<FirmwareInfo>,
    pub attempts: Vec<Attempt>,
    pub log: Vec<LogLine>,
}

pub struct Qualifier<'a> {
    context: &'a Context,
    done: BTreeMap<Step, Stage>,
    ram: Ram,
    bad_cells: Vec<BadCell>,
    corners: Vec<Corner>,
    /// A failure whose diagnosis the rig broke off.
    unexplained: Option<String>,
    is_inspection_unfinished: bool,
    pub diagnoses: Vec<Diagnosis>,
    pub findings: Vec<Finding>,
    pub measurements: Vec<Measurement>,
    /// Each with its capture.
    pub scenarios: Vec<(ScenarioResult, Vec<Edge>)>,
    pub inspection: Option<Inspection>,
}

impl<'a> Qualifier<'a> {
    pub fn new(context: &'a Context) -> Self {
        let (done, ram, bad_cells, corners, diagnoses, findings, measurements, scenarios, inspection) =
            Default::default();
        Self {
            context,
            done,
            ram,
            bad_cells,
            corners,
            unexplained: None,
            is_inspection_unfinished: false,
            diagnoses,
            findings,
            measurements,
            scenarios,
            inspection,
        }
    }

    /// Why a stage is not for this unit, if it is not.
    pub fn reason_to_skip(&self, step: Step) -> Option<&'static str> {
        let setup = &self.context.setup;
        match step {
            Step::Instructions if !setup.spec.controller.is_readable() && setup.sampling.is_none() => {
                Some("the bench has no analyser")
            }
            _ if step != Step::Instructions && !setup.spec.controller.is_readable() => {
                Some("the module cannot be read")
            }
            Step::Margins if !self.context.plan.margins => Some("not in this plan"),
            _ if self.is_over() => Some("an earlier stage has ended the test"),
            _ => None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.findings.iter().any(|finding| finding.verdict() > Verdict::Inconclusive)
    }

    /// The panel has to be on. After an error, which is the rig's, the same step can be run again.
    pub fn run(&mut self, step: Step, bench: &mut dyn Bench) -> Result<(), Problem> {
        let mut probe = Probe::new(self.context, bench);
        let outcome = self.test(step, &mut probe);
        if let Some(failure) = probe.unexplained.take() {
            self.unexplained = Some(failure);
        }
        let outcome = outcome.and_then(|summary| match &self.unexplained {
            Some(failure) => fault("intermittent", "", format!("{failure}, and then worked"), RESEAT),
            None => Ok(probe.check_rig().map(|()| summary)?),
        });
        self.bad_cells = self
            .ram
            .wrong
            .iter()
            .map(|(&address, &bits)| BadCell { address, bits, place: probe.place(address) })
            .collect();
        let (verdict, summary) = match outcome {
            Ok(summary) if step == Step::Timing => {
                (Verdict::of_all(self.measurements.iter().filter_map(|measured| measured.verdict)), summary)
            }
            Ok(summary) => (Verdict::Pass, summary),
            Err(Stop::Rig(problem)) => return Err(problem),
            Err(Stop::Fault(fault)) => {
                let (diagnosis, finding) = *fault;
                let outcome = (finding.verdict(), finding.message.clone());
                self.diagnoses.push(diagnosis);
                self.findings.push(finding);
                outcome
            }
        };
        self.done.insert(
            step,
            Stage {
                name: step.name().into(),
                verdict: Some(verdict),
                summary,
                bus_time: probe.bus_time,
                wall_time: Time::ZERO,
            },
        );
        Ok(())
    }

    pub fn set_wall_time(&mut self, step: Step, time: Time) {
        self.done.entry(step).and_modify(|stage| stage.wall_time = time);
    }

    fn test(&mut self, step: Step, probe: &mut Probe) -> crate::probe::Result<String> {
        Ok(match step {
            Step::Contact => {
                self.ram.wrong.extend(contact::test(probe)?);
                "it answers; data lines, control lines, status and reset work".into()
            }
            Step::Ram => self.ram.test(probe)?,
            Step::Timing => own_timing::test(probe, &mut self.measurements).map(|()| "access and busy time")?.into(),
            Step::Corner => {
                corner::test(probe, &mut self.corners, &mut self.measurements)?;
                format!("works with each of {} host timings at its minimum", self.corners.len())
            }
            Step::Instructions => self.play_scenarios(probe)?,
            Step::Margins => {
                self.findings.extend(corner::margins(probe, &mut self.measurements)?);
                "each host timing shortened until the unit fails".into()
            }
        })
    }

    fn play_scenarios(&mut self, probe: &mut Probe) -> crate::probe::Result<String> {
        let is_readable = self.context.setup.spec.controller.is_readable();
        let telling = self.context.scenarios.iter().filter(|scenario| scenario.reads_the_panel() == is_readable);
        for scenario in telling.skip(self.scenarios.len()) {
            let Outcome { result, edges } = play(scenario, probe, &self.context.policy, Use::Panel);
            if let Some(cause) = result.rig_fault_in_unit_test() {
                let cause = format!("in the scenario {}, {}", scenario.name, cause.message);
                return Err(Problem::rig(cause, "run `lcdrig doctor`").into());
            }
            // The host's timing is known from PIO, so only a doubt about the panel is one about the unit.
            let is_doubt = |finding: &&Finding| finding.blame == Blame::Panel && finding.weight() == Weight::Doubt;
            self.findings.extend(result.findings.iter().filter(is_doubt).cloned());
            let failure = result.error_of(Blame::Panel);
            self.scenarios.push((result, edges));
            if let Some(Finding { message: cause, .. }) = failure {
                return fault(
                    "instruction",
                    &scenario.name,
                    format!("the scenario {} fails: {cause}", scenario.name),
                    REJECT,
                );
            }
        }
        Ok(format!(
            "{} scenarios{}",
            self.scenarios.len(),
            if is_readable { "" } else { ", on the bus only, which says nothing about the unit" }
        ))
    }

    /// Puts a pattern on the glass, for eyes or a meter.
    pub fn show(&self, pattern: Pattern, bench: &mut dyn Bench) -> Result<(), Problem> {
        let mut driver = Driver::new(&self.context.setup, &Probe::new(self.context, bench).roomy())?;
        driver.reset();
        driver.init();
        driver.draw(&pattern.image())?;
        driver.play(bench).map(drop)
    }

    pub fn take_measurement(&mut self, quantity: &Quantity, value: f64) {
        let measured = quantity.judge(value, &self.context.plan);
        if measured.verdict == Some(Verdict::Fail) {
            let message = format!("the {} is {value} {}, which is outside its limits", quantity.title, quantity.unit);
            self.diagnoses.push(Diagnosis { kind: "out-of-limits".into(), place: quantity.key.clone() });
            self.findings.push(Finding::error(
                "out-of-limits",
                Blame::Panel,
                message,
                "Check the instrument and the unit of the value, then reject the unit.",
            ));
        }
        self.measurements.push(measured);
    }

    /// Its defects count, and it clears nothing.
    pub fn take_unfinished_inspection(&mut self, seen: Inspection) {
        self.is_inspection_unfinished = true;
        self.inspection = Some(seen).filter(|seen| !seen.defects.is_empty());
    }

    fn stages(&self) -> Vec<Stage> {
        let unrun = |step: Step| {
            let summary = self.reason_to_skip(step).unwrap_or("the rig could not go on").into();
            Stage { name: step.name().into(), verdict: None, summary, bus_time: Time::ZERO, wall_time: Time::ZERO }
        };
        Step::ALL.into_iter().map(|step| self.done.get(&step).cloned().unwrap_or_else(|| unrun(step))).collect()
    }

    /// Notes whatever rules out a pass and has no finding yet. Gives the verdict without the inspection.
    fn conclude_electrically(&mut self) -> Verdict {
        let has_failure = self.findings.iter().any(|finding| finding.verdict() == Verdict::Fail);
        let has_read_wrongly =
            !self.bad_cells.is_empty() || self.corners.iter().any(|corner| !corner.works) || self.unexplained.is_some();
        if !has_failure && has_read_wrongly {
            self.findings.push(Finding::error(
                "wrong-data",
                Blame::Panel,
                "the unit read wrongly before the rig broke down",
                REJECT,
            ));
        }
        let is_missing = |key: &&String| self.measurements.iter().all(|measured| measured.id != **key);
        let missing = self
            .context
            .plan
            .measure
            .iter()
            .filter(is_missing)
            .map(|key| format!("the plan asks for {key}, and there is no value"));
        let unsettled = self.measurements.iter().filter(|measured| measured.verdict == Some(Verdict::Inconclusive));
        let unsettled =
            unsettled.map(|measured| format!("the limit of the {} lies within its uncertainty", measured.title));
        let unrun =
            Step::ALL.into_iter().filter(|step| !self.done.contains_key(step) && self.reason_to_skip(*step).is_none());
        let doubts: Vec<_> = missing
            .chain(unsettled)
            .chain(unrun.map(|step| format!("the stage {} was not run", step.name())))
            .collect();
        let verdict = self.findings.iter().map(Finding::verdict).max().unwrap_or(Verdict::Pass);
        if verdict == Verdict::Pass {
            let next_step = "Measure it (--measure KEY=VALUE), or state the fixture's `round_trip` more closely.";
            self.findings.extend(doubts.iter().map(|doubt| Finding::doubt("unsettled", Blame::Rig, doubt, next_step)));
        }
        verdict.max(if doubts.is_empty() { Verdict::Pass } else { Verdict::Inconclusive })
    }

    pub fn finish(mut self, identity: Identity) -> UnitRecord {
        let (Context { setup, plan, .. }, stages, tested) = (self.context, self.stages(), self.conclude_electrically());
        let is_readable = setup.spec.controller.is_readable();
        let electrical = if is_readable { tested } else { tested.max(Verdict::Inconclusive) };
        let defects = self.inspection.iter().flat_map(|inspection| &inspection.defects);
        self.findings.extend(defects.map(|defect| {
            Finding::error("visual", Blame::Panel, format!("{} ({}) was seen", defect.code, defect.class), REJECT)
        }));
        let verdict = match &self.inspection {
            Some(inspection) if inspection.defects.is_empty() => tested,
            Some(_) => Verdict::Fail,
            None if self.is_inspection_unfinished => electrical.max(Verdict::Inconclusive),
            None => electrical,
        };
        if self.is_inspection_unfinished {
            self.findings.push(Finding::doubt(
                "needs-inspection",
                Blame::Rig,
                "needs visual inspection: the one that was asked for was not finished",
                "Test it again, and answer for every pattern.",
            ));
        } else if !is_readable && self.inspection.is_none() {
            let message =
                "needs visual inspection: this module cannot be read, and an empty socket looks the same on the bus";
            self.findings.push(Finding::warning(
                "needs-inspection",
                Blame::Rig,
                message,
                "Run it again with --inspect, and look at the glass.",
            ));
        }
        let is_unmeasured = |quantity: &Quantity| self.measurements.iter().all(|measured| measured.id != quantity.key);
        let unmeasured = quantities(&setup.spec)
            .into_iter()
            .filter(is_unmeasured)
            .map(|quantity| format!("{} ({})", quantity.title, quantity.key));
        let unseen =
            self.inspection.is_none().then(|| "dead segments, contrast and backlight, which take an inspection".into());
        let mut scenarios: Vec<_> = std::mem::take(&mut self.scenarios).into_iter().map(|(result, _)| result).collect();
        let Identity { header, serial, operator, station, bench, firmware, attempts, log } = identity;
        UnitRecord {
            unmeasured: unmeasured.chain(unseen).collect(),
            is_marginal: self.measurements.iter().any(|measured| measured.is_marginal),
            panel: (&setup.spec).into(),
            plan: plan.name.clone(),
            plan_sha256: plan.sha256(),
            goldens_sha256: self
                .context
                .scenarios
                .iter()
                .map(|scenario| (scenario.name.clone(), scenario.sha256.clone()))
                .collect(),
            contrast: (!is_readable).then_some((setup.contrast.ratio, setup.contrast.volume)),
            timing: lcdrig_scenario::merge_timing(&mut scenarios, &Policy::default()),
            diagnoses: self.diagnoses,
            findings: self.findings,
            measurements: self.measurements,
            corners: self.corners,
            ram_bytes: self.ram.bytes,
            bad_cells: self.bad_cells,
            inspection: self.inspection,
            header,
            verdict,
            electrical,
            serial,
            operator,
            station,
            bench,
            firmware,
            stages,
            scenarios,
            attempts,
            log,
        }
    }
}
