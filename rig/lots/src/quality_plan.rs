//! A company's own plan for its lots, as a file. `docs/quality-plan.md` describes it.

use lcdrig_core::{Problem, text};
use lcdrig_record::defects::Kind;
use lcdrig_record::unit::Class;
use serde::Deserialize;

use crate::sampling::{Level, Origin, Sample, Severity};
use crate::{ClassPlan, names};

pub const FILE_NAME: &str = "quality-plan.toml";
const FORMAT_VERSION: u32 = 1;
/// Words that have a meaning of their own where a defect's code is asked for.
const RESERVED: [&str; 6] = ["ok", "back", "nothing", "none", "dead", "wrong-serial"];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QualityPlan {
    #[serde(rename = "version")]
    _version: u32,
    pub name: String,
    /// Each unit's test: `quick`, `full`, or a file beside this one.
    pub test_plan: Option<String>,
    pub serial_pattern: Option<String>,
    level: Option<Level>,
    critical: Option<ClassRule>,
    major: Option<ClassRule>,
    minor: Option<ClassRule>,
    #[serde(default)]
    pub defects: Vec<Kind>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ClassRule {
    aql: Option<f64>,
    /// `n:Ac` or `all`.
    sample: Option<String>,
    level: Option<Level>,
}

/// How one class is to be sampled, before a lot's size and its supplier's history are known.
#[derive(Clone, Debug, PartialEq)]
pub enum Sampling {
    Standard {
        aql: f64,
        level: Level,
    },
    /// `n:Ac` or `all`.
    Stated(String),
}

impl Sampling {
    /// An AQL, `n:Ac` or `all`.
    pub fn parse(text: &str, level: Level) -> Self {
        match text.replace(',', ".").parse() {
            Ok(aql) => Self::Standard { aql, level },
            Err(_) => Self::Stated(text.into()),
        }
    }

    /// The datasheet's plan, which has no critical class.
    pub fn usual(class: Class) -> Option<Self> {
        let level = Level::Two;
        match class {
            Class::Critical => None,
            Class::Major => Some(Self::Standard { aql: 0.65, level }),
            Class::Minor => Some(Self::Standard { aql: 1.5, level }),
        }
    }

    pub fn plan(&self, class: Class, size: u32, severity: Severity) -> Result<ClassPlan, Problem> {
        let (sample, origin) = match *self {
            Self::Standard { aql, level } => {
                let origin = Origin {
                    level,
                    severity,
                    aql,
                };
                (origin.sample(size)?, Some(origin))
            }
            Self::Stated(ref text) => (Sample::parse(text, size)?, None),
        };
        Ok(ClassPlan {
            class,
            sample,
            origin,
        })
    }
}

impl QualityPlan {
    pub fn parse(file: &str, text: &str) -> Result<Self, Problem> {
        let plan: Self = text::parse_toml(file, text, FORMAT_VERSION, "docs/quality-plan.md")?;
        plan.check()
            .map_err(|(key, problem)| problem.at(file, text, text::find_toml_key(text, &key)))?;
        Ok(plan)
    }

    fn rule(&self, class: Class) -> Option<&ClassRule> {
        match class {
            Class::Critical => self.critical.as_ref(),
            Class::Major => self.major.as_ref(),
            Class::Minor => self.minor.as_ref(),
        }
    }

    /// A class that the file leaves out has the usual plan, at the file's level.
    pub fn sampling(&self, class: Class) -> Option<Sampling> {
        let rule = self.rule(class);
        let level = rule
            .and_then(|rule| rule.level)
            .or(self.level)
            .unwrap_or(Level::Two);
        match (rule, Sampling::usual(class)) {
            (
                Some(ClassRule {
                    sample: Some(sample),
                    ..
                }),
                _,
            ) => Some(Sampling::Stated(sample.clone())),
            (Some(&ClassRule { aql: Some(aql), .. }), _)
            | (_, Some(Sampling::Standard { aql, .. })) => Some(Sampling::Standard { aql, level }),
            _ => None,
        }
    }

    fn check(&self) -> Result<(), (String, Problem)> {
        for class in [Class::Critical, Class::Major, Class::Minor] {
            let at_class = |problem| (class.to_string(), problem);
            if let Some(rule) = self.rule(class)
                && (rule.aql.is_some() == rule.sample.is_some()
                    || rule.sample.is_some() && rule.level.is_some())
            {
                return Err(at_class(Problem::input(
                    format!("the plan for {class} defects is not clear"),
                    "give either `aql`, with or without `level`, or `sample`",
                )));
            }
            if let Some(sampling) = self.sampling(class) {
                sampling
                    .plan(class, u32::MAX, Severity::Normal)
                    .map_err(at_class)?;
            }
        }
        if let Some(pattern) = &self.serial_pattern {
            names::serial_pattern(pattern)
                .map_err(|problem| ("serial_pattern".to_owned(), problem))?;
        }
        for (index, kind) in self.defects.iter().enumerate() {
            let code = &kind.code;
            let is_word = code.starts_with(|letter: char| letter.is_lowercase())
                && code.chars().all(|letter| {
                    letter.is_lowercase() || letter.is_ascii_digit() || letter == '-'
                });
            let is_taken = RESERVED.contains(&code.as_str())
                || self.defects[..index]
                    .iter()
                    .any(|earlier| earlier.code == *code);
            if !is_word || is_taken {
                return Err((
                    "defects".into(),
                    Problem::input(
                        format!("`{code}` cannot be a defect's code"),
                        "give each defect a code of its own in small letters and hyphens, such as bent-pin",
                    ),
                ));
            }
        }
        Ok(())
    }
}
