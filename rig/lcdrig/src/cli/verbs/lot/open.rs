//! The flags that describe a new lot and its sampling plan.

use std::path::PathBuf;

use lcdrig_lots::sampling::{Level, Severity};
use lcdrig_workflows::lots::Opening;

#[derive(clap::Args)]
pub struct OpeningArgs {
    /// A name for the lot
    name: String,
    /// Who sent it. Switching follows this supplier's lots of this module
    #[arg(long)]
    supplier: String,
    /// The order's number
    #[arg(long, default_value = "")]
    order: String,
    /// The date code on the units
    #[arg(long, default_value = "")]
    date_code: String,
    /// The units in the lot; by default those in --serials
    #[arg(long, value_name = "N", required_unless_present = "serials")]
    size: Option<u32>,
    /// A list of all serials, from which the sample is drawn at random
    #[arg(long, value_name = "FILE")]
    serials: Option<PathBuf>,
    /// The seed of that draw; by default a random one
    #[arg(long, value_name = "N", requires = "serials")]
    draw_seed: Option<u64>,
    /// The inspection level: I, II (the default) or III
    #[arg(long, value_parser = parse_level)]
    level: Option<Level>,
    /// normal, tightened or reduced; by default what the switching rules give
    #[arg(long, value_parser = parse_severity)]
    severity: Option<Severity>,
    /// Who approves a lighter severity than the rules give, or going on after a stop
    #[arg(long, value_name = "NAME")]
    approved_by: Option<String>,
    /// For major defects: an AQL (0.65, the default, or 1.5), n:Ac, or all
    #[arg(long, value_name = "PLAN")]
    major: Option<String>,
    /// For minor defects, likewise; the default is 1.5
    #[arg(long, value_name = "PLAN")]
    minor: Option<String>,
    /// Each unit's test: quick (the default), full, or a plan's file
    #[arg(long)]
    plan: Option<String>,
    /// Do without the inspection, for this reason. The lot is then electrical only
    #[arg(long, value_name = "REASON")]
    waive_visual: Option<String>,
    /// It was rejected before, so it takes no part in switching
    #[arg(long)]
    resubmitted: bool,
}

impl From<OpeningArgs> for Opening {
    fn from(args: OpeningArgs) -> Self {
        Self {
            name: args.name,
            supplier: args.supplier,
            order: args.order,
            date_code: args.date_code,
            size: args.size,
            serials: args.serials,
            draw_seed: args.draw_seed,
            level: args.level,
            severity: args.severity,
            approved_by: args.approved_by,
            major: args.major,
            minor: args.minor,
            plan: args.plan,
            waive_visual: args.waive_visual,
            resubmitted: args.resubmitted,
        }
    }
}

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
