//! What a lot's ledger says about its units once the corrections have been applied.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use lcdrig_record::unit::{Defect, Inspection};

use crate::ledger::{Act, Event, Ledger};
use crate::{Change, Entry, Request};

/// One test, finished or not, or one remark.
pub struct Evidence<'a> {
    pub event: &'a Event,
    pub serial: &'a str,
    pub defects: Vec<Defect>,
    /// Those that corrections have taken away.
    reclassified: Vec<Defect>,
}

impl<'a> Evidence<'a> {
    pub fn entry(&self) -> Option<&'a Arc<Entry>> {
        match &self.event.act {
            Act::Tested(entry) => Some(entry),
            _ => None,
        }
    }

    pub fn request(&self) -> Option<&'a Request> {
        match &self.event.act {
            Act::Tested(entry) => Some(&entry.request),
            Act::Testing(progress) => Some(&progress.request),
            _ => None,
        }
    }

    pub fn is_reference(&self) -> bool {
        self.request().is_some_and(|request| request.is_reference)
    }
}

/// As it was recorded, with each test at the place where it began.
pub fn recorded(ledger: &Ledger) -> Vec<Evidence<'_>> {
    let mut all = Vec::new();
    let mut places = HashMap::new();
    for event in ledger.events() {
        let (test, serial, defects) = match &event.act {
            Act::Testing(progress) => (
                &progress.test,
                &progress.request.serial,
                progress.defects.clone(),
            ),
            Act::Tested(entry) => (
                &entry.id,
                &entry.request.serial,
                entry.summary.defects.clone(),
            ),
            Act::Remarked(remark) if remark.is_new => {
                (&event.id, &remark.serial, vec![remark.defect.clone()])
            }
            Act::Remarked(remark) => (&event.id, &remark.serial, Vec::new()),
            Act::Opened(_) | Act::Corrected(_) | Act::Closed(_) => continue,
        };
        let evidence = Evidence {
            event,
            serial,
            defects,
            reclassified: Vec::new(),
        };
        match places.get(test) {
            Some(&place) => all[place] = evidence,
            None => {
                places.insert(test, all.len());
                all.push(evidence);
            }
        }
    }
    all
}

pub fn corrected<'a>(ledger: &'a Ledger, mut all: Vec<Evidence<'a>>) -> Vec<Evidence<'a>> {
    let voided = ledger.voided();
    all.retain(|evidence| !voided.contains(evidence.event.id.as_str()));
    for change in ledger.changes() {
        let (Change::Rename { entries, .. } | Change::Reclassify { entries, .. }) = change else {
            continue;
        };
        for evidence in all
            .iter_mut()
            .filter(|evidence| entries.contains(&evidence.event.id))
        {
            match change {
                Change::Rename { to, .. } => evidence.serial = to,
                // Where stores that worked apart have each reclassified one defect, it has what either made of it.
                Change::Reclassify { from, to, .. }
                    if evidence.defects.contains(from) || evidence.reclassified.contains(from) =>
                {
                    evidence.defects.retain(|defect| defect != from);
                    evidence.reclassified.push(from.clone());
                    evidence.defects.extend(to.clone());
                }
                _ => {}
            }
        }
    }
    all
}

/// The defects that were marked during a test and taken back before its end, by the id of the test's last event.
pub fn withdrawn(ledger: &Ledger) -> BTreeMap<String, Vec<Defect>> {
    let mut tests = HashMap::<&str, (&str, &[Defect], Inspection)>::new();
    for event in ledger.events() {
        let (test, defects) = match &event.act {
            Act::Testing(progress) => (&progress.test, &progress.defects),
            Act::Tested(entry) => (&entry.id, &entry.summary.defects),
            _ => continue,
        };
        let (last, standing, marked) = tests.entry(test).or_default();
        *last = &event.id;
        *standing = defects;
        marked.add(defects.iter().cloned());
    }
    let mut withdrawn = BTreeMap::new();
    for (last, standing, mut marked) in tests.into_values() {
        marked.defects.retain(|defect| !standing.contains(defect));
        if !marked.defects.is_empty() {
            withdrawn.insert(last.to_owned(), marked.defects);
        }
    }
    withdrawn
}
