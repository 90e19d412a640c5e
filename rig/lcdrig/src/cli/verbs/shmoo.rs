//! `lcdrig shmoo`

use jiff::Timestamp;
use lcdrig_bench::Session;
use lcdrig_core::{Blame, Finding, PanelSpec, Problem, ProblemKind, Row, Time, Verdict};
use lcdrig_qualify::{Context, shmoo};
use lcdrig_record::sweep::{Axis, ShmooRecord};
use lcdrig_record::{Header, Kind, Record};
use lcdrig_scenario::driver;
use lcdrig_scenario::timing::{STEP, Timing};

use crate::cli::args::{BenchArgs, OutputArgs, row_named};
use crate::cli::{Outcome, output};
use crate::{files, unit};

/// Sweep two host timings, and plot where the unit works
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig shmoo --panel YM12864J
  lcdrig shmoo --panel GB12864F --x tDS=0..120ns --y tDH=0..48ns --html shmoo.html")]
pub struct Args {
    /// The module or a spec file; by default the bench's
    #[arg(long, value_name = "P")]
    panel: Option<String>,
    /// The row across; by default the data set-up, from 0 to a quarter beyond its limit
    #[arg(long, short, value_name = "ROW[=FROM..TO]")]
    x: Option<String>,
    /// The row upwards; by default the strobe's width
    #[arg(long, short, value_name = "ROW[=FROM..TO]")]
    y: Option<String>,
    /// The most points on each axis
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u16).range(2..=200))]
    points: u16,
    #[command(flatten)]
    bench: BenchArgs,
    #[command(flatten)]
    outputs: OutputArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        let started = Timestamp::now();
        let (config, spec) = self.bench.one(self.panel.as_ref())?;
        if !spec.controller.is_readable() {
            return Err(Problem::input(
                format!(
                    "the {} cannot be read, so nothing tells where it works",
                    spec.name
                ),
                "choose a readable module",
            ));
        }
        let usual = if spec.timing.contains_key(&Row::Dsw) {
            ["tDSW", "PWEH"]
        } else {
            ["tDS", "tWR"]
        };
        let x = self.axis(self.x.as_deref().unwrap_or(usual[0]), &spec)?;
        let y = self.axis(self.y.as_deref().unwrap_or(usual[1]), &spec)?;
        if x.0 == y.0 {
            return Err(Problem::input(
                "both axes are the same row",
                "give another with --x or --y",
            ));
        }
        let context = unit::context(&config, &spec, files::read_plan("quick")?)?;
        let mut session = Session::new(&config, &spec, self.bench.retries)?;
        let _lock = self.bench.lock(&config)?;
        let artefacts = self.outputs.artefacts("shmoo")?;
        let mut works = Vec::new();
        let mut findings = Vec::new();
        let ending = match sweep(&mut session, &context, &x, &y, &mut works) {
            Ok(None) => try_limits(&mut session, &context, &x, &y, &mut findings),
            broken_off => broken_off,
        };
        match ending {
            Ok(finding) => findings.extend(finding),
            Err(problem) if problem.kind == ProblemKind::Rig => findings.push(problem.to_finding()),
            Err(problem) => return Err(problem),
        }
        session.power_off();
        for attempt in &session.attempts {
            let message = format!("{} was retried: {}", attempt.task, attempt.fault.message);
            findings.push(Finding::warning(
                "retried",
                Blame::Rig,
                message,
                &attempt.fault.next_step,
            ));
        }
        let points = y.1.values.iter().zip(&works).flat_map(|(&up, row)| {
            x.1.values
                .iter()
                .zip(row)
                .map(move |(&across, &works)| (across, up, works))
        });
        let legal: Vec<_> = points
            .filter(|&(across, up, works)| {
                works.is_some()
                    && shmoo::is_legal(&context, x.0, across)
                    && shmoo::is_legal(&context, y.0, up)
            })
            .collect();
        if let Some((across, up, _)) = legal.iter().find(|point| point.2 == Some(false)) {
            findings.push(weak_timing(&format!(
                "{} {across} and {} {up}",
                x.1.name, y.1.name
            )));
        } else if legal.is_empty() {
            findings.push(Finding::doubt(
                "unsettled",
                Blame::Rig,
                "no point of the plot within the datasheet's limits was tried",
                "Widen the ranges.",
            ));
        }
        works.resize(y.1.values.len(), vec![None; x.1.values.len()]);
        let verdict = findings
            .iter()
            .map(Finding::verdict)
            .max()
            .unwrap_or(Verdict::Pass);
        let record = ShmooRecord {
            header: Header::since(started, Kind::Shmoo),
            verdict,
            panel: (&spec).into(),
            bench: session.info,
            x: x.1,
            y: y.1,
            works,
            findings,
        };
        self.outputs
            .deliver(&Record::Shmoo(Box::new(record)), &artefacts)
    }

    fn axis(&self, text: &str, spec: &PanelSpec) -> Result<(Row, Axis), Problem> {
        let (name, range) = text
            .split_once('=')
            .map_or((text, None), |(name, range)| (name, Some(range)));
        let row = row_named(name, std::slice::from_ref(spec))?;
        let limit = spec
            .limit(row)
            .filter(|_| Timing::host_rows(spec).contains(&row));
        let limit = limit.ok_or_else(|| {
            Problem::input(
                format!("{name} is no row that the host sets"),
                "give a set-up, a hold or a width",
            )
        })?;
        let parse = |range: &str| {
            range
                .split_once("..")
                .and_then(|(from, to)| from.parse().ok().zip(to.parse().ok()))
        };
        let ends: Option<(Time, Time)> =
            range.map_or(Some((Time::ZERO, limit * 5 / 4 + STEP * 2)), parse);
        let (from, to) = ends.filter(|(from, to)| from < to).ok_or_else(|| {
            Problem::input(
                format!("`{text}` has no range"),
                "write it like tAS=0..160ns",
            )
        })?;
        Ok((
            row,
            Axis {
                name: spec.timing[&row].symbol.clone(),
                limit,
                values: shmoo::axis(from, to, self.points),
            },
        ))
    }
}

fn weak_timing(point: &str) -> Finding {
    let message = format!("the unit fails within the datasheet's limits, at {point}");
    Finding::error(
        "weak-timing",
        Blame::Panel,
        message,
        "Run `lcdrig qualify` on it.",
    )
}

/// Tries each row at its limit, and then both, since the plot's points may all miss the limits.
/// Gives a finding for a unit that does not recover.
fn try_limits(
    session: &mut Session,
    context: &Context,
    x: &(Row, Axis),
    y: &(Row, Axis),
    findings: &mut Vec<Finding>,
) -> Result<Option<Finding>, Problem> {
    for (first, second) in [(x, x), (y, y), (x, y)] {
        let across = shmoo::at_limit(context, first.0);
        let up = shmoo::at_limit(context, second.0);
        let is_alone = first.0 == second.0;
        let mut point = format!("{} {across}", first.1.name);
        if !is_alone {
            point += &format!(" and {} {up}", second.1.name);
        }
        let mut works = Vec::new();
        let ending = session.attempt(
            "a trial at the limits",
            |session| {
                shmoo::row(
                    context,
                    session.powered()?,
                    (first.0, &[across]),
                    (second.0, up),
                    &mut works,
                )
            },
            |_| None,
        );
        match works[..] {
            [Some(false)] => {
                findings.push(weak_timing(&point));
                return ending;
            }
            // Some pairs rule each other out, but each limit has to be tried.
            [None] if is_alone => {
                let message = format!("the rig cannot make {point}, so that limit was not tried");
                findings.push(Finding::doubt(
                    "unsettled",
                    Blame::Rig,
                    message,
                    "Check the spec's timing table.",
                ));
            }
            _ => {}
        }
        if let Some(finding) = ending? {
            return Ok(Some(finding));
        }
    }
    Ok(None)
}

fn sweep(
    session: &mut Session,
    context: &Context,
    x: &(Row, Axis),
    y: &(Row, Axis),
    works: &mut Vec<Vec<Option<bool>>>,
) -> Result<Option<Finding>, Problem> {
    if session.is_silent()? {
        return Ok(Some(driver::no_answer()));
    }
    let bar = output::progress();
    bar.set_length(y.1.values.len() as u64);
    for &value in bar.wrap_iter(y.1.values.iter()) {
        let mut points = Vec::new();
        let finding = session.attempt(
            "a row of the plot",
            |session| {
                shmoo::row(
                    context,
                    session.powered()?,
                    (x.0, &x.1.values),
                    (y.0, value),
                    &mut points,
                )
            },
            |_| None,
        );
        points.resize(x.1.values.len(), None);
        works.push(points);
        if let Some(finding) = finding? {
            return Ok(Some(finding));
        }
    }
    Ok(None)
}
