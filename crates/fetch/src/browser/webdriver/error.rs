//! A failed WebDriver command, as our error.

use fantoccini::error::{CmdError, ErrorStatus};

use crate::browser::browser_lost;
use crate::{Error, ErrorKind};

pub(super) fn explain(cause: CmdError) -> Error {
    match cause {
        CmdError::Standard(refusal)
            if !matches!(
                refusal.error,
                ErrorStatus::InvalidSessionId | ErrorStatus::NoSuchWindow
            ) =>
        {
            let problem = format!("the browser refused a command ({})", refusal.message);
            Error::new(ErrorKind::Browser, problem).transient(true)
        }
        _ => browser_lost(),
    }
}
