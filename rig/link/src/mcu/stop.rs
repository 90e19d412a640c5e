//! Whether and why a user's firmware has stopped (ARMv6-M reference manual, B1.5 and C1.5).
//!
//! A crash does not stop a processor. Its handler loops for ever, or ends in a breakpoint just as a good run does. So
//! the way into a handler is caught: a hard fault and a reset by vector catch, and a panic by a hardware breakpoint.

use std::sync::Arc;
use std::time::Duration;

use lcdrig_core::Problem;
use probe_rs::semihosting::SemihostingCommand;
use probe_rs::{
    BreakpointCause, Core, CoreStatus, HaltReason, MemoryInterface, RegisterId,
    VectorCatchCondition,
};

use super::endings::{self, Ending, Form, Meaning};
use super::{Target, fault};

const XPSR: RegisterId = RegisterId(16);
const MAIN_STACK: RegisterId = RegisterId(17);
const PROCESS_STACK: RegisterId = RegisterId(18);
/// Where an exception's frame holds the address of the instruction that faulted.
const STACKED_PC: u64 = 24;
/// How many instructions in a row have to be an inlined handler's. A compiler may move a few into the code round it.
const STEPS_IN_HANDLER: usize = 8;

/// Why the firmware is no longer doing its work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// At a breakpoint of its own, or at an exit with success.
    Finished,
    /// It is in `_exit`, and the status that it gave is not known.
    ExitsUnseen,
    /// It is halted after a reset that the host did not ask for.
    Restarted,
    /// It waits for a semihosting service.
    CallsHost,
    /// It is halted on its way into a handler. The text says what "the firmware" does.
    Crashing(String),
    /// The same, with nothing more to come of it.
    Crashed(String),
}

/// What has been set up to see a crash.
#[derive(Clone)]
pub struct CrashWatch {
    endings: Arc<[Ending]>,
    /// probe-rs has no vector catch for RISC-V or Xtensa.
    pub sees_faults: bool,
    /// A stripped file does not say where its panic handler is.
    pub sees_panics: bool,
}

impl CrashWatch {
    fn new(elf: &[u8], is_cortex_m: bool) -> Self {
        let endings = endings::find(elf);
        Self {
            sees_faults: is_cortex_m,
            sees_panics: endings.is_some(),
            endings: endings.unwrap_or_default().into(),
        }
    }

    fn ending_at(&self, pc: u64) -> Option<&Ending> {
        self.endings.iter().find(|ending| ending.code.contains(&pc))
    }

    /// Whether a core that was halted at random only passes through an instruction of an inlined handler.
    fn is_passing_through(&self, core: &mut Core) -> Result<bool, probe_rs::Error> {
        let pc = core.read_core_reg(core.program_counter().id())?;
        if self
            .ending_at(pc)
            .is_some_and(|ending| ending.form == Form::Inlined)
        {
            for _ in 0..STEPS_IN_HANDLER {
                if self.ending_at(core.step()?.pc).is_none() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// What the registers of a halted core show. `is_caught` says that vector catch has halted it.
    fn crash(&self, core: &mut Core, is_caught: bool) -> Result<Option<Stop>, probe_rs::Error> {
        let pc: u64 = core.read_core_reg(core.program_counter().id())?;
        let link: u64 = core.read_core_reg(core.return_address().id())?;
        let exception = if self.sees_faults {
            core.read_core_reg::<u32>(XPSR)? & 0x1FF
        } else {
            0
        };
        let fault = match exception {
            3 => Some("a hard fault"),
            4 => Some("a memory management fault"),
            5 => Some("a bus fault"),
            6 => Some("a usage fault"),
            7 => Some("a secure fault"),
            _ => None,
        };
        if let Some(fault) = fault {
            if !is_caught {
                return Ok(Some(Stop::Crashed(format!(
                    "takes {fault}, and is in its handler at {pc:#010x}"
                ))));
            }
            let frame: u64 = core.read_core_reg(if link & 4 == 0 {
                MAIN_STACK
            } else {
                PROCESS_STACK
            })?;
            return Ok(Some(match core.read_word_32(frame + STACKED_PC) {
                Ok(address) => Stop::Crashing(format!("takes {fault} at {address:#010x}")),
                Err(_) => Stop::Crashed(format!(
                    "takes {fault}, with its stack out of reach at {frame:#010x}"
                )),
            }));
        }
        let Some(ending) = self.ending_at(pc) else {
            return Ok(None);
        };
        let is_entering = pc == ending.code.start && ending.form != Form::Inlined;
        Ok(match ending.meaning {
            Meaning::Exit if is_entering && ending.form == Form::Function => {
                let status: u32 = core.read_core_reg(core.registers().argument_register(0).id())?;
                Some(match status.cast_signed() {
                    0 => Stop::Finished,
                    status => Stop::Crashing(format!("exits with status {status}")),
                })
            }
            Meaning::Exit => Some(Stop::ExitsUnseen),
            // A linker may fold the default handler and the firmware's own endless loop into one.
            Meaning::NoHandler if exception == 0 => None,
            Meaning::NoHandler => {
                let what =
                    format!("takes an interrupt that has no handler (exception {exception})");
                Some(if is_entering {
                    Stop::Crashing(what)
                } else {
                    Stop::Crashed(what)
                })
            }
            Meaning::Crash(what) if is_entering => Some(Stop::Crashing(format!(
                "{what}, in a call that would return to {:#010x}",
                link & !1
            ))),
            Meaning::Crash(what) => Some(Stop::Crashed(format!("{what}, and is at {pc:#010x}"))),
        })
    }

    fn stop(&self, core: &mut Core) -> Result<Option<Stop>, probe_rs::Error> {
        let reason = match core.status()? {
            CoreStatus::Halted(reason) => reason,
            CoreStatus::LockedUp => {
                return Ok(Some(Stop::Crashed("has locked up the processor".into())));
            }
            CoreStatus::Running | CoreStatus::Sleeping | CoreStatus::Unknown => return Ok(None),
        };
        let is_semihosting = matches!(
            reason,
            HaltReason::Breakpoint(BreakpointCause::Semihosting(_))
        );
        match self.crash(core, reason == HaltReason::Exception)? {
            // The call itself tells the status.
            Some(Stop::ExitsUnseen) if is_semihosting => {}
            Some(crash) => return Ok(Some(crash)),
            None => {}
        }
        Ok(Some(match reason {
            HaltReason::Breakpoint(BreakpointCause::Semihosting(command)) => match command {
                SemihostingCommand::ExitSuccess => Stop::Finished,
                SemihostingCommand::ExitError(details) => {
                    Stop::Crashed(format!("exits with an error ({details})"))
                }
                _ => Stop::CallsHost,
            },
            HaltReason::Breakpoint(_) => Stop::Finished,
            HaltReason::Exception if self.sees_faults => Stop::Restarted,
            other => Stop::Crashed(format!(
                "has halted, and not at a breakpoint (probe-rs says {other:?})"
            )),
        }))
    }
}

impl Target {
    /// For a target that is halted at its reset. probe-rs takes all of this away again when it lets go.
    pub fn watch_for_crashes(&mut self) -> Result<CrashWatch, Problem> {
        let fault = fault("cannot set the target up to catch a crash");
        let mut core = Self::core(&mut self.session)?;
        let watch = CrashWatch::new(&self.firmware.elf, core.core_type().is_cortex_m());
        if watch.sees_faults {
            core.enable_vector_catch(VectorCatchCondition::HardFault)
                .map_err(&fault)?;
            core.enable_vector_catch(VectorCatchCondition::CoreReset)
                .map_err(&fault)?;
            for ending in watch
                .endings
                .iter()
                .filter(|ending| ending.takes_a_breakpoint())
            {
                // Comparators are few, and many do not reach RAM. `look_for_crash` sees the functions that get none.
                let _ = core.set_hw_breakpoint(ending.code.start);
            }
        }
        Ok(watch)
    }

    /// `None` while the firmware runs.
    pub fn stop(&mut self, watch: &CrashWatch) -> Result<Option<Stop>, Problem> {
        watch
            .stop(&mut Self::core(&mut self.session)?)
            .map_err(fault("the probe is lost"))
    }

    /// Halts running firmware for a moment, to see whether it is in a handler that nothing has caught.
    pub fn look_for_crash(&mut self, watch: &CrashWatch) -> Result<Option<Stop>, Problem> {
        let fault = fault("the probe is lost");
        let mut core = Self::core(&mut self.session)?;
        core.halt(Duration::from_secs(1)).map_err(&fault)?;
        let is_passing = watch.is_passing_through(&mut core).map_err(&fault)?;
        let crash = if is_passing {
            None
        } else {
            watch.crash(&mut core, false).map_err(&fault)?
        };
        core.run().map_err(&fault)?;
        Ok(crash)
    }
}
