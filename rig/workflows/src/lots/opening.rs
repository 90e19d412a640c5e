//! Opening a lot: its plan, by the supplier's history, and its sample.

use std::path::PathBuf;

use jiff::Timestamp;
use lcdrig_bench::Config;
use lcdrig_core::{PanelSpec, Problem};
use lcdrig_lots::sampling::{Level, Origin, Sample, Severity};
use lcdrig_lots::{ClassPlan, Draw, Lot, Store, worklist};
use lcdrig_record::unit::Class;

use crate::{files, qualify};

/// A lot that is to be opened. What is `None` takes its default, which `lcdrig lot open --help` states.
#[derive(Default)]
pub struct Opening {
    pub name: String,
    pub supplier: String,
    pub order: String,
    pub date_code: String,
    pub size: Option<u32>,
    pub serials: Option<PathBuf>,
    pub draw_seed: Option<u64>,
    pub level: Option<Level>,
    pub severity: Option<Severity>,
    pub approved_by: Option<String>,
    pub major: Option<String>,
    pub minor: Option<String>,
    pub plan: Option<String>,
    pub waive_visual: Option<String>,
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
        let serials = self.listed_serials()?;
        let plan = files::read_plan(self.plan.as_deref().unwrap_or("quick"))?;
        let size = self
            .size
            .or(serials.as_ref().map(|serials| serials.len() as u32))
            .unwrap_or(0);
        self.check(spec, size, serials.as_deref())?;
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
            spec: spec.written.clone(),
            test_plan: qualify::context(config, spec, plan)?.plan.to_toml(),
            contrast: config
                .setup(spec)
                .contrast_in_use()
                .map(|contrast| (contrast.ratio, contrast.volume)),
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
        if let Some(serials) = serials {
            let seed = self.draw_seed.unwrap_or(fastrand::u32(..).into());
            lot.draw = Some(Draw::new(serials, seed, largest)?);
        }
        store.open_lot(&lot)?;
        Ok(lot)
    }

    fn listed_serials(&self) -> Result<Option<Vec<String>>, Problem> {
        let Some(path) = &self.serials else {
            return Ok(None);
        };
        let rows = worklist::parse(&path.display().to_string(), &files::read_text(path)?)?;
        let serials = rows.iter().map(|row| files::serial(&row.request.serial));
        Ok(Some(serials.collect::<Result<_, _>>()?))
    }

    fn check(
        &self,
        spec: &PanelSpec,
        size: u32,
        serials: Option<&[String]>,
    ) -> Result<(), Problem> {
        if self.name.trim().is_empty() || self.supplier.trim().is_empty() {
            return Err(Problem::input(
                "a lot needs a name and a supplier",
                "give both",
            ));
        }
        if size == 0 {
            return Err(Problem::input(
                "a lot has at least one unit",
                "give its size",
            ));
        }
        if serials.is_some_and(|serials| serials.len() != size as usize) {
            return Err(Problem::input(
                format!("the list does not have the lot's {size} serials"),
                "list every unit, so that each can be drawn",
            ));
        }
        let Some(reason) = &self.waive_visual else {
            return Ok(());
        };
        if !spec.bus.is_readable() {
            return Err(Problem::input(
                format!(
                    "the {} cannot be read, so only an inspection tests it",
                    spec.name
                ),
                "do not waive it",
            ));
        }
        if reason.trim().is_empty() {
            return Err(Problem::input(
                "the waiver gives no reason",
                "say why, for the record",
            ));
        }
        Ok(())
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
