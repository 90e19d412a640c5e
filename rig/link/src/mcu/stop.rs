//! Whether and why a user's firmware has stopped (ARMv6-M reference manual, B1.5 and C1.5).
//!
//! A crash does not stop a processor. Its handler loops for ever, or ends in a breakpoint just as a good run does. So
//! the way into a handler is caught: a hard fault and a reset by vector catch, and a panic by a hardware breakpoint.

use std::ops::Range;
use std::time::Duration;

use lcdrig_core::Problem;
use object::{Object, ObjectSymbol, SymbolKind};
use probe_rs::semihosting::SemihostingCommand;
use probe_rs::{BreakpointCause, Core, CoreStatus, HaltReason, MemoryInterface, RegisterId, VectorCatchCondition};

use super::{Target, fault};

const XPSR: RegisterId = RegisterId(16);
const MAIN_STACK: RegisterId = RegisterId(17);
const PROCESS_STACK: RegisterId = RegisterId(18);
/// Where an exception's frame holds the address of the instruction that faulted.
const STACKED_PC: u64 = 24;

const PANICS: &str = "panics";
const ASSERTS: &str = "fails an assertion";
const NO_HANDLER: &str = "takes an interrupt that has no handler";
/// Functions of the C libraries, the vendors' SDKs and cortex-m-rt that only a crash reaches.
const FATAL_FUNCTIONS: [(&str, &str); 9] = [
    ("panic", PANICS),
    ("__assert_func", ASSERTS),
    ("__assert_fail", ASSERTS),
    ("__aeabi_assert", ASSERTS),
    ("abort", "aborts"),
    ("Error_Handler", "calls Error_Handler"),
    ("__stack_chk_fail", "overwrites its stack"),
    ("DefaultHandler_", NO_HANDLER),
    ("Default_Handler", NO_HANDLER),
];

/// Why the firmware is no longer doing its work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// At a breakpoint of its own, or a semihosting exit with success.
    Finished,
    /// It is halted after a reset that the host did not ask for.
    Restarted,
    /// It waits for a semihosting service.
    CallsHost,
    /// It is halted on its way into a handler. The text says what "the firmware" does.
    Crashing(String),
    /// The same, with nothing more to come of it.
    Crashed(String),
}

#[derive(Clone)]
struct FatalFunction {
    code: Range<u64>,
    meaning: &'static str,
}

/// What has been set up to see a crash.
#[derive(Clone)]
pub struct CrashWatch {
    functions: Vec<FatalFunction>,
    /// probe-rs has no vector catch for RISC-V or Xtensa.
    pub sees_faults: bool,
    /// A stripped file does not say where its panic handler is.
    pub sees_panics: bool,
}

impl CrashWatch {
    fn new(elf: &[u8], is_cortex_m: bool) -> Self {
        let mut symbols = Vec::new();
        if let Ok(file) = object::File::parse(elf) {
            for symbol in file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text && !symbol.is_undefined()) {
                // A Thumb function's address has its lowest bit set.
                let start = symbol.address() & !1;
                symbols.push((symbol.name().unwrap_or_default().to_owned(), start..start + symbol.size().max(2)));
            }
        }
        let find = |is_it: &dyn Fn(&str) -> bool, meaning: &'static str| -> Vec<FatalFunction> {
            let found = symbols.iter().filter(|(name, _)| is_it(name));
            found.map(|(_, code)| FatalFunction { code: code.clone(), meaning }).collect()
        };
        // Rust's panic handler or, where that has been inlined, its callers, in either style of mangling.
        let mut functions = find(&|name| name.contains("rust_begin_unwind"), PANICS);
        if functions.is_empty() {
            let callers = ["4core9panicking9panic_fmt", "4core9panicking18panic_nounwind_fmt"];
            functions = find(&|name| callers.iter().any(|caller| name.contains(caller)), PANICS);
        }
        for (function, meaning) in FATAL_FUNCTIONS {
            functions.extend(find(&|name| name == function, meaning));
        }
        Self { functions, sees_faults: is_cortex_m, sees_panics: !symbols.is_empty() }
    }

    /// What the registers of a halted core show. `is_caught` says that vector catch has halted it.
    fn crash(&self, core: &mut Core, is_caught: bool) -> Result<Option<Stop>, probe_rs::Error> {
        let pc: u64 = core.read_core_reg(core.program_counter().id())?;
        let link: u64 = core.read_core_reg(core.return_address().id())?;
        let exception = if self.sees_faults { core.read_core_reg::<u32>(XPSR)? & 0x1FF } else { 0 };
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
                return Ok(Some(Stop::Crashed(format!("takes {fault}, and is in its handler at {pc:#010x}"))));
            }
            let frame: u64 = core.read_core_reg(if link & 4 == 0 { MAIN_STACK } else { PROCESS_STACK })?;
            return Ok(Some(match core.read_word_32(frame + STACKED_PC) {
                Ok(address) => Stop::Crashing(format!("takes {fault} at {address:#010x}")),
                Err(_) => Stop::Crashed(format!("takes {fault}, with its stack out of reach at {frame:#010x}")),
            }));
        }
        let Some(FatalFunction { code, meaning }) = self.functions.iter().find(|fatal| fatal.code.contains(&pc)) else {
            return Ok(None);
        };
        if *meaning == NO_HANDLER && exception == 0 {
            // A linker may fold the default handler and the firmware's own endless loop into one.
            return Ok(None);
        }
        Ok(Some(if pc != code.start {
            Stop::Crashed(format!("{meaning}, and is at {pc:#010x}"))
        } else if *meaning == NO_HANDLER {
            Stop::Crashing(format!("{meaning} (exception {exception})"))
        } else {
            Stop::Crashing(format!("{meaning}, in a call that would return to {:#010x}", link & !1))
        }))
    }

    fn stop(&self, core: &mut Core) -> Result<Option<Stop>, probe_rs::Error> {
        let reason = match core.status()? {
            CoreStatus::Halted(reason) => reason,
            CoreStatus::LockedUp => return Ok(Some(Stop::Crashed("has locked up the processor".into()))),
            CoreStatus::Running | CoreStatus::Sleeping | CoreStatus::Unknown => return Ok(None),
        };
        if let Some(crash) = self.crash(core, reason == HaltReason::Exception)? {
            return Ok(Some(crash));
        }
        Ok(Some(match reason {
            HaltReason::Breakpoint(BreakpointCause::Semihosting(command)) => match command {
                SemihostingCommand::ExitSuccess => Stop::Finished,
                SemihostingCommand::ExitError(details) => Stop::Crashed(format!("exits with an error ({details})")),
                _ => Stop::CallsHost,
            },
            HaltReason::Breakpoint(_) => Stop::Finished,
            HaltReason::Exception if self.sees_faults => Stop::Restarted,
            other => Stop::Crashed(format!("has halted, and not at a breakpoint (probe-rs says {other:?})")),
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
            core.enable_vector_catch(VectorCatchCondition::HardFault).map_err(&fault)?;
            core.enable_vector_catch(VectorCatchCondition::CoreReset).map_err(&fault)?;
            for function in &watch.functions {
                // Comparators are few, and many do not reach RAM. `look_for_crash` sees the functions that get none.
                let _ = core.set_hw_breakpoint(function.code.start);
            }
        }
        Ok(watch)
    }

    /// `None` while the firmware runs.
    pub fn stop(&mut self, watch: &CrashWatch) -> Result<Option<Stop>, Problem> {
        watch.stop(&mut Self::core(&mut self.session)?).map_err(fault("the probe is lost"))
    }

    /// Halts running firmware for a moment, to see whether it is in a handler that nothing has caught.
    pub fn look_for_crash(&mut self, watch: &CrashWatch) -> Result<Option<Stop>, Problem> {
        let fault = fault("the probe is lost");
        let mut core = Self::core(&mut self.session)?;
        core.halt(Duration::from_secs(1)).map_err(&fault)?;
        let crash = watch.crash(&mut core, false).map_err(&fault)?;
        core.run().map_err(&fault)?;
        Ok(crash)
    }
}
