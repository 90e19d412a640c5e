//! Opening a lot: its plan, by the supplier's history, and its sample.

use std::path::PathBuf;

use jiff::Timestamp;
use lcdrig_bench::Config;
use lcdrig_core::{PanelSpec, Problem};
use lcdrig_lots::sampling::{Level, Origin, Sample, Severity};
use lcdrig_lots::{ClassPlan, Draw, Lot, Store, worklist};
use lcdrig_record::unit::Class;

use crate::{files, unit};

pub fn parse_level(text: &str) -> Result<Level, String> {
    let is_named = |level: &Level| {
        level.to_string().eq_ignore_ascii_case(text) || (*level as u8 + 1).to_string() == text
    };
    [Level::One, Level::Two, Level::Three]
        .into_iter()
        .find(is_named)
        .ok_or("give I, II or III".into())
}

pub fn parse_severity(text: &str) -> Result<Severity, String> {
    let all = [Severity::Normal, Severity::Tightened, Severity::Reduced];
    all.into_iter()
        .find(|severity| severity.to_string().eq_ignore_ascii_case(text))
        .ok_or("give normal, tightened or reduced".into())
}

#[derive(Default, clap::Args)]
pub struct Opening {
    /// A name for the lot
    pub name: String,
    /// Who sent it. Switching follows this supplier's lots of this module
    #[arg(long)]
    pub supplier: String,
    /// The order's number
    #[arg(long, default_value = "")]
    pub order: String,
    /// The date code on the units
    #[arg(long, default_value = "")]
    pub date_code: String,
    /// The units in the lot; by default those in --serials
    #[arg(long, value_name = "N", required_unless_present = "serials")]
    pub size: Option<u32>,
    /// A list of all serials, from which the sample is drawn at random
    #[arg(long, value_name = "FILE")]
    pub serials: Option<PathBuf>,
    /// The seed of that draw; by default a random one
    #[arg(long, value_name = "N", requires = "serials")]
    pub draw_seed: Option<u64>,
    /// The inspection level: I, II (the default) or III
    #[arg(long, value_parser = parse_level)]
    pub level: Option<Level>,
    /// normal, tightened or reduced; by default what the switching rules give
    #[arg(long, value_parser = parse_severity)]
    pub severity: Option<Severity>,
    /// Who approves a lighter severity than the rules give, or going on after a stop
    #[arg(long, value_name = "NAME")]
    pub approved_by: Option<String>,
    /// For major defects: an AQL (0.65, the default, or 1.5), n:Ac, or all
    #[arg(long, value_name = "PLAN")]
    pub major: Option<String>,
    /// For minor defects, likewise; the default is 1.5
    #[arg(long, value_name = "PLAN")]
    pub minor: Option<String>,
    /// Each unit's test: quick (the default), full, or a plan's file
    #[arg(long)]
    pub plan: Option<String>,
    /// Do without the inspection, for this reason. The lot is then electrical only
    #[arg(long, value_name = "REASON")]
    pub waive_visual: Option<String>,
    /// It was rejected before, so it takes no part in switching
    #[arg(long)]
    pub resubmitted: bool,
}

impl Opening {
    pub fn open(
        &self,
        store: &Store,
        config: &Config,
        spec: &PanelSpec,
        by: String,
    ) -> Result<Lot, Problem> {
        let listed = self
            .serials
            .as_ref()
            .map(|path| worklist::parse(&path.display().to_string(), &files::read_text(path)?))
            .transpose()?;
        let serials = listed
            .map(|rows| {
                rows.iter()
                    .map(|row| files::serial(&row.request.serial))
                    .collect::<Result<Vec<_>, _>>()
            })
            .transpose()?;
        let plan = files::read_plan(self.plan.as_deref().unwrap_or("quick"))?;
        let size = self
            .size
            .or(serials.as_ref().map(|serials| serials.len() as u32))
            .unwrap_or(0);
        let refusal = match () {
            () if self.name.trim().is_empty() || self.supplier.trim().is_empty() => {
                Some(("a lot needs a name and a supplier".into(), "give both"))
            }
            () if size == 0 => Some(("a lot has at least one unit".into(), "give its size")),
            () if serials
                .as_ref()
                .is_some_and(|serials| serials.len() != size as usize) =>
            {
                Some((
                    format!("the list does not have the lot's {size} serials"),
                    "list every unit, so that each can be drawn",
                ))
            }
            () if self.waive_visual.is_some() && !spec.controller.is_readable() => Some((
                format!(
                    "the {} cannot be read, so only an inspection tests it",
                    spec.name
                ),
                "do not waive it",
            )),
            () if self
                .waive_visual
                .as_ref()
                .is_some_and(|reason| reason.trim().is_empty()) =>
            {
                Some((
                    "the waiver gives no reason".into(),
                    "say why, for the record",
                ))
            }
            () => None::<(String, &str)>,
        };
        refusal.map_or(Ok(()), |(cause, next_step)| {
            Err(Problem::input(cause, next_step))
        })?;
        let mut lot = Lot {
            id: Lot::new_id(),
            name: self.name.trim().into(),
            supplier: self.supplier.trim().into(),
            order: self.order.clone(),
            date_code: self.date_code.clone(),
            size,
            kind: config.file.kind,
            opened: Timestamp::now(),
            opened_by: by,
            spec: spec.clone(),
            test_plan: unit::context(config, spec, plan)?.plan.to_toml(),
            contrast: (!spec.controller.is_readable())
                .then_some((config.file.contrast.ratio, config.file.contrast.volume)),
            classes: Vec::new(),
            approved_by: self.approved_by.clone(),
            visual_waiver: self.waive_visual.clone(),
            is_resubmitted: self.resubmitted,
            draw: None,
        };
        // Every minor defect is a visual one.
        let classes = [
            (Class::Major, self.major.as_deref().unwrap_or("0.65")),
            (Class::Minor, self.minor.as_deref().unwrap_or("1.5")),
        ];
        let classes = classes
            .into_iter()
            .filter(|(class, _)| *class == Class::Major || self.waive_visual.is_none());
        lot.classes = classes
            .map(|(class, plan)| self.class_plan(store, &lot, class, plan))
            .collect::<Result<_, _>>()?;
        let largest = lot
            .classes
            .iter()
            .map(|class| class.sample.n)
            .max()
            .unwrap_or(0);
        lot.draw = serials
            .map(|serials| {
                Draw::new(
                    serials,
                    self.draw_seed.unwrap_or(fastrand::u32(..).into()),
                    largest,
                )
            })
            .transpose()?;
        store.open_lot(&lot).map(|()| lot)
    }

    fn class_plan(
        &self,
        store: &Store,
        lot: &Lot,
        class: Class,
        plan: &str,
    ) -> Result<ClassPlan, Problem> {
        let standing = store.standing(lot, class)?;
        let is_approved = self
            .approved_by
            .as_ref()
            .is_some_and(|name| !name.trim().is_empty());
        let severity = self.severity.unwrap_or(standing.severity);
        if standing.is_discontinued && !is_approved {
            let cause = format!(
                "inspection of {}'s lots has stopped: five were rejected for {class} defects under tightened inspection",
                lot.supplier
            );
            return Err(Problem::input(
                cause,
                "once the supplier has acted, resume with --approved-by NAME",
            ));
        }
        let Ok(aql) = plan.replace(',', ".").parse() else {
            return Ok(ClassPlan {
                class,
                sample: Sample::parse(plan, lot.size)?,
                origin: None,
            });
        };
        if severity == Severity::Reduced
            && standing.severity != Severity::Reduced
            && !standing.may_reduce
        {
            return Err(Problem::input(
                format!("reduced inspection for {class} defects takes ten accepted lots in a row"),
                "leave --severity out",
            ));
        } else if severity < standing.severity && !is_approved {
            return Err(Problem::input(
                format!(
                    "the switching rules give {} inspection for {class} defects",
                    standing.severity
                ),
                "a lighter one takes --approved-by NAME",
            ));
        }
        let origin = Origin {
            level: self.level.unwrap_or(Level::Two),
            severity,
            aql,
        };
        Ok(ClassPlan {
            class,
            sample: origin.sample(lot.size)?,
            origin: Some(origin),
        })
    }
}
