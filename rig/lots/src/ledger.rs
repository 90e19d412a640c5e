//! Everything that has happened to one lot. An event is never changed or removed.
//!
//! Each event names by hash the latest ones that its store had, so an event's hash seals all that went before it. Two
//! stores that have worked apart are merged by taking all events of both, and the next event joins the two branches.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Change, Closing, Correction, Entry, Lot, Progress, Remark};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub id: String,
    pub lot: String,
    pub time: Timestamp,
    pub parents: Vec<String>,
    /// The SHA-256 of a test's record, or of a photo.
    pub attachment: Option<String>,
    /// For a closing, how many of the lot's events went before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub covers: Option<usize>,
    /// It comes from a store of version 1, which had no hashes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_migrated: bool,
    pub act: Act,
    /// The SHA-256 of the text that it is stored as.
    #[serde(skip)]
    pub hash: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Act {
    Opened(Box<Lot>),
    Testing(Box<Progress>),
    Tested(Arc<Entry>),
    Remarked(Box<Remark>),
    Corrected(Box<Correction>),
    Closed(Closing),
}

impl Act {
    /// For the store's index.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Opened(_) => "opened",
            Self::Testing(_) => "testing",
            Self::Tested(_) => "tested",
            Self::Remarked(_) => "remarked",
            Self::Corrected(_) => "corrected",
            Self::Closed(_) => "closed",
        }
    }
}

/// What an event says, with its id and its time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dated<T> {
    pub id: String,
    pub time: Timestamp,
    #[serde(flatten)]
    pub content: T,
}

impl Event {
    pub fn dated<T: Clone>(&self, content: &T) -> Dated<T> {
        Dated {
            id: self.id.clone(),
            time: self.time,
            content: content.clone(),
        }
    }
}

#[derive(Default)]
pub struct Ledger {
    /// By time, and then by id, so that every store has the same order.
    events: Vec<Event>,
    hashes: HashSet<String>,
    /// The events that no other follows yet.
    heads: BTreeSet<String>,
}

impl Ledger {
    /// An event has to come after its parents.
    pub fn extend(&mut self, events: Vec<Event>) {
        for event in events {
            for parent in &event.parents {
                self.heads.remove(parent);
            }
            self.heads.insert(event.hash.clone());
            self.hashes.insert(event.hash.clone());
            self.events.push(event);
        }
        self.events
            .sort_by(|one, other| (one.time, &one.id).cmp(&(other.time, &other.id)));
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn has(&self, hash: &str) -> bool {
        self.hashes.contains(hash)
    }

    pub fn heads(&self) -> Vec<String> {
        self.heads.iter().cloned().collect()
    }

    /// The ids of the events that have been voided, or whose closing has been reopened. A void can itself be voided.
    pub fn voided(&self) -> HashSet<&str> {
        let mut voided = HashSet::new();
        for event in self.events.iter().rev() {
            if let Act::Corrected(correction) = &event.act
                && let Change::Void { entries } | Change::Reopen { closings: entries } =
                    &correction.change
                && !voided.contains(event.id.as_str())
            {
                voided.extend(entries.iter().map(String::as_str));
            }
        }
        voided
    }

    /// The corrections that stand, the earliest first.
    pub fn changes(&self) -> Vec<&Change> {
        let voided = self.voided();
        let standing = self
            .events
            .iter()
            .filter(|event| !voided.contains(event.id.as_str()));
        standing
            .filter_map(|event| match &event.act {
                Act::Corrected(correction) => Some(&correction.change),
                _ => None,
            })
            .collect()
    }

    /// The events that whoever closed the lot did not have, other closings aside.
    pub fn unknown_to(&self, closing: &Event) -> Vec<&Event> {
        let by_hash: HashMap<_, _> = self
            .events
            .iter()
            .map(|event| (event.hash.as_str(), event))
            .collect();
        let mut known = HashSet::new();
        let mut unvisited = vec![closing.hash.as_str()];
        while let Some(hash) = unvisited.pop() {
            if known.insert(hash)
                && let Some(event) = by_hash.get(hash)
            {
                unvisited.extend(event.parents.iter().map(String::as_str));
            }
        }
        let unknown = self
            .events
            .iter()
            .filter(|event| !known.contains(event.hash.as_str()));
        unknown
            .filter(|event| !matches!(event.act, Act::Closed(_)))
            .collect()
    }
}
