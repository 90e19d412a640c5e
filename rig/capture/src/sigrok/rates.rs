//! What libsigrok's drivers do with a rate, from their source. Some run at another one without saying so.

use lcdrig_core::Rate;

/// The clock that a driver divides by a whole number, dropping the remainder.
fn divided_clock(driver: &str) -> Option<Rate> {
    match driver {
        "beaglelogic" => Some(Rate::from_mhz(100)),
        "kingst-la2016" => Some(Rate::from_mhz(200)),
        "raspberrypi-pico" => Some(Rate::from_mhz(120)),
        _ => None,
    }
}

/// Refuses a rate that this driver would change silently, and gives one that it keeps.
pub fn check_rate(driver: &str, rate: Rate) -> Result<(), Rate> {
    let Some(clock) = divided_clock(driver.split(':').next().unwrap_or_default()) else {
        return Ok(());
    };
    let divider = (clock.hz().div_ceil(rate.hz())..=clock.hz())
        .find(|&divider| clock.hz().is_multiple_of(divider));
    let exact = divider
        .and_then(|divider| Rate::from_hz(clock.hz() / divider))
        .unwrap_or(clock);
    if exact == rate { Ok(()) } else { Err(exact) }
}

pub fn takes_continuous(driver: &str) -> bool {
    !["raspberrypi-pico", "hantek-4032l", "sysclk-sla5032"].contains(&driver)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_that_the_divider_cannot_make_is_refused() {
        assert_eq!(
            check_rate("beaglelogic:conn=x", Rate::from_mhz(40)),
            Err(Rate::from_mhz(25))
        );
        assert_eq!(
            check_rate("kingst-la2016", Rate::from_mhz(150)),
            Err(Rate::from_mhz(100))
        );
        assert_eq!(check_rate("kingst-la2016", Rate::from_mhz(50)), Ok(()));
    }
}
