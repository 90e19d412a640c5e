//! How libsigrok's drivers differ, from their source. Some run at another rate than is asked for without saying so.

use lcdrig_core::Rate;

const KINGST: &str = "kingst-la2016";
/// The rates above that clock which some of its models have. The others refuse them.
const KINGST_FAST_MHZ: [u64; 3] = [200, 400, 500];
const PICO: &str = "raspberrypi-pico";
/// They fill a buffer and cannot stream.
const ONLY_BUFFERED: [&str; 11] = [
    "asix-sigma",
    "chronovu-la",
    "hantek-4032l",
    "ikalogic-scanalogic2",
    "ikalogic-scanaplus",
    "lecroy-logicstudio",
    "ols",
    "p-ols",
    "sysclk-lwla",
    "sysclk-sla5032",
    "zeroplus-logic-cube",
];

/// The clock that a driver divides by a whole number, dropping the remainder.
fn divided_clock(driver: &str) -> Option<Rate> {
    match driver {
        "beaglelogic" => Some(Rate::from_mhz(100)),
        // Its models have clocks of 100, 200 or 800 MHz, and what divides the first divides them all.
        KINGST => Some(Rate::from_mhz(100)),
        PICO => Some(Rate::from_mhz(120)),
        _ => None,
    }
}

/// Refuses a rate that this driver would change silently, and gives one that it keeps.
pub fn check_rate(driver: &str, rate: Rate) -> Result<(), Rate> {
    let name = driver.split(':').next().unwrap_or_default();
    let is_fast_kingst = name == KINGST && KINGST_FAST_MHZ.map(Rate::from_mhz).contains(&rate);
    let Some(clock) = divided_clock(name).filter(|_| !is_fast_kingst) else {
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
    driver != PICO && !needs_depth(driver)
}

pub fn needs_depth(driver: &str) -> bool {
    ONLY_BUFFERED.contains(&driver)
}

/// A scan loads the firmware of a cold device, which then leaves the bus for a moment and comes back.
pub fn loads_firmware(driver: &str) -> bool {
    [
        "fx2lafw",
        "dreamsourcelab-dslogic",
        "saleae-logic16",
        KINGST,
    ]
    .contains(&driver)
}

/// What a driver has to be told before it streams.
pub fn streaming_option(driver: &str) -> Option<&'static str> {
    (driver == "dreamsourcelab-dslogic").then_some("continuous=on")
}

/// Those of the channels that a scan lists which have a bit in a sample, in the order of their bits.
pub fn logic_channels(driver: &str, listed: &str) -> Vec<String> {
    // This driver numbers its analog and its logic channels both from 0, so a scan lists them in turn.
    let is_analog = |name: &&str| driver == PICO && name.starts_with('A');
    listed
        .split_whitespace()
        .filter(|name| !is_analog(name))
        .map(String::from)
        .collect()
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
        assert_eq!(
            check_rate("kingst-la2016", Rate::from_mhz(40)),
            Err(Rate::from_mhz(25))
        );
        assert_eq!(check_rate("kingst-la2016", Rate::from_mhz(500)), Ok(()));
    }

    #[test]
    fn a_picos_analog_channels_have_no_bits() {
        assert_eq!(
            logic_channels(PICO, "A0 D2 A1 D3 A2 D4"),
            ["D2", "D3", "D4"]
        );
    }
}
