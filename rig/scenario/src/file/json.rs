//! JSON with comments and trailing commas, and the place of each value in it.

use std::collections::BTreeMap;
use std::ops::Range;

use lcdrig_core::{Problem, text};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_path_to_error::Segment;

use super::unique::UniqueKeys;

const PAGE: &str = "docs/scenarios.md";

#[derive(Clone)]
pub struct Source {
    pub file: String,
    pub text: String,
    /// The same text with blanks for comments and trailing commas, so that places agree.
    strict: String,
}

fn strict(text: &str) -> String {
    let (mut bytes, mut at, mut comma) = (text.as_bytes().to_vec(), 0, None);
    while at < bytes.len() {
        let rest = &text.as_bytes()[at..];
        let comment = match rest {
            [b'/', b'/', ..] => Some(rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len())),
            [b'/', b'*', inside @ ..] => inside.windows(2).position(|pair| pair == b"*/").map(|length| length + 4),
            _ => None,
        };
        if let Some(length) = comment {
            bytes[at..at + length].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
            at += length;
            continue;
        }
        if let (b']' | b'}', Some(comma)) = (rest[0], comma) {
            bytes[comma] = b' ';
        }
        if !rest[0].is_ascii_whitespace() {
            comma = (rest[0] == b',').then_some(at);
        }
        let mut is_escaped = false;
        let ends_string = |&byte: &u8| {
            !std::mem::replace(&mut is_escaped, false) && {
                is_escaped = byte == b'\\';
                byte == b'"'
            }
        };
        at += if rest[0] == b'"' {
            rest[1..].iter().position(ends_string).map_or(rest.len(), |length| length + 2)
        } else {
            1
        };
    }
    String::from_utf8(bytes).expect("whole characters were blanked")
}

impl Source {
    pub fn new(file: &str, text: &str) -> Self {
        Self { file: file.into(), text: text.into(), strict: strict(text) }
    }

    pub fn parse<T: DeserializeOwned>(&self, newest: u32) -> Result<T, Problem> {
        let whole: serde_json::Value = serde_json::from_str(&self.strict).map_err(|error| {
            let problem = Problem::input(
                format!("this is no JSON: {}", without_place(&error)),
                "look for a missing comma, quote or bracket here or just before",
            );
            self.locate_error(problem, &error)
        })?;
        serde_json::from_str::<UniqueKeys>(&self.strict).map_err(|error| {
            let next_step = "keep one of the two; steps that follow each other each need their own braces";
            self.locate_error(Problem::input(without_place(&error), next_step), &error)
        })?;
        if let Some(version) = whole["version"].as_u64() {
            text::check_version(version.min(u32::MAX.into()) as u32, newest)
                .map_err(|problem| self.locate(problem, &["version".into()]))?;
        }
        serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(&self.strict)).map_err(|error| {
            let segment = |segment: &Segment| match segment {
                Segment::Seq { index } => index.to_string(),
                Segment::Map { key } | Segment::Enum { variant: key } => key.clone(),
                Segment::Unknown => String::new(),
            };
            let problem = match error.inner().is_syntax() {
                true => Problem::input(
                    "a step is a word, or an object with one key",
                    format!("give each step its own braces; {PAGE} has examples"),
                ),
                false => text::explain_serde(&without_place(error.inner()), PAGE),
            };
            self.locate(problem, &error.path().iter().map(segment).collect::<Vec<_>>())
        })
    }

    fn locate_error(&self, problem: Problem, error: &serde_json::Error) -> Problem {
        let line: usize = self.strict.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let at = self.text.floor_char_boundary(line + error.column().saturating_sub(1));
        problem.at(&self.file, &self.text, at..self.text.ceil_char_boundary(at + 1))
    }

    /// Places a problem at the value with this path of keys and indices, or as near as the path leads.
    pub fn locate(&self, problem: Problem, path: &[String]) -> Problem {
        problem.at(&self.file, &self.text, self.span(path))
    }

    pub fn line(&self, path: &[String]) -> usize {
        self.text[..self.span(path).start].matches('\n').count() + 1
    }

    fn span(&self, path: &[String]) -> Range<usize> {
        let mut value = self.strict.trim();
        for key in path {
            let in_array =
                || serde_json::from_str::<Vec<&RawValue>>(value).ok()?.get(key.parse::<usize>().ok()?).copied();
            let in_object = || serde_json::from_str::<BTreeMap<String, &RawValue>>(value).ok()?.remove(key);
            value = in_array().or_else(in_object).map_or(value, RawValue::get);
        }
        let start = value.as_ptr() as usize - self.strict.as_ptr() as usize;
        start..self.text.floor_char_boundary(start + value.lines().next().map_or(0, str::len))
    }
}

fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message).into()
}
