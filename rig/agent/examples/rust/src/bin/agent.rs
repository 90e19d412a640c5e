//! The same driver under the agent, so that the rig's scenarios test it.

#![no_std]
#![no_main]

use lcdrig_agent::Agent;
use lcdrig_examples::Ks0108;

#[rp2040_hal::entry]
fn main() -> ! {
    let mut lcd = Ks0108::take().expect("the clocks start");
    let mut agent = Agent::new();
    loop {
        agent.poll(&mut lcd);
    }
}
