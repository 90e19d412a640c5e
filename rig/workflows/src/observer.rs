//! How a workflow tells a front end what is going on.

/// Whoever follows a workflow. Several threads may call it at once.
pub trait Observer: Sync {
    /// Passes on a whole sentence that is no part of the result.
    fn note(&self, message: &str);

    /// Announces work of so many steps. It has ended when the value is dropped.
    fn progress(&self, steps: u64) -> Box<dyn Progress>;
}

/// How far some work has come.
pub trait Progress: Sync {
    /// Names the step that is under way.
    fn describe(&self, step: &str);

    /// Counts one more step as done.
    fn advance(&self);

    /// Says how many steps are done in all.
    fn reach(&self, done: u64);
}
