//! Values from a meter or a scope, by way of a command or the keyboard.

use std::path::Path;
use std::time::Duration;

use lcdrig_core::Problem;
use lcdrig_qualify::Quantity;

const PATIENCE: Duration = Duration::from_secs(30);

/// A number in the limit's unit, or with a unit of the same kind: `4.2`, `4,2 mA`, `+4.2E-03 A`.
pub fn parse_value(text: &str, unit: &str) -> Option<f64> {
    let text = text.trim().replace(',', ".");
    let number = text.trim_end_matches(char::is_alphabetic);
    let (value, given) = (number.trim().parse::<f64>().ok().filter(|value| value.is_finite())?, &text[number.len()..]);
    let split = |unit: &str| {
        let prefixes = [("n", -9), ("u", -6), ("µ", -6), ("μ", -6), ("m", -3), ("", 0)];
        prefixes.into_iter().find_map(|(prefix, power)| {
            Some((unit.strip_prefix(prefix).filter(|base| !base.is_empty())?.to_owned(), power))
        })
    };
    if given.is_empty() || given == unit {
        return Some(value);
    }
    let ((given_base, given_power), (base, power)) = (split(given)?, split(unit)?);
    // By way of text, so that 0.006 A is exactly 6 mA.
    (given_base == base).then(|| format!("{value}e{}", given_power - power).parse().ok())?
}

/// Runs the command, with no shell, in the bench file's folder, and takes the last line that it prints.
pub fn read(command: &[String], folder: Option<&Path>, quantity: &Quantity) -> Result<f64, Problem> {
    let fault = |what: String| {
        Problem::rig(
            format!("the command for {} {what}", quantity.key),
            "try it by hand; it is under [measure] in the bench file",
        )
    };
    let folder =
        std::path::absolute(folder.unwrap_or(Path::new("")).join(".")).map_err(|error| fault(error.to_string()))?;
    let program =
        if command[0].contains('/') { folder.join(&command[0]).into_os_string() } else { command[0].clone().into() };
    let started = duct::cmd(program, &command[1..]).dir(folder).stdin_null().stdout_capture().start();
    let child = started.map_err(|error| fault(format!("does not start: {error}")))?;
    let Some(output) = child.wait_timeout(PATIENCE).map_err(|error| fault(format!("fails: {error}")))? else {
        let _ = child.kill();
        return Err(fault(format!("gives no value in {PATIENCE:?}")));
    };
    let printed = String::from_utf8_lossy(&output.stdout);
    let last = printed.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    parse_value(last, &quantity.unit)
        .ok_or_else(|| fault(format!("prints \"{last:.60}\", which is no value in {}", quantity.unit)))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("4.2", Some(4.2))]
    #[case(" 4,2 mA ", Some(4.2))]
    #[case("+6.0E-03 A", Some(6.0))]
    #[case("550uA", Some(0.55))]
    #[case("5 V", None)]
    #[case("NaN", None)]
    #[case("", None)]
    fn a_value_comes_out_in_milliamperes(#[case] text: &str, #[case] expected: Option<f64>) {
        assert_eq!(super::parse_value(text, "mA"), expected);
    }
}
