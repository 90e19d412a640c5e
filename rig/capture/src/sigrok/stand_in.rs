//! What takes sigrok-cli's place for an analyser that is only simulated: a thread on the same three pipes.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::sync::Arc;
use std::thread;

use lcdrig_core::Problem;

use super::process;

/// A program's standard input, output and error.
pub struct Streams {
    pub input: PipeReader,
    pub output: PipeWriter,
    pub messages: PipeWriter,
}

/// Takes sigrok-cli's arguments, and returns when the program would end.
pub type StandIn = Arc<dyn Fn(&[String], Streams) + Send + Sync>;

pub fn start(stand_in: &StandIn, arguments: &[String], streams: Streams) {
    let stand_in = stand_in.clone();
    let arguments = arguments.to_vec();
    thread::spawn(move || stand_in(&arguments, streams));
}

/// All that it prints, messages included.
pub fn run(stand_in: &StandIn, arguments: &[String]) -> Result<String, Problem> {
    let printed = || {
        let (input, _) = io::pipe()?;
        let (mut printed, output) = io::pipe()?;
        let messages = output.try_clone()?;
        start(
            stand_in,
            arguments,
            Streams {
                input,
                output,
                messages,
            },
        );
        let mut text = String::new();
        printed.read_to_string(&mut text).map(|_| text)
    };
    printed().map_err(process::cannot_start)
}
