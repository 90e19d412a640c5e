//! Decimal numbers, read without the error of binary floating point.

/// The number times ten to the `scale`, rounded. It may have a decimal comma and an exponent.
#[inline]
pub fn scaled(text: &[u8], scale: i32) -> Option<i64> {
    plain(text, scale).or_else(|| any(text, scale))
}

/// As analysers write seconds: with no sign, with a point, and with eight decimals or more, none of them rounded away.
#[inline]
pub fn plain(text: &[u8], scale: i32) -> Option<i64> {
    const POWERS: [i64; 5] = [1, 10, 100, 1000, 10_000];
    let (head, tail) = text
        .split_last_chunk()
        .filter(|(head, _)| head.len() <= 10)?;
    let mut mantissa = 0;
    let mut point = None;
    for (index, &byte) in head.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(index),
            _ => return None,
        }
    }
    let power = POWERS.get((scale as usize).checked_sub(text.len() - point? - 1)?)?;
    (mantissa * 100_000_000 + eight_digits(*tail)?).checked_mul(*power)
}

/// Each step joins neighbours: digits into pairs, pairs into fours, and the fours into one.
#[inline]
fn eight_digits(text: [u8; 8]) -> Option<i64> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(text) ^ (EACH * 0x30);
    if (digits | digits.wrapping_add(EACH * 6)) & (EACH * 0xF0) != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some(((fours & 0xFFFF) * 10_000 + (fours >> 32)) as i64)
}

fn any(text: &[u8], scale: i32) -> Option<i64> {
    let (is_negative, text) = match text {
        [b'-', rest @ ..] => (true, rest),
        [0xE2, 0x88, 0x92, rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    };
    let mut mantissa = 0_u64;
    let mut exponent = scale;
    let mut has_digits = false;
    let mut is_fraction = false;
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' if mantissa < 1_000_000_000_000_000_000 => {
                mantissa = mantissa * 10 + u64::from(byte - b'0');
                exponent -= i32::from(is_fraction);
                has_digits = true;
            }
            b'0'..=b'9' => exponent += i32::from(!is_fraction),
            b'.' | b',' if !is_fraction => is_fraction = true,
            b'e' | b'E' => {
                exponent += i32::from(
                    str::from_utf8(&text[index + 1..])
                        .ok()?
                        .parse::<i16>()
                        .ok()?,
                );
                break;
            }
            _ => return None,
        }
    }
    let magnitude = match 10_u64.checked_pow(exponent.unsigned_abs()) {
        _ if mantissa == 0 => 0,
        Some(power) if exponent >= 0 => mantissa.saturating_mul(power),
        Some(power) => (mantissa + power / 2) / power,
        None if exponent >= 0 => u64::MAX,
        None => 0,
    };
    let magnitude = i64::try_from(magnitude).unwrap_or(i64::MAX);
    has_digits.then_some(if is_negative { -magnitude } else { magnitude })
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("9.961540104000001", Some(9_961_540_104_000))]
    #[case("-0,000000008", Some(-8_000))]
    #[case("1,25E-07", Some(125_000))]
    #[case("4.99999999999999e-9", Some(5_000))]
    #[case("1e400", Some(i64::MAX))]
    #[case("12.345678901", Some(12_345_678_901_000))]
    #[case(".98765432", Some(987_654_320_000))]
    #[case("999999999.99999999", Some(i64::MAX))]
    #[case("0.0000:0000", None)]
    #[case("0.0.00000000", None)]
    #[case("1.2.3", None)]
    #[case("-", None)]
    fn seconds_become_picoseconds(#[case] text: &str, #[case] expected: Option<i64>) {
        assert_eq!(super::scaled(text.as_bytes(), 12), expected);
    }
}
