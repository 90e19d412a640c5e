//! Tests one unit after another on a bench: power, stages, measurements, inspection, power off.

pub mod given;
mod meter;
mod operator;

use jiff::Timestamp;
use lcdrig_bench::{Config, Session};
use lcdrig_controllers::suite;
use lcdrig_core::{Blame, Finding, PanelSpec, Problem, ProblemKind, Verdict};
use lcdrig_qualify::{Context, Identity, Plan, Qualifier, Quantity, Reading, STAGES, quantities};
use lcdrig_record::unit::UnitRecord;
use lcdrig_record::{Header, Kind, KnownRule, defects};
use lcdrig_scenario::Pattern;

use crate::artefacts::Artefacts;
use crate::project;
use given::{Given, quantity_named};
pub use operator::{Inspected, Operator, Show};

pub fn context(config: &Config, spec: &PanelSpec, plan: Plan) -> Result<Context, Problem> {
    for key in &plan.measure {
        quantity_named(key, spec)?;
    }
    for (key, meter) in &config.file.measure {
        let quantity = quantity_named(key, spec)?;
        if let Some(unit) = meter.unit().filter(|unit| !quantity.takes_unit(unit)) {
            return Err(Problem::input(
                format!(
                    "the bench's meter for {key} reads in `{unit}`, but its limits are in {}",
                    quantity.unit
                ),
                "give a `unit` of the same kind under [measure]",
            ));
        }
    }
    let setup = config.setup(spec);
    let scenarios = suite::scenarios()
        .iter()
        .filter(|parsed| parsed.is_for(spec.controller))
        .map(|parsed| project::compile_shipped(parsed, &setup))
        .collect::<Result<_, _>>()?;
    Ok(Context {
        setup,
        tested: lcdrig_controllers::tested(spec),
        plan,
        round_trip: config.round_trip(),
        skew: config.fixture_skew(),
        scenarios,
        policy: config.file.policy.clone(),
    })
}

/// Who tests units, where, and with what.
#[derive(Clone)]
pub struct TestSettings {
    pub operator: String,
    pub station: String,
    /// Readings of the first unit, each as `KEY=VALUE`.
    pub readings: Vec<String>,
    /// How often to try again after a rig fault.
    pub retries: u32,
}

/// A bench that is set up to test units of one module by one plan.
pub struct Tester {
    pub session: Session,
    pub context: Context,
    pub operator: String,
    pub station: String,
    /// Readings of the next unit. Its test uses them up, so that they never count for another.
    pub given: Given,
    /// The next unit gave no answer, and has been reseated.
    pub is_reseated: bool,
}

impl Tester {
    pub fn new(
        config: &Config,
        spec: &PanelSpec,
        plan: Plan,
        settings: &TestSettings,
    ) -> Result<Self, Problem> {
        Ok(Self {
            given: Given::from_flags(&settings.readings, spec)?,
            is_reseated: false,
            context: context(config, spec, plan)?,
            session: Session::new(config, spec, settings.retries)?,
            operator: settings.operator.clone(),
            station: settings.station.clone(),
        })
    }

    /// The panel is off again when this returns, whatever it returns.
    pub fn test(
        &mut self,
        serial: &str,
        operator: &mut dyn Operator,
        artefacts: Option<&Artefacts>,
    ) -> Result<UnitRecord, Problem> {
        let started = Timestamp::now();
        let mut qualifier = Qualifier::new(&self.context);
        let given = std::mem::take(&mut self.given);
        let outcome = run_plan(
            &mut self.session,
            &self.context,
            &mut qualifier,
            &given,
            operator,
        );
        let hazards = self.session.power_off();
        // What was measured or seen beforehand counts, however early the test has ended.
        for (quantity, reading) in given.iter() {
            take_reading(&mut qualifier, quantity, reading);
            if self.session.config.file.measure.contains_key(&quantity.key) {
                qualifier.results.findings.push(Finding::warning(
                    "meter-not-read",
                    Blame::Rig,
                    format!(
                        "a reading of {} was given, so the bench's command for it was not run",
                        quantity.key
                    ),
                    "Leave the reading out to use the bench's meter.",
                ));
            }
        }
        let inspected = match outcome {
            Err(problem) if problem.kind != ProblemKind::Rig => return Err(problem),
            Err(problem) => {
                qualifier.results.findings.push(problem.to_finding());
                None
            }
            Ok(inspected) => inspected,
        };
        conclude_inspection(
            &mut qualifier,
            inspected,
            std::mem::take(&mut self.is_reseated),
            operator,
        );
        qualifier.results.findings.extend(hazards);
        // A station runs for days, so this is not what it was when the bench was opened.
        self.session.info.instruments = self.session.config.instruments();
        for instrument in self
            .session
            .info
            .instruments
            .iter()
            .filter(|instrument| instrument.is_overdue)
        {
            qualifier.results.findings.push(Finding::warning(
                "calibration-overdue",
                Blame::Rig,
                instrument.to_string(),
                "Have it calibrated, and put the new date under [instruments] in the bench file.",
            ));
        }
        for (result, edges) in qualifier
            .results
            .scenarios
            .iter_mut()
            .filter(|(result, _)| result.verdict != Verdict::Pass)
        {
            // A capture that cannot be written must not take the unit's record with it.
            if let Some(artefacts) = artefacts
                && let Err(problem) =
                    artefacts.keep(serial, &self.context.setup.spec.bus, result, edges)
            {
                qualifier.results.findings.push(problem.to_finding());
            }
        }
        Ok(qualifier.finish(Identity {
            header: Header::since(started, Kind::Unit),
            serial: serial.into(),
            operator: self.operator.clone(),
            station: self.station.clone(),
            bench: self.session.info.clone(),
            firmware: self.session.firmware.clone(),
            attempts: std::mem::take(&mut self.session.attempts),
            log: std::mem::take(&mut self.session.log),
        }))
    }
}

/// `inspected` is `None` if the test ended before the patterns.
fn conclude_inspection(
    qualifier: &mut Qualifier,
    inspected: Option<Inspected>,
    is_reseated: bool,
    operator: &mut dyn Operator,
) {
    let failures = defects::electrical(&qualifier.results.findings);
    let has_failed_early = inspected.is_none() && !failures.is_empty();
    let is_silent = matches!(inspected, Some(Inspected::NothingShows(_)))
        || KnownRule::NoAnswer.is_among(&qualifier.results.findings);
    let earlier = operator
        .earlier_inspection()
        .filter(|seen| !seen.defects.is_empty());
    take_inspection(
        qualifier,
        inspected
            .or(earlier.map(Inspected::Partly))
            .unwrap_or(Inspected::Not),
    );
    // Such a unit never shows the patterns, but its chips, bubbles and scratches count all the same.
    if has_failed_early || is_silent && is_reseated {
        // Where this cannot be stored, the record cannot either, and that is reported.
        let _ = operator.keep_failures(&failures);
        let inspected = operator.inspect_unpowered();
        if matches!(inspected, Inspected::Wholly(_)) {
            qualifier.results.findings.push(Finding::warning(
                "inspected-unpowered",
                Blame::Panel,
                "the glass was inspected without the patterns, which the unit could not show",
                "Defects of single dots may have gone unseen.",
            ));
        }
        take_inspection(qualifier, inspected);
    }
}

fn take_inspection(qualifier: &mut Qualifier, inspected: Inspected) {
    match inspected {
        Inspected::Not => {}
        Inspected::Partly(seen) => qualifier.take_unfinished_inspection(seen),
        Inspected::Wholly(seen) => qualifier.take_inspection(seen),
        Inspected::NothingShows(seen) => {
            qualifier.results.findings.push(Finding::error(
                KnownRule::NothingShows.id(),
                Blame::Rig,
                "the operator sees nothing on the glass",
                "Reseat the unit, and test it again.",
            ));
            qualifier.take_unfinished_inspection(seen);
        }
    }
}

/// Gives `None` if the test ends before the patterns.
fn run_plan(
    session: &mut Session,
    context: &Context,
    qualifier: &mut Qualifier,
    given: &Given,
    operator: &mut dyn Operator,
) -> Result<Option<Inspected>, Problem> {
    for (done, stage) in STAGES.into_iter().enumerate() {
        if qualifier.reason_to_skip(stage).is_none() {
            operator.progress(stage.name(), done, STAGES.len());
            let started = session.backend.wall_time();
            session.attempt(
                stage.name(),
                |session| qualifier.run(stage, session.powered()?),
                |()| None,
            )?;
            qualifier.set_wall_time(stage, session.backend.wall_time() - started);
            operator.keep_failures(&defects::electrical(&qualifier.results.findings))?;
        }
    }
    operator.progress("tested", STAGES.len(), STAGES.len());
    if qualifier.is_over() {
        return Ok(None);
    }
    for quantity in quantities(&context.setup.spec) {
        let meter = session.config.file.measure.get(&quantity.key).cloned();
        let is_wanted = meter.is_some() || context.plan.measure.contains(&quantity.key);
        if !is_wanted || given.has(&quantity.key) {
            continue;
        }
        // The glass draws the most current when its dots alternate.
        session.attempt(
            "measuring",
            |session| qualifier.show(Pattern::Checkerboard, session.powered()?),
            |()| None,
        )?;
        let reading = match meter {
            Some(meter) => Some(meter::read(&meter, session.config.folder(), &quantity)?),
            None => operator.measure(&quantity)?,
        };
        if let Some(reading) = reading {
            take_reading(qualifier, &quantity, &reading);
            operator.keep_failures(&defects::electrical(&qualifier.results.findings))?;
        }
    }
    let show = &mut |pattern| {
        session.attempt(
            "showing a pattern",
            |session| qualifier.show(pattern, session.powered()?),
            |()| None,
        )
    };
    operator.inspect(&context.plan.patterns, show).map(Some)
}

/// An implausible reading stays out of the measurements, and so out of a lot's statistics.
fn take_reading(qualifier: &mut Qualifier, quantity: &Quantity, reading: &Reading) {
    match reading {
        Reading::Value(value) => qualifier.take_measurement(quantity, *value),
        Reading::Implausible(why) => qualifier.results.findings.push(Finding::doubt(
            "implausible-reading",
            Blame::Rig,
            why,
            "Check the leads and the range, and measure again. Give the value with its unit; for a meter, state `unit` \
             under [measure].",
        )),
    }
}
