//! Who tests a unit, and with what.

use lcdrig_core::{PanelSpec, Problem, text};
use lcdrig_qualify::{Plan, quantities};

use crate::bench::{Config, Session};
use crate::unit::{self, Tester, parse_value};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "The test")]
pub struct UnitArgs {
    /// A value that you have measured, such as supply_current=4.2mA
    #[arg(long, value_name = "KEY=VALUE")]
    measure: Vec<String>,
    /// For the record; by default the user's name
    #[arg(long, value_name = "NAME", env = "LCDRIG_OPERATOR")]
    operator: Option<String>,
    /// For the record; by default the computer's name
    #[arg(long, value_name = "NAME", env = "LCDRIG_STATION")]
    station: Option<String>,
}

impl UnitArgs {
    pub fn operator(&self) -> String {
        self.operator
            .clone()
            .or_else(|| ["USER", "USERNAME", "LOGNAME"].into_iter().find_map(|name| std::env::var(name).ok()))
            .unwrap_or("unknown".into())
    }

    pub fn station(&self) -> String {
        self.station.clone().unwrap_or_else(|| gethostname::gethostname().to_string_lossy().into())
    }

    pub fn tester(&self, config: &Config, spec: &PanelSpec, plan: Plan, retries: u32) -> Result<Tester, Problem> {
        let known = quantities(spec);
        let given = |pair: &String| {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let unknown = || {
                Problem::input(
                    format!("the {} has no limit `{key}` to measure", spec.name),
                    text::suggest(key, known.iter().map(|known| known.key.as_str())),
                )
            };
            let unit = &known.iter().find(|known| known.key == key).ok_or_else(unknown)?.unit;
            let no_value = || {
                Problem::input(
                    format!("`{value}` is no value in {unit}"),
                    format!("write it like --measure {key}=4.2{unit}"),
                )
            };
            Ok((key.to_owned(), parse_value(value, unit).ok_or_else(no_value)?))
        };
        Ok(Tester {
            given: self.measure.iter().map(given).collect::<Result<_, Problem>>()?,
            context: unit::context(config, spec, plan)?,
            session: Session::new(config, spec, retries)?,
            operator: self.operator(),
            station: self.station(),
        })
    }
}
