//! Tests one unit after another on a bench: power, stages, measurements, inspection, power off.

mod meter;
pub mod prompt;

use std::collections::BTreeMap;

use jiff::Timestamp;
use lcdrig_core::{PanelSpec, Problem, ProblemKind, Verdict, text};
use lcdrig_qualify::{Context, Identity, Plan, Qualifier, Quantity, Step, quantities};
use lcdrig_record::unit::{Inspection, UnitRecord};
use lcdrig_record::{Header, Kind};
use lcdrig_scenario::Pattern;
use lcdrig_sim::panel::{Panel, Part};

pub use meter::parse_value;

use crate::artefacts::Artefacts;
use crate::bench::{Config, Injected, Session};
use crate::project::Scenario;

/// Puts a pattern on the glass.
pub type Show<'a> = &'a mut dyn FnMut(Pattern) -> Result<(), Problem>;

/// Whoever works the bench.
pub trait Operator {
    fn progress(&mut self, stage: &str, done: usize, all: usize);
    /// `None` if there is nobody to ask.
    fn measure(&mut self, quantity: &Quantity) -> Result<Option<f64>, Problem>;
    /// `None` if nobody has looked.
    fn inspect(&mut self, patterns: &[Pattern], show: Show) -> Result<Option<Inspection>, Problem>;
}

pub fn context(config: &Config, spec: &PanelSpec, plan: Plan) -> Result<Context, Problem> {
    let (setup, keys) = (config.setup(spec), quantities(spec));
    if let Some(key) = plan
        .measure
        .iter()
        .chain(config.file.measure.keys())
        .find(|key| keys.iter().all(|quantity| quantity.key != **key))
    {
        let next_step = text::suggest(key, keys.iter().map(|quantity| quantity.key.as_str()));
        return Err(Problem::input(format!("the {} has no limit `{key}` to measure", spec.name), next_step));
    }
    let shipped = Scenario::shipped().into_iter().filter(|scenario| scenario.parsed.is_for(spec.controller));
    let scenarios = shipped.map(|scenario| scenario.compile(&setup, false)).collect::<Result<_, _>>()?;
    Ok(Context {
        setup,
        plan,
        round_trip: config.round_trip(),
        skew: config.fixture_skew(),
        scenarios,
        policy: config.file.policy.clone(),
    })
}

pub struct Tester {
    pub session: Session,
    pub context: Context,
    pub operator: String,
    pub station: String,
    /// Values that were measured beforehand.
    pub given: BTreeMap<String, f64>,
}

impl Tester {
    /// On a virtual bench, puts a part of its own into the socket for this serial, with these faults besides the bench's.
    pub fn seat(&mut self, serial: &str, faults: &[String]) -> Result<(), Problem> {
        let (spec, simulation) = (&self.context.setup.spec, self.session.config.simulation());
        let Some(bench) = &self.session.simulation else {
            return if faults.is_empty() {
                Ok(())
            } else {
                Err(Problem::input("a real unit cannot be given a fault", "leave the faults out"))
            };
        };
        Injected::check(faults, std::slice::from_ref(spec))?;
        let injected = Injected::new(&[&simulation.faults, faults].concat(), spec)?;
        let seed = serial.bytes().fold(simulation.seed, |seed, byte| seed.wrapping_mul(257).wrapping_add(byte.into()));
        bench.seat(Panel::new(spec, Part::random(spec, seed), &injected.panel));
        self.session.info.faults = injected.names;
        Ok(())
    }

    /// The panel is off again when this returns, whatever it returns.
    pub fn test(
        &mut self,
        serial: &str,
        operator: &mut dyn Operator,
        artefacts: Option<&Artefacts>,
    ) -> Result<UnitRecord, Problem> {
        let (started, mut qualifier) = (Timestamp::now(), Qualifier::new(&self.context));
        let outcome = work(&mut self.session, &self.context, &mut qualifier, &self.given, operator);
        let hazards = self.session.power_off();
        match outcome {
            Err(problem) if problem.kind != ProblemKind::Rig => return Err(problem),
            outcome => {
                qualifier.findings.extend(outcome.err().map(|problem| problem.to_finding()).into_iter().chain(hazards))
            }
        }
        for (result, edges) in qualifier.scenarios.iter_mut().filter(|(result, _)| result.verdict != Verdict::Pass) {
            artefacts
                .map(|artefacts| artefacts.keep(serial, self.context.setup.spec.controller, result, edges))
                .transpose()?;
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

fn work(
    session: &mut Session,
    context: &Context,
    qualifier: &mut Qualifier,
    given: &BTreeMap<String, f64>,
    operator: &mut dyn Operator,
) -> Result<(), Problem> {
    for (done, step) in Step::ALL.into_iter().enumerate() {
        if qualifier.reason_to_skip(step).is_none() {
            operator.progress(step.name(), done, Step::ALL.len());
            let started = session.clock();
            session.attempt(step.name(), |session| qualifier.run(step, session.powered()?), |()| None)?;
            qualifier.set_wall_time(step, session.clock() - started);
        }
    }
    operator.progress("tested", Step::ALL.len(), Step::ALL.len());
    if qualifier.is_over() {
        return Ok(());
    }
    let commands = session.config.file.measure.clone();
    let is_wanted = |quantity: &Quantity| {
        given.contains_key(&quantity.key)
            || commands.contains_key(&quantity.key)
            || context.plan.measure.contains(&quantity.key)
    };
    for quantity in quantities(&context.setup.spec).into_iter().filter(is_wanted) {
        // The glass draws the most current when its dots alternate.
        session.attempt("measuring", |session| qualifier.show(Pattern::Checkerboard, session.powered()?), |()| None)?;
        let value = match (given.get(&quantity.key), commands.get(&quantity.key)) {
            (Some(&value), _) => Some(value),
            (None, Some(command)) => Some(meter::read(command, session.config.folder(), &quantity)?),
            (None, None) => operator.measure(&quantity)?,
        };
        value.into_iter().for_each(|value| qualifier.take_measurement(&quantity, value));
    }
    let show = &mut |pattern| {
        session.attempt("showing a pattern", |session| qualifier.show(pattern, session.powered()?), |()| None)
    };
    qualifier.inspection = operator.inspect(&context.plan.patterns, show)?;
    Ok(())
}
