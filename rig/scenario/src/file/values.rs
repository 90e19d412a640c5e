//! Numbers and times as scenarios write them.

use std::borrow::Cow;

use lcdrig_core::Time;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// Decimal, or with `0x` or `0b`.
pub fn number(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let (digits, radix) = [("0x", 16), ("0b", 2), ("", 10)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)))?;
    u64::from_str_radix(digits, radix).ok()
}

#[derive(Clone, Copy, Debug)]
pub struct Number<T>(pub T);

fn largest<T>() -> u64 {
    (1 << (8 * size_of::<T>())) - 1
}

impl<'de, T: TryFrom<u64>> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let whole = value
            .as_u64()
            .or(value.as_f64().filter(|float| float.fract() == 0.0 && *float >= 0.0).map(|float| float as u64));
        let parsed = whole.or(value.as_str().and_then(number)).and_then(|number| number.try_into().ok());
        parsed.map(Self).ok_or_else(|| {
            D::Error::custom(format!("{value} is no number from 0 to {}, such as 63 or \"0x3F\"", largest::<T>()))
        })
    }
}

impl<T> JsonSchema for Number<T> {
    fn schema_name() -> Cow<'static, str> {
        if size_of::<T>() == 1 { "Byte" } else { "Count" }.into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["integer", "string"], "minimum": 0, "maximum": largest::<T>(), "pattern": "^(0[xX][0-9a-fA-F_]+|0[bB][01_]+|[0-9_]+)$"})
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Duration(pub Time);

impl<'de> Deserialize<'de> for Duration {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let time = value.as_f64().and_then(Time::try_from_ns).or(value.as_str().and_then(|text| text.parse().ok()));
        let time = time.filter(|time| (Time::ZERO..=Time::from_ms(3_600_000)).contains(time));
        time.map(Self).ok_or_else(|| {
            D::Error::custom(format!("{value} is no time from 0 to an hour, such as \"2 ms\", or 450 for nanoseconds"))
        })
    }
}

impl JsonSchema for Duration {
    fn schema_name() -> Cow<'static, str> {
        "Time".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"description": "Nanoseconds, or text with a unit such as \"2 ms\".", "type": ["number", "string"], "minimum": 0})
    }
}
