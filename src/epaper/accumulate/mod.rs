//! Updates that survive power cuts: accumulative display updating, for black-and-white panels.
//!
//! [`Progress`] is the state machine of the four-stage update. The rest of this module keeps it in a journal
//! file, stands in for the panel, and models it all on failing power.

mod journal;
mod power;
mod progress;
mod rows;
mod updater;

pub(crate) use self::power::Experiment;
pub use self::progress::{Progress, Stage};
pub(crate) use self::rows::RowLog;
pub(crate) use self::updater::Updater;

/// What an unfinished update does after a power cut, and when newer data comes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// It starts again after each cut, with the newest data.
    Du,
    /// It goes on, and newer data waits for its end.
    Adu,
    /// It goes on, and takes newer data at once.
    #[default]
    AduF,
}

crate::support::names::named!(Policy, "policy", { Du => "du", Adu => "adu", AduF => "adu-f" | "adu+f" | "aduf" });
