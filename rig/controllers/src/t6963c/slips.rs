//! Mistakes of T6963C drivers that a diagnosis can undo.

use lcdrig_core::analysis::{Access, Event, Transaction};
use lcdrig_core::controller::Slip;

use super::{Command, rules};

pub const ALL: &[Slip] = &[
    Slip {
        cause: "the address pointer gets its high byte first",
        next_step: rules::ADDRESS_BYTE_ORDER.next_step(),
        still_lines: 0,
        undo: |events, transaction| {
            exchange_operands(events, transaction, |command| {
                command == Command::AddressPointer
            })
        },
    },
    Slip {
        cause: "addresses and areas get their high byte first",
        next_step: rules::ADDRESS_BYTE_ORDER.next_step(),
        still_lines: 0,
        undo: |events, transaction| {
            exchange_operands(events, transaction, |command| command.operands() == 2)
        },
    },
];

fn exchange_operands(
    events: &mut Vec<Event>,
    transaction: Transaction,
    is_affected: fn(Command) -> bool,
) {
    if let [.., first, second] = &mut events[..]
        && transaction.access == Access::Command
        && is_affected(Command::decode(transaction.byte.value))
    {
        std::mem::swap(first, second);
    }
    events.push(Event::Transaction(transaction));
}
