//! Where in a user's ELF file the functions are that end a program, by its symbols and its debug information.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use gimli::{AttributeValue, DebugInfoOffset, EndianSlice, LittleEndian};
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// Only a crash gets here. The text says what "the firmware" does.
    Crash(&'static str),
    NoHandler,
    /// Good or bad, by its argument.
    Exit,
}

const PANICS: Meaning = Meaning::Crash("panics");
const ASSERTS: Meaning = Meaning::Crash("fails an assertion");
const CALLS_ERROR_HANDLER: Meaning = Meaning::Crash("calls Error_Handler");
const OVERWRITES_STACK: Meaning = Meaning::Crash("overwrites its stack");

/// Functions of the C libraries, the vendors' SDKs and cortex-m-rt, in the order in which they get a breakpoint.
/// `_exit` is first, because its status can be read only on the way in.
const FUNCTIONS: [(&str, Meaning); 18] = [
    ("_exit", Meaning::Exit),
    ("panic", PANICS),
    ("__assert_func", ASSERTS),
    ("__assert_fail", ASSERTS),
    ("__aeabi_assert", ASSERTS),
    ("abort", Meaning::Crash("aborts")),
    ("Error_Handler", CALLS_ERROR_HANDLER),
    ("_Error_Handler", CALLS_ERROR_HANDLER),
    ("__stack_chk_fail", OVERWRITES_STACK),
    ("DefaultHandler_", Meaning::NoHandler),
    ("Default_Handler", Meaning::NoHandler),
    ("__unhandled_user_irq", Meaning::NoHandler),
    ("hard_assertion_failure", ASSERTS),
    ("assert_failed", ASSERTS),
    ("__assert", ASSERTS),
    ("vApplicationStackOverflowHook", OVERWRITES_STACK),
    ("_Exit", Meaning::Exit),
    ("exit", Meaning::Exit),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Function,
    /// A compiler's copy, such as `abort.constprop.0`. It may not get the arguments.
    Clone,
    /// Part of its caller. Its first instruction may be on a good path too, so it gets no breakpoint.
    Inlined,
}

#[derive(Clone)]
pub struct Ending {
    pub code: Range<u64>,
    pub meaning: Meaning,
    pub form: Form,
}

impl Ending {
    pub fn takes_a_breakpoint(&self) -> bool {
        match self.form {
            Form::Function => true,
            // Its status cannot be read on the way in, and a semihosting call further on may tell it.
            Form::Clone => self.meaning != Meaning::Exit,
            Form::Inlined => false,
        }
    }
}

/// `None` if the file names no functions.
pub fn find(elf: &[u8]) -> Option<Vec<Ending>> {
    let file = object::File::parse(elf).ok()?;
    let mut symbols = Vec::new();
    for symbol in file
        .symbols()
        .filter(|symbol| symbol.kind() == SymbolKind::Text && !symbol.is_undefined())
    {
        // A Thumb function's address has its lowest bit set.
        let start = symbol.address() & !1;
        symbols.push((
            symbol.name().unwrap_or_default(),
            start..start + symbol.size().max(2),
        ));
    }
    if symbols.is_empty() {
        return None;
    }
    let named = |is_it: &dyn Fn(&str) -> bool, meaning: Meaning| {
        let mut found = Vec::new();
        for (name, code) in &symbols {
            let (stem, form) = name
                .split_once('.')
                .map_or((*name, Form::Function), |(stem, _)| (stem, Form::Clone));
            if is_it(stem) {
                found.push(Ending {
                    code: code.clone(),
                    meaning,
                    form,
                });
            }
        }
        found
    };
    // Rust's panic handler or, where that has been inlined, its callers, in either style of mangling.
    let mut endings = named(&|name| name.contains("rust_begin_unwind"), PANICS);
    if endings.is_empty() {
        let callers = [
            "4core9panicking9panic_fmt",
            "4core9panicking18panic_nounwind_fmt",
        ];
        endings = named(
            &|name| callers.iter().any(|caller| name.contains(caller)),
            PANICS,
        );
    }
    let has_low_level_exit = symbols.iter().any(|(name, _)| *name == "_exit");
    for (function, meaning) in FUNCTIONS {
        // A C library's `exit` runs the handlers of `atexit`, which may draw, and then calls `_exit`.
        if function != "exit" || !has_low_level_exit {
            endings.extend(named(&|name| name == function, meaning));
        }
    }
    // Debug information that cannot be read is as good as none.
    endings.extend(inlined(&file).unwrap_or_default());
    Some(endings)
}

type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Dwarf<'a> = gimli::Dwarf<Reader<'a>>;

fn inlined(file: &object::File) -> gimli::Result<Vec<Ending>> {
    let dwarf = Dwarf::load(|id| -> gimli::Result<_> {
        let data = file
            .section_by_name(id.name())
            .and_then(|section| section.data().ok());
        Ok(EndianSlice::new(data.unwrap_or_default(), LittleEndian))
    })?;
    let meanings = described_functions(&dwarf)?;
    let mut endings = Vec::new();
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let mut entries = unit.entries();
        let mut is_caller_linked = false;
        while let Some((_, entry)) = entries.next_dfs()? {
            if entry.tag() == gimli::DW_TAG_subprogram {
                // A linker leaves what it discards at address 0 or 1, where some chips have their flash.
                if let Some(range) = dwarf.die_ranges(&unit, entry)?.next()? {
                    is_caller_linked = range.begin > 1;
                }
            }
            if entry.tag() != gimli::DW_TAG_inlined_subroutine || !is_caller_linked {
                continue;
            }
            let origin = match entry.attr_value(gimli::DW_AT_abstract_origin)? {
                Some(AttributeValue::UnitRef(offset)) => offset.to_debug_info_offset(&unit.header),
                Some(AttributeValue::DebugInfoRef(offset)) => Some(offset),
                _ => None,
            };
            if let Some(&meaning) = origin.and_then(|origin| meanings.get(&origin)) {
                let mut ranges = dwarf.die_ranges(&unit, entry)?;
                while let Some(range) = ranges.next()? {
                    let code = without_idle_loop(file, &unit, range.begin..range.end)?;
                    endings.push(Ending {
                        code,
                        meaning,
                        form: Form::Inlined,
                    });
                }
            }
        }
    }
    Ok(endings)
}

/// gcc may give a caller's empty `for (;;)` no place in the source, and it then counts as part of whatever lies before
/// it. A handler's own loop starts a row of the line table.
fn without_idle_loop(
    file: &object::File,
    unit: &gimli::Unit<Reader>,
    code: Range<u64>,
) -> gimli::Result<Range<u64>> {
    const BRANCH_TO_ITSELF: &[u8] = &[0xFE, 0xE7];
    let mut row_starts = HashSet::new();
    if let Some(program) = unit.line_program.clone() {
        let mut rows = program.rows();
        while let Some((_, row)) = rows.next_row()? {
            if code.contains(&row.address()) {
                row_starts.insert(row.address());
            }
        }
    }
    for address in code
        .clone()
        .step_by(2)
        .skip(1)
        .filter(|address| !row_starts.contains(address))
    {
        let mut loaded = file
            .segments()
            .filter_map(|segment| segment.data_range(address, 2).ok().flatten());
        if loaded.next() == Some(BRANCH_TO_ITSELF) {
            return Ok(code.start..address);
        }
    }
    Ok(code)
}

/// The entries that describe one of `FUNCTIONS`. A method or a namespace's function of the same name is none of them.
fn described_functions(dwarf: &Dwarf) -> gimli::Result<HashMap<DebugInfoOffset, Meaning>> {
    let mut meanings = HashMap::new();
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let mut entries = unit.entries();
        let mut depth = 0;
        while let Some((descent, entry)) = entries.next_dfs()? {
            depth += descent;
            if depth != 1 || entry.tag() != gimli::DW_TAG_subprogram {
                continue;
            }
            let Some(name) = entry.attr_value(gimli::DW_AT_name)? else {
                continue;
            };
            let name = dwarf.attr_string(&unit, name)?;
            let known = FUNCTIONS
                .iter()
                .find(|(function, _)| function.as_bytes() == name.slice());
            if let (Some((_, meaning)), Some(offset)) =
                (known, entry.offset().to_debug_info_offset(&unit.header))
            {
                meanings.insert(offset, *meaning);
            }
        }
    }
    Ok(meanings)
}
